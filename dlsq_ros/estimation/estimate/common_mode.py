"""Measures how far the levels' errors are correlated, as when one floor shakes all the sensors.

Each row tells e = +-std, by the side of its level that its samples are on. If the levels' errors
are independent, the square of H+ e averages to the variance that their standard errors give. If
all n rows share one error, it is up to n times that.
"""

import math

import numpy as np

from ..core.arrays import Array
from ..core.factor import SIDE
from .fit import Fit

#: In reviews: the running mean's memory, and the correlation time of the residuals' signs.
_MEMORY = 100
_REVIEWS_A_CHANGE = 4
#: Standard deviations by which the mean must exceed 1 to count.
_SIGNIFICANT = 3.0


class CommonMode:
    def __init__(self, size: int) -> None:
        self._count = 0
        self._ratios = np.zeros(size)
        #: (m,): the term of the covariance over the variance of independent errors; None for 0.
        self.share: Array | None = None

    def review(self, fit: Fit) -> None:
        self._count += 1
        solved = fit.problem.inverse.dot(fit.weights * fit.table[SIDE])
        ratios = solved**2 / np.maximum(fit.noise_variances, 1e-100 * solved**2 + 1e-290)
        ratios = np.minimum(ratios, fit.count)
        self._ratios += (ratios - self._ratios) / min(self._count, _MEMORY)
        independent = max(1.0, min(self._count, 2 * _MEMORY) / _REVIEWS_A_CHANGE)
        is_real = self._ratios > 1 + _SIGNIFICANT * math.sqrt(2 / independent)
        self.share = is_real * (self._ratios - 1) if is_real.any() else None
