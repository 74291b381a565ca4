"""Unknowns whose column only ever vibrates, as on a shaker. The blocks' means remove that motion.

They are fitted to what varies inside the last few blocks. Fast motion is the worse witness, as
sensors lag and mounts resonate, so an unknown whose column also moves slowly is never taken here.
"""

from collections import deque

import numpy as np

from ..core.arrays import Array
from .blocks import Block
from .triangles import reduced, residuals

_BLOCKS = 16
_FEWEST_BLOCKS = 4
#: A column only vibrates if its blocks' means have under this share of its variance.
_MOST_SLOW = 0.02
#: If noise in a column could hide more than this share of its unknown, it may be noise alone.
_MOST_HIDDEN = 0.2


class Vibration:
    def __init__(self, rows: int, unknowns: int) -> None:
        self._recent: deque[Block] = deque(maxlen=_BLOCKS)
        # Over the whole run, for each entry of H: Welford's mean and sum of squares of the blocks'
        # means, and the sum of the variances inside them.
        self._count = 0
        self._mean, self._slow, self._fast = np.zeros((3, rows, unknowns))

    def add(self, block: Block) -> None:
        self._recent.append(block)
        self._count += 1
        change = block.mean[:, :-1] - self._mean
        self._mean += change / self._count
        self._slow += change**2 * (1 - 1 / self._count)
        self._fast += np.sum(block.inside[:, :, :-1] ** 2, axis=1)

    def factor(self) -> Array:
        """A whitened row [R | d] for each such unknown that the vibration determines."""
        unknowns = self._mean.shape[1]
        vibrates = self._slow.sum(axis=0) < _MOST_SLOW * self._fast.sum(axis=0)
        rounding = 1e-20 * self._count * np.sum(self._mean**2, axis=0)
        vibrates &= self._fast.sum(axis=0) > rounding
        if self._count < _FEWEST_BLOCKS or not vibrates.any():
            return np.zeros((0, unknowns + 1))
        y, errors = self._fit()
        chosen = vibrates & (errors < _MOST_HIDDEN * np.abs(y))
        return np.column_stack([np.eye(unknowns), y])[chosen] / errors[chosen, None]

    def _fit(self) -> tuple[Array, Array]:
        """y and its standard errors, which are infinite where it is not determined."""
        blocks = np.array([one.inside for one in self._recent])  # (b, r, k, m + 1)
        size = blocks.shape[3]
        y = reduced(blocks.reshape(-1, size)).x
        variances = np.sum(residuals(blocks, y) ** 2, axis=2).mean(axis=0)
        variances += 1e-16 * np.sum(blocks[..., -1] ** 2) + 1e-200
        blocks = blocks / np.sqrt(variances)[:, None, None]
        solution = reduced(blocks.reshape(-1, size))
        y, root = solution.x, solution.root

        # Each block's own solution, less y. The newest shows a step, and their scatter the noise.
        pulls = np.einsum("brkm,brk->bm", blocks[..., :-1], residuals(blocks, y))
        moves = len(blocks) * pulls @ root @ root.T
        scatter = 2 * np.mean(moves**2, axis=0) / len(blocks)
        change = np.maximum(moves[-1] ** 2 - 9 * np.median(moves**2, axis=0), 0)
        # Frisch's bound: at worst, all of the residual is noise in this one column.
        unexplained = np.sum(root**2, axis=1) * len(blocks) * len(variances)
        hidden = unexplained / np.maximum(np.abs(y), 1e-100)
        is_determined = np.einsum("mk,km->m", root, solution.rows[:, :-1]) > 1 - 1e-6
        return y, np.where(is_determined, np.sqrt(scatter + change + hidden**2), np.inf)
