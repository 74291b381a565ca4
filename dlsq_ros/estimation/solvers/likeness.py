"""Measures how far the levels err alike, as they do when one floor shakes all the sensors.

Each row tells e = +-std, by the side of its level that its samples are on. If the levels' errors
are independent, the square of H+ e averages to the variance that their standard errors give. If
all r rows err alike, it is up to r times that.
"""

import math

import numpy as np

from ..core.arrays import Array

#: In reviews: the running mean's memory, and the correlation time of the residuals' signs.
_MEMORY = 100
_REVIEWS_A_CHANGE = 4
#: Standard deviations by which the mean must exceed 1 to count.
_SIGNIFICANT = 3.0


class Likeness:
    def __init__(self, size: int) -> None:
        self._count = 0
        self._ratios = np.zeros(size)

    def add(self, solved_sides: Array, variances: Array) -> None:
        """Both are (m,): H+ e, and the variances of y for independent errors."""
        self._count += 1
        ratios = solved_sides**2 / np.maximum(variances, 1e-290)
        self._ratios += (ratios - self._ratios) / min(self._count, _MEMORY)

    def factors(self) -> Array:
        """(m,): what to multiply the variances by."""
        independent = max(1.0, min(self._count, 2 * _MEMORY) / _REVIEWS_A_CHANGE)
        by_chance = 1 + _SIGNIFICANT * math.sqrt(2 / independent)
        return np.where(self._ratios > by_chance, self._ratios, 1.0)
