"""Solves the network's rows, tests them, and adds up the terms of the covariance."""

import math
from functools import partial

import numpy as np

from ..core.arrays import Array
from ..core.factor import ABSENT, DOUBTFUL, GROWTH, ROWS, TRUST, Factor
from ..core.health import Alarm, Trouble
from ..core.memo import Memo
from ..role import Role
from .common_mode import CommonMode
from .covariance import Term
from .disagreement import RowTest, Verdict
from .fit import Fit, Fitter
from .frames import frame_alarms
from .missing_rows import GAIN_ERROR, MissingRows
from .result import Estimate, Evidence, Probe

#: Seconds between reviews of what changes slowly.
REVIEW_PERIOD = 0.1


class Estimator:
    """`is_calibrated` says that the rows' gains were measured."""

    def __init__(self, role: Role, excludes_misfits: bool, is_calibrated: bool) -> None:
        self._role = role
        self._gain_error = 0.0 if is_calibrated else GAIN_ERROR
        self._period = max(REVIEW_PERIOD, 1 / role.timing.rate)
        self._fitter = Fitter(role)
        #: Whether rows that disagree are a fault.
        self.must_fit = excludes_misfits or not role.expect_misfit
        self._row_test = RowTest(excludes_misfits) if self.must_fit else None
        self._common_mode = CommonMode(role.dimension)
        self._missing = self._new_memory()
        self._updated_at = self._review_at = -math.inf
        self._last = Memo[Estimate]()

    def update(self, now: float, evidence: Evidence, tolerance: float = 1.0) -> Estimate:
        """Rows may disagree by `tolerance` times their errors.

        The result is cached until the next review, unless the evidence changes or y is moving.
        """
        self._recall(now, evidence)
        is_review = now >= self._review_at
        if is_review:
            self._review_at = now + 0.99 * self._period
        inputs = evidence, tolerance, self._review_at, now if evidence.factor.moves else None
        return self._last.of(inputs, lambda: self._estimate(now, evidence, tolerance, is_review))

    def _estimate(
        self, now: float, evidence: Evidence, tolerance: float, is_review: bool
    ) -> Estimate:
        factor = evidence.factor
        trust = factor.table[TRUST]
        refit = partial(self._fitter.fit, now, factor)

        everyone = refit(trust > DOUBTFUL)
        if isinstance(everyone, Alarm) or everyone.doubt:
            return self._without_a_bar(now, factor, everyone)

        verdict = Verdict(everyone)
        if self._row_test:
            verdict = self._row_test.review(now, everyone, refit, evidence.has_suspects, tolerance)
        fit = verdict.fit
        estimate = self._after_the_test(everyone, verdict)

        if is_review:
            self._common_mode.review(fit)
        lacks_rows = evidence.lacks_rows or estimate.live_rows > everyone.count
        if verdict.has_lost_rows:
            missing = self._missing.of_a_row_never_heard(fit)
        elif not lacks_rows:
            missing = None
            if is_review or not len(self._missing.packed):
                self._missing.remember(fit, fit.rss)
        elif (missing := self._bound_missing(now, evidence, fit, is_review)) is None:
            estimate.alarms = [*estimate.alarms, Alarm(Trouble.NEVER_HEARD)]
            return estimate

        self._add_up(estimate, fit, verdict.variances, missing)
        estimate.memory = self._missing.packed
        return estimate

    def _after_the_test(self, everyone: Fit, verdict: Verdict) -> Estimate:
        """The estimate from the rows that passed, still without its error bar."""
        alarms = [*verdict.alarms, *frame_alarms(everyone.factor, self._role.frame)]
        estimate = self._described(verdict.fit, alarms)
        estimate.excluded = verdict.excluded
        if verdict.is_suspicious:
            estimate.probe = Probe(everyone.y, everyone.problem.unit_covariance)
        return estimate

    def _add_up(
        self, estimate: Estimate, fit: Fit, disagreement: "Array | None", missing: "Array | None"
    ) -> None:
        terms = estimate.terms = fit.terms()
        if (share := self._common_mode.share) is not None:
            terms[Term.COMMON_MODE] = (share * fit.noise_variances).tolist()
        if disagreement is not None:
            terms[Term.DISAGREEMENT] = disagreement.tolist()
        if missing is not None:
            terms[Term.MISSING_ROWS] = missing.tolist()
        if fit.has_sigma:
            floor = np.minimum(fit.problem.unit_variances, fit.noise_variances)
            estimate.sigma_floor = floor.tolist()
        estimate.correlated = partial(_correlated, fit, disagreement)

    def _bound_missing(
        self, now: float, evidence: Evidence, fit: Fit, is_review: bool
    ) -> "Array | None":
        """A doubtful level tells how far its row is off, unless all are known to have fitted."""
        if self._row_test and len(self._missing.packed):
            return self._missing.variances(fit, 0.0)
        trust = evidence.factor.table[TRUST]
        whole = fit
        rss = fit.rss
        if (trust == DOUBTFUL).any():
            found = self._fitter.fit(now, evidence.factor, trust > ABSENT)
            whole = found if isinstance(found, Fit) else fit
            rss = whole.rss + float(whole.measured[whole.table[TRUST] == DOUBTFUL].sum())
        if self._row_test:
            lost = np.maximum(fit.problem.unit_variances - whole.problem.unit_variances, 0.0)
            return self._missing.of_a_row_never_heard(fit) + rss * lost
        if not evidence.lacks_rows and (is_review or not len(self._missing.packed)):
            self._missing.remember(whole, rss)
        return self._missing.variances(fit, rss)

    def _without_a_bar(self, now: float, factor: Factor, trusted: Fit | Alarm) -> Estimate:
        """The trusted rows do not fix y, so the doubtful ones are used too."""
        trust = factor.table[TRUST]
        found = trusted
        if has_doubtful := (trust == DOUBTFUL).any():
            found = self._fitter.fit(now, factor, trust > ABSENT)
        alarms = frame_alarms(factor, self._role.frame)
        if isinstance(found, Alarm):
            y = np.zeros(self._role.dimension)
            estimate = Estimate(y, False, alarms=[found, *alarms], live_rows=_live_rows(factor))
        else:
            why = Alarm(Trouble.PROVISIONAL) if has_doubtful else None
            estimate = self._described(
                found, [why or Alarm(Trouble.GEOMETRY, found.doubt), *alarms]
            )
        estimate.memory = self._missing.packed
        return estimate

    def _described(self, fit: Fit, alarms: list[Alarm]) -> Estimate:
        estimate = Estimate(fit.y, rate=fit.rate, alarms=alarms, used_rows=fit.count)
        is_all = len(fit.weights) == len(fit.factor)
        estimate.live_rows = fit.count if is_all else _live_rows(fit.factor)
        if fit.factor.moves:
            estimate.age = float(np.abs(fit.ages).max())
            # Where sigma is the larger, ageing shows in the error bar only that much later.
            shares = np.sqrt(fit.measured / np.maximum(fit.variances, 1e-290))
            estimate.growth = float(np.abs(fit.table[GROWTH] * shares).max())
        return estimate

    def _recall(self, now: float, evidence: Evidence) -> None:
        """An agent that takes over as the root of a tree may hold a memory from long ago."""
        if now - self._updated_at > 2 * self._role.timing.timeout:
            self._missing = self._new_memory()
        self._updated_at = now
        self._missing.adopt(evidence.memories)

    def _new_memory(self) -> MissingRows:
        stale_reviews = math.ceil(1.5 * self._role.timing.timeout / self._period)
        return MissingRows(stale_reviews, self._gain_error)


def _live_rows(factor: Factor) -> int:
    return int(min(abs(factor.table[ROWS].dot(factor.table[TRUST] > ABSENT)), 1e12))


def _correlated(fit: Fit, disagreement: "Array | None") -> Array:
    covariance = fit.noise_covariance()
    if disagreement is not None:
        scatter = (disagreement / np.maximum(fit.problem.unit_variances, 1e-290)).min()
        covariance += scatter * fit.problem.unit_covariance
    if fit.curvature is not None:
        covariance += fit.curvature @ fit.curvature.T
    return covariance
