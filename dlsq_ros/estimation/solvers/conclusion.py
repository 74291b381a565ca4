"""From the solution of the levels to what an agent answers, for `relay` and `tree`.

There are two answers: the solution of the rows' levels, and the level of the samples' solutions.
The first is better where each sensor has disturbances of its own, and the second where they share
them. Each unknown takes the better one, with a bar that allows for likeness and missing rows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from .answer import Answer
from .interface import MISFIT_SIGMAS
from .left_out import LeftOut
from .likeness import Likeness
from .role import Role
from .solved.filters import Filtered, SolutionFilters

#: Seconds between reviews of what changes slowly, and over which the two answers are compared.
_REVIEW_PERIOD = 0.1
_COMPARED_OVER = 2.0
#: The levels' solution is taken only if its bar is this many times narrower.
_MARGIN = 1.5
#: The solution contains every sensor's sinusoids, so its error is harder to estimate. A filtered
#: solution's bar is widened towards the levels', unless it has been this many times narrower.
_BELIEVED_FROM = 2.5
#: A filtered solution older than this, in seconds, counts as so many times less accurate.
_LATE = 0.5
_LATE_PENALTY = 2.0
#: Answers further apart than this many standard errors contradict each other.
_CONTRADICTION = 4.0
#: A standard error under this share of y is rounding, and cannot be bettered.
_ROUNDING = 1e-6


class Evidence(NamedTuple):
    """What a solver knows of its rows beside their solution. It is asked for at each review."""

    #: Of all rows that have a level, doubtful or not: the diagonal of (H'H)^-1, (m,), and the
    #: length of the weighted residual, with the doubtful levels' own uncertainty.
    unit_variances: Array
    misfit: float
    some_are_silent: bool
    #: (m,): the solution of each trusted row's `side` times its standard error.
    solved_sides: Array
    #: The share of the rows' variance that is measured, and not their `sigma`.
    measured_share: float
    has_sigma: bool


@dataclass
class Conclusion:
    estimate: Array
    rate: "Array | None"
    #: Gives the covariance (m, m). Few ticks ask for it.
    find_covariance: Callable[[], Array]

    @cached_property
    def covariance(self) -> Array:
        return self.find_covariance()


class Concluder:
    def __init__(self, role: Role, excludes_misfits: bool) -> None:
        size = role.dimension
        self._role = role
        self._excludes_misfits = excludes_misfits
        period = max(_REVIEW_PERIOD, 1 / role.timing.rate)
        self.left_out = LeftOut(size, math.ceil(1.5 * role.timing.timeout / period))
        self._likeness = Likeness(size)
        self._period = period
        self._review_at = -math.inf
        self._reviewed_rows: object = None
        # For each unknown, as of the last review: the factor on the variance of the levels'
        # solution, and the variances of missing rows, of `sigma` and of skew.
        self._alike = np.ones(size)
        self._missing = self._sigma = self._skew = np.zeros(size)
        #: For each unknown, a running mean of ln(the levels' error / the filtered solutions').
        self._advantages = [0.0] * size
        self._is_exact = [False] * size

    @cached_property
    def filters(self) -> SolutionFilters:
        """The solver feeds these."""
        return SolutionFilters(self._role)

    def hear_of_left_out(self, numbers: list[float]) -> None:
        if self.left_out.knows_less_than(numbers):
            self.left_out.adopt(numbers)
            self._review_at = -math.inf

    def conclude(
        self, now: float, answer: Answer, rows: object, ask: Callable[[], Evidence], has_all: bool
    ) -> Conclusion:
        """`answer` solves the trusted rows' levels. `rows` is a key that identifies that set.

        `has_all` says that `filters` are being fed with each of those rows.
        """
        filtered = self.filters.result(now) if has_all else None
        if now >= self._review_at or rows != self._reviewed_rows:
            self._review_at = now + 0.99 * self._period
            self._reviewed_rows = rows
            self._review(answer, ask(), filtered)
        chosen = self._choose(answer, filtered) if filtered else []
        estimate = answer.estimate
        rate = answer.rate
        if filtered and any(chosen):
            estimate = np.where(chosen, filtered.levels, estimate)
            rate = None if rate is None else np.where(chosen, filtered.rates, rate)
        return Conclusion(estimate, rate, lambda: self._covariance(answer, filtered, chosen))

    def _review(self, answer: Answer, evidence: Evidence, filtered: Filtered | None) -> None:
        assert answer.problem is not None
        unit_variances = answer.problem.unit_variances
        self.left_out.note(evidence.unit_variances, evidence.misfit, evidence.some_are_silent)
        self._missing = self.left_out.variances(unit_variances)
        self._likeness.add(evidence.solved_sides, answer.variances)
        self._alike = self._likeness.factors()
        if filtered:
            self._sigma = np.minimum(unit_variances, answer.variances) * evidence.has_sigma
            if self._excludes_misfits and evidence.misfit > MISFIT_SIGMAS:
                # An outlier may still be in the fit: report at least the least-squares variance.
                self._sigma = answer.variances
            self._skew = self.filters.skew_variances()
            measured = answer.variances * np.maximum(evidence.measured_share, self._alike - 1)
            self._compare(answer.estimate.tolist(), np.sqrt(measured).tolist(), filtered)

    def _compare(self, estimate: list[float], stds: list[float], filtered: Filtered) -> None:
        penalty = _LATE_PENALTY if filtered.age > _LATE else 1.0
        weight = min(1.0, self._period / _COMPARED_OVER)
        for at, (value, std, rival) in enumerate(zip(estimate, stds, filtered.stds, strict=True)):
            self._is_exact[at] = std <= _ROUNDING * abs(value)
            if math.isfinite(rival) and not self._is_exact[at]:
                advantage = math.log(std / penalty / max(rival, 1e-3 * std))
                self._advantages[at] += weight * (advantage - self._advantages[at])

    def _choose(self, answer: Answer, filtered: Filtered) -> list[bool]:
        """For each unknown, whether to give the filtered solution."""
        chosen = []
        is_fresh = filtered.age <= _LATE and not filtered.is_stalled
        for at, value in enumerate(answer.estimate.tolist()):
            std = filtered.stds[at]
            # After a step the sensors' filters lag unequally, and understate their error.
            overrules = is_fresh and abs(value - filtered.levels[at]) > _CONTRADICTION * std
            is_better = self._is_usually_better(at) or overrules
            chosen.append(is_better and math.isfinite(std) and not self._is_exact[at])
        return chosen

    def _is_usually_better(self, at: int) -> bool:
        """Whether the filtered solution of this unknown has lately been the better one."""
        return self._advantages[at] > -math.log(_MARGIN)

    def _covariance(self, answer: Answer, filtered: Filtered | None, chosen: list[bool]) -> Array:
        """With the correlations of the levels' solution, and each unknown's own variance."""
        P = answer.covariance
        variances = P.diagonal() * self._alike
        for at in np.flatnonzero(chosen).tolist():
            assert filtered is not None
            variances[at] = self._filtered_variance(answer, filtered, at, variances[at])
        return _with_diagonal(P, variances + self._missing)

    def _filtered_variance(
        self, answer: Answer, filtered: Filtered, at: int, levels_variance: float
    ) -> float:
        disbelief = min(1.0, _BELIEVED_FROM / math.exp(self._advantages[at])) ** 4
        variance = filtered.stds[at] ** 2 + self._skew[at]
        variance = max(variance, self._sigma[at], disbelief * levels_variance)
        apart = (answer.estimate[at] - filtered.levels[at]) ** 2
        if not self._role.motion:
            # Slow tones that each sensor has resolved can beat in their mixture, and pass for a
            # level that moves. So a move which the levels do not confirm stays within the bar.
            unconfirmed = min(apart / _CONTRADICTION**2, filtered.travels[at] ** 2)
            variance = max(variance, unconfirmed)
        # The levels need not wait for each other, so they may know of a change first.
        is_outrun = filtered.is_stalled or apart > _CONTRADICTION**2 * (variance + levels_variance)
        if is_outrun or not self._is_usually_better(at):
            return max(variance, levels_variance + apart)
        return variance


def _with_diagonal(P: Array, variances: Array) -> Array:
    """Shrinking keeps the correlations. What is added to a variance is taken as independent."""
    scales = np.sqrt(np.minimum(1.0, variances / np.maximum(P.diagonal(), 1e-290)))
    scaled = P * scales * scales[:, None]
    scaled.flat[:: len(P) + 1] = variances
    return scaled
