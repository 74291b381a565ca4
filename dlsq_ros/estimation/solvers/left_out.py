"""Bounds how far the rows that are left out could move the answer.

Real rows do not fit exactly, so the solution of some differs from that of all. With P = (H'H)^-1,
and the length of the residual of all rows, Cauchy-Schwarz gives for each unknown j

    |y_all - y_some|_j <= misfit_all * sqrt(P_some,jj - P_all,jj)

The misfit comes from doubtful levels where there are any, and for silent rows from memory.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from .interface import MalformedShare

#: Reviews that are remembered.
_MEMORY = 100
#: Variances that differ by less than this share differ by rounding.
_ROUNDING = 1e-9


class LeftOut:
    """A silent row's last level stays in use for `stale_reviews` reviews."""

    def __init__(self, size: int, stale_reviews: int) -> None:
        self._stale_reviews = stale_reviews
        self._misfits: deque[float] = deque(maxlen=max(_MEMORY, 4 * stale_reviews))
        #: Of all the rows, when they were last heard: their misfit, and the diagonal of P.
        self._misfit = 0.0
        self._unit_variances = np.full(size, np.inf)
        self._present_misfit = 0.0

    def note(self, unit_variances: Array, misfit: float, some_are_silent: bool) -> None:
        """Take the figures of all the rows that have a level, doubtful or not."""
        self._present_misfit = misfit
        if some_are_silent and _is_weaker(unit_variances, self._unit_variances):
            return
        self._unit_variances = unit_variances
        self._misfits.append(misfit)
        # A change of y, or a stale level, makes rows misfit for a moment. Ignore such spikes.
        misfits = list(self._misfits)
        usual = sorted(misfits)[3 * len(misfits) // 4]
        self._misfit = max(usual, min(misfits[-self._stale_reviews :]))

    def variances(self, unit_variances: Array) -> Array:
        """(m,): the square of the bound, given the diagonal of P for the rows in use."""
        lost = unit_variances - self._unit_variances
        is_real = lost > _ROUNDING * unit_variances
        return max(self._misfit, self._present_misfit) ** 2 * np.where(is_real, lost, 0.0)

    def packed(self) -> list[float]:
        """For an agent that starts while a row is missing, and so has never heard it."""
        return [self._misfit, *self._unit_variances.tolist()] if self._is_known() else []

    def knows_less_than(self, numbers: Sequence[float]) -> bool:
        """Whether a neighbour's packed memory is of more rows than this one."""
        return bool(numbers) and _is_weaker(self._unit_variances, np.array(numbers[1:]))

    def adopt(self, numbers: Sequence[float]) -> None:
        if numbers:
            self._misfit = numbers[0]
            self._unit_variances = np.array(numbers[1:])
            self._misfits.clear()
            self._misfits.append(self._misfit)

    def _is_known(self) -> bool:
        return bool(self._misfits)


def check_packed(numbers: Sequence[float], size: int) -> None:
    if numbers and (len(numbers) != 1 + size or min(numbers) < 0):
        raise MalformedShare


def _is_weaker(variances: Array, others: Array) -> bool:
    return bool((variances > (1 + _ROUNDING) * others).any())
