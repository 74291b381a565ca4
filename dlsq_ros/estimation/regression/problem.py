"""The least-squares problem of the window and the history.

Its parameters are x = (y, step 1, step 2, ...). y is the present value. Before a step, the
unknowns were less by that step.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from .history import History
from .noise import Noise
from .window import Window

#: In place of a block's index: before the whole window.
EARLIER = -1


class Step(NamedTuple):
    #: The first block after it.
    at: int
    #: (m, s). Before any data is seen, the step is this times a vector of unit variance.
    prior: Array
    #: By how much it must lower the cost to be believed.
    penalty: float


@dataclass(frozen=True)
class Problem:
    window: Window
    history: History
    steps: tuple[Step, ...]
    noise: Noise
    #: Of the blocks, (b,).
    freshness: Array
    #: A sample of the noise in each block's rows, (r, b, m + 1).
    input_noise: Array

    @property
    def unknowns(self) -> int:
        return self.window.means.shape[2] - 1

    @cached_property
    def whitener(self) -> Array:
        return self.noise.whitener(self.window.runs)

    @cached_property
    def raw(self) -> Array:
        """The blocks in terms of x, (r, b, n + 1)."""
        return self.in_parameters(self.window.means)

    @cached_property
    def white(self) -> Array:
        return self.whitener @ self.raw

    @cached_property
    def gains(self) -> Array:
        """(r, b). By how much the whitener multiplies white noise."""
        return np.sqrt(np.einsum("rij,rij->ri", self.whitener, self.whitener))

    @cached_property
    def white_input_noise(self) -> Array:
        """As `white`, but of the noise in the rows."""
        return self.in_parameters(self.input_noise) * self.gains[:, :, None]

    @cached_property
    def earlier(self) -> tuple[Array, Array]:
        """The history since its last step: its rows, and the noise in their information (n, n)."""
        change = self.in_parameters(np.eye(self.unknowns + 1), EARLIER)
        noise = change[:-1, :-1].T @ self.history.input_noise @ change[:-1, :-1]
        return self.history.rows @ change, noise

    @cached_property
    def priors(self) -> Array:
        """The history before its last step, and rows that hold each step near zero."""
        history = self.in_parameters(self.history.before_step, EARLIER)
        size = history.shape[1] - 1
        return np.vstack([history, np.eye(size - self.unknowns, size + 1, self.unknowns)])

    def in_parameters(self, rows: Array, at: int | None = None) -> Array:
        """`rows` (..., m + 1) in terms of x. They hold at the block `at`, or one at each block."""
        if not self.steps:
            return rows
        blocks = np.arange(len(self.window))[:, None] if at is None else at
        before = [-(rows[..., :-1] @ step.prior) * (blocks < step.at) for step in self.steps]
        return np.concatenate([rows[..., :-1], *before, rows[..., -1:]], axis=-1)
