"""Finds the level of each unknown in the solutions of aligned samples, and of their residual."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..estimate.residuals import Noise, Persistence
from ..role import Role
from .snapshot import NO_BAR, Snapshot
from .solving import Rows

#: Solutions that are kept to measure how fast y changes.
_HISTORY = 2048
#: Seconds between reviews of the timing, and over which the residual is averaged at first.
_PERIOD = 0.1
#: The standard deviation of a delay that a sensor does not report, in seconds.
_UNREPORTED_DELAY = 0.008
#: A residual under this share of the levels may come of interpolating.
_ROUNDING = 1e-6


class Solutions(NamedTuple):
    """The least-squares solutions of the samples of n new moments."""

    #: (n,), rising, on a clock that is never set. That is `clock_offset` behind the agent's.
    times: list[float]
    #: (n, m), and (n,).
    values: list[list[float]]
    residuals: list[float]
    clock_offset: float
    step: float
    skew: float
    #: Those that were solved. If they do not determine y, `values` are the shortest that fit.
    rows: Rows


class SolutionFilters:
    """With `must_fit`, rows that disagree are a fault, and the residual is filtered too."""

    def __init__(self, role: Role, must_fit: bool) -> None:
        size = role.dimension
        self._rejectors = [role.new_rejector() for _ in range(size)]
        self._residual = role.new_rejector() if must_fit else None
        self._residuals: list[tuple[float, float]] = []
        self._persistence = Persistence()
        self._latest: Solutions | None = None
        self._sampled_at = self._advanced_at = self._review_at = -math.inf
        #: Running sums of the solutions, and the solutions that are not yet in them.
        self._sums = np.zeros((1, size))
        self._unsummed: list[list[float]] = []
        self._timing = self._disagreement = [0.0] * size
        self._rows_disagree = False
        #: Whether every unknown has had an error bar.
        self.is_warm = False

    def update(self, now: float, solutions: Solutions) -> None:
        if self._latest and solutions.rows.sensors != self._latest.rows.sensors:
            for rejector in self._rejectors:  # rows that do not fit exactly make y step
                rejector.suspect_change()
        self._latest = solutions
        if not solutions.times:
            return
        for time, y in zip(solutions.times, solutions.values, strict=True):
            for rejector, value in zip(self._rejectors, y, strict=True):
                rejector.update(time, value)
        self._unsummed += solutions.values
        if solutions.rows.spare:
            self._filter_residual(solutions)
        self._sampled_at = solutions.times[-1] + solutions.clock_offset
        self._advanced_at = now

    def snapshot(self, now: float, least_noise: float) -> Snapshot | None:
        """A weighted row may be off by `least_noise` and still fit. None before any solution."""
        latest = self._latest
        if latest is None or self._advanced_at == -math.inf:
            return None
        if now >= self._review_at:
            self._review_at = now + 0.99 * _PERIOD
            self._review(now, latest, least_noise)
        rejectors = self._rejectors
        stds = [
            NO_BAR if one.doubt or one.level_std is None else one.level_std for one in rejectors
        ]
        self.is_warm = self.is_warm or NO_BAR not in stds
        return Snapshot(
            made_at=now,
            age=now - self._sampled_at,
            waited=now - self._advanced_at,
            step=latest.step,
            sensors=latest.rows.sensors,
            rows_disagree=self._rows_disagree,
            levels=[one.level for one in rejectors],
            stds=stds,
            rates=[one.rate for one in rejectors],
            growths=[one.growth for one in rejectors],
            spans=[one.span for one in rejectors],
            timing=self._timing,
            disagreement=self._disagreement,
        )

    def _filter_residual(self, solutions: Solutions) -> None:
        """In short means, since it costs as much as an unknown and need not be as quick."""
        if self._residual is None:
            return
        for pair in zip(solutions.times, solutions.residuals, strict=True):
            self._residuals.append(pair)
            if (count := len(self._residuals)) * solutions.step > 0.75 * _PERIOD:
                times, values = zip(*self._residuals, strict=True)
                self._residual.update(sum(times) / count, sum(values) / count)
                self._residuals = []

    def _review(self, now: float, latest: Solutions, least_noise: float) -> None:
        """The terms for rows that are sampled a little apart, and for rows that disagree.

        A row that is late by d reads d h y' too little. That is a bias, which no filter can see.
        Over n rows with independent delays, its variance is about skew^2 |H y'|^2 / n (H'H)^-1.
        Where a spare row would show such a delay as a residual, less need be assumed.
        """
        problem = latest.rows.problem
        speeds = self._row_speeds(latest)
        unchecked = max(latest.skew, _UNREPORTED_DELAY) if latest.skew else 0.0
        residual = self._residual
        if residual is None or residual.doubt or not latest.rows.spare:
            self._timing = (unchecked**2 * speeds * problem.unit_variances).tolist()
            self._disagreement = [0.0] * len(speeds)
            self._rows_disagree = self._persistence.has_lasted(now, False)
            return
        self._timing = (latest.skew**2 * speeds * problem.unit_variances).tolist()
        levels = problem.rows.dot([one.level for one in self._rejectors])
        rounding = _ROUNDING**2 * float(levels.dot(levels))
        noise = max(residual.level_std or 0.0, least_noise) ** 2 + rounding
        excess = Noise(noise, noise).excess(residual.level**2)
        self._disagreement = (excess * problem.unit_variances).tolist()
        usual = noise + unchecked**2 * float(speeds.max())
        disagree = not Noise(usual, usual).explains(residual.level**2)
        self._rows_disagree = self._persistence.has_lasted(now, disagree)

    def _row_speeds(self, latest: Solutions) -> Array:
        """(m,): |H y'|^2 / n, with y' taken over the span of each unknown's filter."""
        if self._unsummed:
            kept = self._sums[-_HISTORY:] - self._sums[-1]  # so that they never lose precision
            self._sums = np.concatenate([kept, np.cumsum(self._unsummed, axis=0)])
            self._unsummed = []
        slopes = [self._mean_slope(one.span, latest.step) for one in self._rejectors]
        row_slopes = latest.rows.problem.rows @ np.transpose(slopes)
        return np.sum(row_slopes**2, axis=0) / latest.rows.sensors

    def _mean_slope(self, seconds: float, step: float) -> Array:
        """Of y, (m,), over about the last `seconds`: from the means of their two halves."""
        sums = self._sums
        half = min(max(1, round(seconds / step / 2)), (len(sums) - 1) // 2)
        rise = sums[-1] - 2 * sums[-1 - half] + sums[-1 - 2 * half]
        return rise / (max(half, 1) ** 2 * step)
