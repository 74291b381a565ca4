"""Chooses, for each unknown, between the two answers that the same samples give.

One is the solution of the rows' levels, and the other the level of the samples' solutions. The
first is better where each sensor has disturbances of its own, and the second where they share them.
"""

import math

import numpy as np

from ..core.health import Alarm, Trouble
from ..core.memo import Memo
from ..estimate.covariance import Term
from ..estimate.estimator import REVIEW_PERIOD
from ..estimate.result import Estimate
from ..role import Role
from .contest import Contest
from .snapshot import Filtered

_REPLACED = (
    Term.NOISE,
    Term.SIGMA,
    Term.COMMON_MODE,
    Term.TIMING,
    Term.OTHER_ANSWER,
    Term.DISAGREEMENT,
)


class Selection:
    """`must_fit` says that rows which disagree are a fault."""

    def __init__(self, role: Role, must_fit: bool) -> None:
        self._must_fit = must_fit
        self._period = max(REVIEW_PERIOD, 1 / role.timing.rate)
        self._review_at = -math.inf
        self._zeros = [0.0] * role.dimension
        self._contests = [Contest(self._period, bool(role.motion)) for _ in self._zeros]
        self._chosen = Memo[Estimate]()

    def choose(self, now: float, levels: Estimate, filtered: Filtered | None) -> Estimate:
        if filtered is None or not levels.terms:
            return levels
        if now >= self._review_at:
            self._review_at = now + 0.99 * self._period
            self._review(levels, filtered)
        inputs = levels, filtered, self._review_at
        return self._chosen.of(inputs, lambda: self._combined(levels, filtered))

    def _review(self, levels: Estimate, filtered: Filtered) -> None:
        terms = levels.terms
        measured = map(max, terms[Term.NOISE], terms.get(Term.COMMON_MODE, self._zeros))
        each = self._contests, levels.y.tolist(), measured, filtered.levels, filtered.stds
        for contest, value, variance, level, std in zip(*each, strict=True):
            contest.review(value, math.sqrt(variance), level, std, filtered.is_late)

    def _combined(self, levels: Estimate, filtered: Filtered) -> Estimate:
        """Where the filtered solution wins, it and its errors take the place of the levels'."""
        y = levels.y.tolist()
        rate = None if levels.rate is None else levels.rate.copy()
        floors = levels.sigma_floor or self._zeros
        replaced = [list(levels.terms.get(term, self._zeros)) for term in _REPLACED]
        noise, sigma, common_mode, timing, other_answer, disagreement = replaced
        has_won = False
        for at, contest in enumerate(self._contests):
            apart = abs(y[at] - filtered.levels[at])
            if not contest.prefers_filtered(apart, filtered.stds[at], filtered):
                continue
            has_won = True
            of_levels = noise[at] + sigma[at] + common_mode[at]
            y[at] = filtered.levels[at]
            noise[at] = filtered.stds[at] ** 2
            timing[at] = filtered.timing[at]
            common_mode[at] = 0.0
            measured = noise[at] + timing[at]
            own = max(measured, floors[at])
            sigma[at] = own - measured
            raised = contest.raised(own, of_levels, apart**2, filtered.travels[at], filtered)
            other_answer[at] = raised - own
            if self._must_fit:
                disagreement[at] = max(disagreement[at], filtered.disagreement[at])
            if rate is not None:
                rate[at] = filtered.rates[at]
        if not has_won:
            return levels
        alarms = levels.alarms
        if self._must_fit and filtered.rows_disagree:
            alarms = [*alarms, Alarm(Trouble.DISAGREEMENT)]
        terms = levels.terms | dict(zip(_REPLACED, replaced, strict=True))
        return Estimate(np.array(y), True, rate, terms, levels.correlated, alarms)
