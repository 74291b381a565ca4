"""Bounds how far the rows that are missing could move the answer.

Real rows do not fit exactly, so the solution of some differs from that of all. With P = (H'H)^-1,
Cauchy-Schwarz gives for each unknown j

    (y_all - y)_j^2 <= RSS_all (P_jj - P_all,jj)

RSS_all is remembered from when all rows were last heard. Gains differ, so it grows as y moves on
from there. Spare rows show that as it happens. With none left, a usual error of gain is assumed.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import EMPTY, Array
from ..core.wire import MalformedPayload
from .fit import Fit

#: The standard deviation of the gain of a sensor that was not calibrated.
GAIN_ERROR = 0.02
#: Reviews that are remembered.
_MEMORY = 100
#: Variances that differ by less than this share differ by rounding.
_ROUNDING = 1e-9
#: Where rows are not meant to fit, so many spare ones tell how far one never heard may be off.
_ENOUGH_SPARE = 3


class _AllRows(NamedTuple):
    rows: float
    rss: float
    #: Each (m,).
    y: Array
    unit_variances: Array


class MissingRows:
    """A silent row's last level stays in use for `stale_reviews` reviews."""

    def __init__(self, stale_reviews: int, gain_error: float) -> None:
        self._gain_error = gain_error
        self._squares: deque[float] = deque(maxlen=max(_MEMORY, 4 * stale_reviews))
        self._solutions: deque[Array] = deque(maxlen=stale_reviews)
        self._all: _AllRows | None = None
        #: For agents that start while a row is missing, and so have never heard it.
        self.packed = EMPTY

    def remember(self, fit: Fit, rss: float) -> None:
        """Take the fit of all rows."""
        self._squares.append(rss)
        self._solutions.append(fit.y)
        # A change of y, or a stale level, makes rows disagree for a moment. Ignore such spikes.
        squares = list(self._squares)
        usual = sorted(squares)[3 * len(squares) // 4]
        lasting = min(squares[-len(self._solutions) :])
        oldest = self._solutions[0]
        self._all = _AllRows(fit.count, max(usual, lasting), oldest, fit.problem.unit_variances)
        self.packed = np.concatenate([self._all[:2], *self._all[2:]])

    def adopt(self, memories: Sequence[Array]) -> None:
        """Take another agent's memory, if it is of more rows."""
        for packed in memories:
            if len(packed) and (self._all is None or packed[0] > self._all.rows):
                self._all = _AllRows(packed.item(0), packed.item(1), *packed[2:].reshape(2, -1))
                self.packed = packed

    def variances(self, fit: Fit, present_rss: float) -> "Array | None":
        """(m,); None if nothing bounds them. `present_rss` is of the rows that have a level."""
        unit_variances = fit.problem.unit_variances
        if self._all is None:
            return present_rss * unit_variances if fit.spare >= _ENOUGH_SPARE else None
        lost = unit_variances - self._all.unit_variances
        rss = max(self._all.rss, present_rss) + self._of_gains(fit, fit.y - self._all.y)
        return rss * np.where(lost > _ROUNDING * unit_variances, lost, 0.0)

    def of_a_row_never_heard(self, fit: Fit) -> Array:
        """(m,), where rows are meant to fit."""
        return self._of_gains(fit, fit.y) * fit.problem.unit_variances

    def _of_gains(self, fit: Fit, change: Array) -> float:
        """The variance that unseen errors of gain give a row, after this change of y."""
        if fit.spare or fit.curvature is not None:
            return 0.0
        levels = fit.problem.rows.dot(change)
        return self._gain_error**2 * float(levels.dot(levels)) / len(change)


def check_packed(packed: Array, size: int) -> None:
    if len(packed) not in (0, 2 + 2 * size) or (len(packed) and not 0 <= packed[1] < math.inf):
        raise MalformedPayload
