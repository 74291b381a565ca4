"""Blocks that have left the window, as a few triangles for each row."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from .jackknife import jackknife
from .triangles import excited, flat, gram, reduced, triangle, widened

#: The jackknife compares so many stretches of time.
_MOST_STRETCHES = 8
#: It also compares blocks by how fast their rows moved, in so many classes.
PACES = 3


class Stretch(NamedTuple):
    #: Whitened [R | d] for each of the sensor's rows, (r, m, m + 1).
    rows: Array
    blocks: float


class History:
    def __init__(self, rows: int, unknowns: int) -> None:
        self._shape = rows, unknowns, unknowns + 1
        #: What the time before the last step still says, as whitened [R | d].
        self.before_step = np.zeros((0, unknowns + 1))
        self._forget_stretches()

    def _forget_stretches(self) -> None:
        unknowns = self._shape[1]
        self._stretches: list[Stretch] = []
        #: All the stretches in one triangle.
        self.rows = np.zeros((0, unknowns + 1))
        self._by_pace = [self.rows] * PACES
        #: (m, m). The part of their information that is the inputs' noise.
        self.input_noise = np.zeros((unknowns, unknowns))

    def partitions(self) -> list[list[Array]]:
        """The stretches' rows, split by time, by the sensor's row, and by pace."""
        nothing = np.zeros((self._shape[0], 0, self._shape[2]))
        by_row = np.concatenate([nothing, *(one.rows for one in self._stretches)], axis=1)
        return [self._by_time(), list(by_row), self._by_pace]

    def add(self, white: Array, input_noise: Array, paces: Array) -> None:
        """Fold in whitened blocks (r, b, m + 1), less what only their `input_noise` excites.

        Or else a long rest would pile up noise until it outweighed the motion before it.
        """
        stretch = Stretch(np.zeros(self._shape), white.shape[1])
        for folded, rows, probes in zip(stretch.rows, white, input_noise, strict=True):
            noise = gram(probes)
            motion = excited(rows, noise)
            folded[: len(motion.rows)] = motion.rows
            kept = motion.projection
            # The mean of the blocks is always kept, and it has the noise of one.
            self.input_noise += kept.T @ noise @ kept + noise / stretch.blocks
        self._stretches.append(stretch)
        if len(self._stretches) > _MOST_STRETCHES:
            self._merge_shortest()
        self.rows = triangle(np.vstack(self._by_time()))

        for pace, older in enumerate(self._by_pace):
            if (chosen := paces == pace).any():
                motion = excited(flat(white[:, chosen]), gram(input_noise[:, chosen]))
                self._by_pace[pace] = triangle(np.vstack([older, motion.rows]))

    def fade(self, share: float) -> None:
        """Keep this `share` of the information."""
        amplitude = np.sqrt(share)
        self.before_step, self.rows = self.before_step * amplitude, self.rows * amplitude
        self._stretches = [Stretch(rows * amplitude, n * share) for rows, n in self._stretches]
        self._by_pace = [rows * amplitude for rows in self._by_pace]
        self.input_noise *= share

    def step(self, prior: Array) -> None:
        """Let the unknowns change by `prior` (m, s) times a vector of unit variance."""
        motion = excited(self.rows, self.input_noise)
        before = reduced(np.vstack([self.before_step, motion.rows]))
        lack_of_fit = jackknife(self.partitions(), before, motion.projection)
        self.before_step = widened(before.rows, np.hstack([lack_of_fit, prior]))
        self._forget_stretches()

    def _by_time(self) -> list[Array]:
        return [flat(one.rows) for one in self._stretches]

    def _merge_shortest(self) -> None:
        lengths = np.array([one.blocks for one in self._stretches])
        at = int(np.argmin(lengths[:-1] + lengths[1:]))
        first, second = self._stretches[at : at + 2]
        rows = [triangle(np.vstack(pair)) for pair in zip(first.rows, second.rows, strict=True)]
        self._stretches[at : at + 2] = [Stretch(np.array(rows), first.blocks + second.blocks)]
