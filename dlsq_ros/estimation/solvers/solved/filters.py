"""Finds the level of each unknown in the solutions of aligned samples."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import LARGEST, Array
from ...core.least_squares import Factorisation
from ...core.reading import aged
from ..role import Role
from .alignment import SAME_CLOCK, Aligned

#: Solutions that are kept to measure how fast y changes.
_HISTORY = 2048
#: With no new solution for this many steps, and seconds, some row has stopped.
_STALL_STEPS = 2.5
_STALL_SECONDS = 0.1


class Filtered(NamedTuple):
    """Each list has m numbers, for the present moment."""

    levels: list[float]
    #: Infinite where there is none yet.
    stds: list[float]
    rates: list[float]
    #: How far each has moved within the span of its filter.
    travels: list[float]
    #: Seconds since the newest samples were taken.
    age: float
    is_stalled: bool


class SolutionFilters:
    def __init__(self, role: Role) -> None:
        self._role = role
        self._rejectors = [role.new_rejector() for _ in range(role.dimension)]
        self._problem: Factorisation | None = None
        self._row_count = 0
        self._skew = self._step = self._clock_offset = 0.0
        #: Added to a stamp, so that the rejectors' time goes on when a clock is set.
        self._time_offset = 0.0
        self._time = self._sampled_at = self._advanced_at = -math.inf
        #: Running sums of the solutions.
        self._sums = [np.zeros(role.dimension)]

    def update(self, now: float, aligned: Aligned, problem: Factorisation, row_count: int) -> None:
        """Filter u = H+ z. `problem` has the weighted H of the aligned rows, or its triangle."""
        if row_count != self._row_count:  # rows that do not fit exactly make u step
            for rejector in self._rejectors:
                rejector.suspect_change()
        jump = aligned.clock_offset - self._clock_offset
        if abs(jump) > SAME_CLOCK:
            self._time_offset += jump
        self._problem = problem
        self._row_count = row_count
        self._skew = aligned.skew
        self._step = aligned.step
        self._clock_offset = aligned.clock_offset
        for stamp, z in zip(aligned.stamps, aligned.values, strict=True):
            time = stamp + self._time_offset
            u = problem.inverse.dot(z)
            if time > self._time and max(map(abs, u.tolist())) < LARGEST:
                self._take(time, u)
                self._sampled_at = stamp + aligned.clock_offset
                self._advanced_at = now

    def result(self, now: float) -> Filtered | None:
        """None once the solutions have stopped for good."""
        waited = now - self._advanced_at
        patience = _STALL_STEPS * self._step + _STALL_SECONDS
        if waited > patience + 2 * self._role.timing.timeout:
            return None
        age = now - self._sampled_at
        carried = age if self._role.motion else 0.0
        levels = []
        stds = []
        for one in self._rejectors:
            levels.append(one.level + one.rate * carried)
            std = None if one.doubt else one.level_std
            lag = one.rate * (age - carried) / 2  # of a ramp that is not carried forward
            stds.append(
                math.inf if std is None else math.hypot(aged(std, carried, one.growth), lag)
            )
        rates = [one.rate for one in self._rejectors]
        travels = [abs(one.rate) * one.span for one in self._rejectors]
        return Filtered(levels, stds, rates, travels, age, is_stalled=waited > patience)

    def skew_variances(self) -> Array:
        """(m,): what rows that are sampled a little apart do to the levels while y changes.

        A row that is late by d reads d h y' too little. That is a bias, which no filter can see.
        Over r rows with independent delays, its variance is about skew^2 |H y'|^2 / r (H'H)^-1.
        """
        if not (self._skew and self._problem):
            return np.zeros(len(self._rejectors))
        slopes = [self._mean_slope(one.span) for one in self._rejectors]
        row_slopes = self._problem.rows @ np.transpose(slopes)
        mean_squares = np.sum(row_slopes**2, axis=0) / self._row_count
        return self._skew**2 * mean_squares * self._problem.unit_variances

    def _mean_slope(self, seconds: float) -> Array:
        """Of u, (m,), over about the last `seconds`: from the means of their two halves."""
        sums = self._sums
        half = min(max(1, round(seconds / self._step / 2)), (len(sums) - 1) // 2)
        rise = sums[-1] - 2 * sums[-1 - half] + sums[-1 - 2 * half]
        return rise / (max(half, 1) ** 2 * self._step)

    def _take(self, time: float, u: Array) -> None:
        self._time = time
        for rejector, value in zip(self._rejectors, u.tolist(), strict=True):
            rejector.update(time, value)
        self._sums.append(self._sums[-1] + u)
        if len(self._sums) > 2 * _HISTORY:
            self._sums = list(np.subtract(self._sums[_HISTORY:], self._sums[_HISTORY]))
