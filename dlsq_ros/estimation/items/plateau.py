"""Finds the part of a stay in which the item is wholly on, and left alone."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from .modes import design_matrix

#: Samples beyond the number of fitted parameters. With fewer, the residual says too little.
_LEAST_SPARE = 4
#: The first search has so many steps between the ends of the stay.
_COARSE = 10
#: By the level's variance alone, a lucky quiet stretch would beat the whole plateau. So the
#: variance is divided by this power of the length.
_LENGTH_POWER = 3.0


class Plateau(NamedTuple):
    first: int
    stop: int
    level: float
    #: The standard deviation of the residual.
    noise: float
    #: The lower the better.
    cost: float

    @property
    def length(self) -> int:
        return self.stop - self.first


def find_plateau(
    load: Array, poles: Array, least_noise: float, uncertain: bool = False
) -> Plateau | None:
    """The stretch that a level and these modes fit best. None if there are too few samples.

    `load` is NaN where samples are missing.
    """
    count = len(load)
    design = design_matrix(poles, count, uncertain)
    if np.count_nonzero(np.isfinite(load)) < _shortest(count, design.shape[1]):
        return None
    fits = _StretchFits(load, design, least_noise)
    grid = np.unique(np.arange(_COARSE + 1) * count // _COARSE)
    firsts, stops = np.meshgrid(grid, grid)
    best = fits.best(firsts.ravel(), stops.ravel())
    reach = math.ceil(count / _COARSE)
    nearby = np.arange(-reach, reach + 1)
    best = fits.best(np.maximum(best.first + nearby, 0), np.full_like(nearby, best.stop))
    best = fits.best(np.full_like(nearby, best.first), np.minimum(best.stop + nearby, count))
    taken = best.first + np.flatnonzero(np.isfinite(load[best.first : best.stop]))
    return best._replace(first=int(taken[0]), stop=int(taken[-1]) + 1)


def _shortest(count: int, parameters: int) -> int:
    return max(parameters + _LEAST_SPARE, parameters * 3 // 2, count // 8)


class _StretchFits:
    """Least squares on many stretches at once, from running sums of the normal equations."""

    def __init__(self, load: Array, design: Array, least_noise: float) -> None:
        self._least_noise = least_noise
        self._size = design.shape[1]
        taken = load[np.isfinite(load)]
        self._centre = taken[len(taken) // 2]
        self._shortest = _shortest(len(load), self._size)
        rows = np.column_stack([design, load - self._centre])
        rows[np.isnan(load)] = 0.0
        self._sums = np.zeros((len(load) + 1, self._size + 1, self._size + 1))
        np.cumsum(rows[:, :, None] * rows[:, None, :], axis=0, out=self._sums[1:])

    def best(self, firsts: Array, stops: Array) -> Plateau:
        lengths = self._sums[stops, 0, 0] - self._sums[firsts, 0, 0]
        long_enough = lengths >= self._shortest
        firsts, stops, lengths = firsts[long_enough], stops[long_enough], lengths[long_enough]
        sums = self._sums[stops] - self._sums[firsts]
        moments = sums[:, :-1, -1]
        # A mode that has died away before the stretch would make this singular.
        normal = sums[:, :-1, :-1] + 1e-11 * np.eye(self._size)
        wanted = np.zeros((len(sums), self._size, 2))
        wanted[:, :, 0] = moments
        wanted[:, 0, 1] = 1.0
        solved = np.linalg.solve(normal, wanted)
        squares = sums[:, -1, -1] - np.sum(moments * solved[:, :, 0], axis=1)
        variances = np.maximum(squares / (lengths - self._size), self._least_noise**2)
        costs = variances * np.abs(solved[:, 0, 1]) / lengths**_LENGTH_POWER
        at = int(np.argmin(costs))
        level = float(self._centre + solved[at, 0, 0])
        return Plateau(int(firsts[at]), int(stops[at]), level, math.sqrt(variances[at]), costs[at])
