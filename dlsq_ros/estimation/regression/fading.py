"""The clock by which old blocks fade."""

import numpy as np

from ..core.arrays import Array
from .blocks import Block

#: The rows have moved if an entry has changed by so many times its noise.
_MOVED = 6.0
#: That noise is a mean over about so many blocks.
_NOISE_BLOCKS = 32


class FadingClock:
    """It stops once the rows have stood still for half the `memory`.

    Nothing would replace what faded then, and the covariance would grow without bound.
    """

    def __init__(self, memory: float) -> None:
        #: In units of `memory`.
        self.age = 0.0
        self._memory = memory
        self._time = np.inf
        self._count = 0
        self._moved_at = 0.0
        self._rows: Array = np.zeros(1)
        self._variances: Array = np.zeros(1)

    def advance(self, block: Block) -> float:
        """Returns the share of the older information that is left."""
        before = self.age
        elapsed = max(block.time - self._time, 0.0) / self._memory
        self.age = min(self.age + elapsed, self._moved_at + 0.5)
        self._time = block.time
        if self._has_moved(block):
            self._rows, self._moved_at = block.mean[:, :-1], self.age
        return float(np.exp(before - self.age))

    def _has_moved(self, block: Block) -> bool:
        self._count = min(self._count + 1, _NOISE_BLOCKS)
        self._variances = (
            self._variances + (block.probe[:, :-1] ** 2 - self._variances) / self._count
        )
        rows = block.mean[:, :-1]
        least = _MOVED * np.sqrt(self._variances) + 1e-9 * np.abs(rows)
        return bool((np.abs(rows - self._rows) > least).any())
