"""The recent blocks, which are fitted afresh whenever one is added."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from .blocks import Block


@dataclass(frozen=True)
class Window:
    #: Of the blocks, by the `FadingClock`.
    ages: Array
    #: Of the blocks, (r, b, m + 1).
    means: Array
    probes: Array
    #: Of the blocks, (r, b).
    scatter: Array
    rounding: Array
    #: How many unbroken blocks come before each.
    runs: Array
    #: The first so many blocks are in the history already, and serve only as lags.
    folded: int = 0

    @classmethod
    def empty(cls, rows: int, unknowns: int) -> "Window":
        means, numbers = np.zeros((rows, 0, unknowns + 1)), np.zeros((rows, 0))
        return cls(np.zeros(0), means, means, numbers, numbers, np.zeros(0, int))

    def __len__(self) -> int:
        return len(self.ages)

    def extended(self, block: Block, age: float) -> "Window":
        run = self.runs[-1] + 1 if block.follows and len(self) else 0
        return Window(
            np.append(self.ages, age),
            np.concatenate([self.means, block.mean[:, None]], axis=1),
            np.concatenate([self.probes, block.probe[:, None]], axis=1),
            np.column_stack([self.scatter, block.scatter]),
            np.column_stack([self.rounding, block.rounding]),
            np.append(self.runs, run),
            self.folded,
        )

    def starting_at(self, first: int, folded: int) -> "Window":
        return Window(
            self.ages[first:],
            self.means[:, first:],
            self.probes[:, first:],
            self.scatter[:, first:],
            self.rounding[:, first:],
            np.minimum(self.runs[first:], np.arange(len(self) - first)),
            folded,
        )

    def freshness(self) -> Array:
        """(b,). How much of each block's information is left: less with age, none once folded."""
        freshness = np.exp(self.ages - self.ages[-1])
        freshness[: self.folded] = 0.0
        return freshness
