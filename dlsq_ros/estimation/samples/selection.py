"""Chooses, for each unknown, between the two answers that the same samples give.

One is the solution of the rows' levels, and the other the level of the samples' solutions. The
first is better where each sensor has disturbances of its own, and the second where they share them.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from ..core.health import Alarm, Trouble
from ..estimate.covariance import Term, Terms
from ..estimate.estimator import REVIEW_PERIOD
from ..estimate.result import Estimate
from ..role import Role
from .snapshot import Filtered

#: Seconds over which the two answers' errors are compared.
_COMPARED_OVER = 2.0
#: The levels' solution is taken only if its bar is this many times narrower.
_MARGIN = 1.5
#: The solution holds every sensor's sinusoids, so its error is harder to estimate. Levels whose bar
#: is at most this many times wider are a check on it. Their answer, and their own bar, must lie
#: within so many of its standard errors.
_CAN_CHECK = 4.0
_REACH = 2.0
#: Up to this many times wider, only the distance that exceeds their own error counts.
_CAN_WARN = 8.0
#: Where the levels are usually no worse than this many times, the solution is believed no further
#: than they have confirmed it within so many seconds. Close tones beat, and hide in its bar.
_COMPARABLE = 2.5
_CONFIRMED_FOR = 3.0
#: A filtered solution older than this, in seconds, counts as so many times less accurate.
_LATE = 0.5
_LATE_PENALTY = 2.0
#: Answers further apart than this many standard errors contradict each other.
_CONTRADICTION = 4.0
#: Levels that contradict a far better answer this often bring no news. Each plate under a walker
#: comes to rest, so their levels follow every step, while their sum only swings about the weight.
_HABITUAL = 0.15
#: A standard error under this share of y is rounding, and cannot be bettered.
_ROUNDING = 1e-6

_OF_THE_LEVELS = Term.NOISE, Term.SIGMA, Term.COMMON_MODE
_REPLACED = *_OF_THE_LEVELS, Term.TIMING, Term.OTHER_ANSWER, Term.DISAGREEMENT


class Selection:
    """`must_fit` says that rows which disagree are a fault."""

    def __init__(self, role: Role, must_fit: bool) -> None:
        self._moves = bool(role.motion)
        self._must_fit = must_fit
        self._period = max(REVIEW_PERIOD, 1 / role.timing.rate)
        self._review_at = -math.inf
        self._zeros = [0.0] * role.dimension
        #: For each unknown, a running mean of ln(the levels' error / the filtered solutions').
        self._advantages = [0.0] * role.dimension
        self._is_exact = [False] * role.dimension
        #: For each unknown: the variance that each recent review confirmed, and the least of them.
        reviews = math.ceil(_CONFIRMED_FOR / self._period)
        self._checks = [deque([math.inf], maxlen=reviews) for _ in self._zeros]
        self._confirmed = self._zeros.copy()
        #: For each unknown, the running share of reviews at which the answers contradicted.
        self._contradicted = self._zeros.copy()

    def choose(self, now: float, levels: Estimate, filtered: Filtered | None) -> Estimate:
        if filtered is None or not levels.terms:
            return levels
        y = levels.y.tolist()
        if now >= self._review_at:
            self._review_at = now + 0.99 * self._period
            self._compare(y, levels.terms, filtered)
        chosen = [at for at, value in enumerate(y) if self._prefers_filtered(at, value, filtered)]
        if not chosen:
            return levels

        terms = dict.fromkeys(_REPLACED, self._zeros) | levels.terms
        terms = {term: variances.copy() for term, variances in terms.items()}
        rate = None if levels.rate is None else levels.rate.copy()
        for at in chosen:
            floor = levels.sigma_floor[at] if levels.sigma_floor else 0.0
            self._replace_terms(terms, at, y[at], floor, filtered)
            y[at] = filtered.levels[at]
            if rate is not None:
                rate[at] = filtered.rates[at]
        alarms = levels.alarms
        if self._must_fit and filtered.rows_disagree:
            alarms = [*alarms, Alarm(Trouble.DISAGREEMENT)]
        return replace(levels, y=np.array(y), rate=rate, terms=terms, alarms=alarms)

    def _compare(self, y: list[float], terms: Terms, filtered: Filtered) -> None:
        penalty = _LATE_PENALTY if filtered.age > _LATE else 1.0
        weight = min(1.0, self._period / _COMPARED_OVER)
        measured = map(max, terms[Term.NOISE], terms.get(Term.COMMON_MODE, self._zeros))
        for at, (value, variance, rival) in enumerate(zip(y, measured, filtered.stds, strict=True)):
            std = math.sqrt(variance)
            self._is_exact[at] = std <= _ROUNDING * abs(value)
            if math.isfinite(rival) and not self._is_exact[at]:
                advantage = math.log(std / penalty / max(rival, 1e-3 * std))
                self._advantages[at] += weight * (advantage - self._advantages[at])
            apart = abs(value - filtered.levels[at])
            contradicts = apart > _CONTRADICTION * math.hypot(std, rival)
            self._contradicted[at] += weight * (contradicts - self._contradicted[at])
            self._note_check(at, std, rival, apart)

    def _note_check(self, at: int, levels_std: float, filtered_std: float, apart: float) -> None:
        is_check = self._is_comparable(at) and levels_std < _CAN_CHECK * filtered_std
        self._checks[at].append(max(filtered_std, apart / _REACH) if is_check else math.inf)
        least = min(self._checks[at])
        self._confirmed[at] = least**2 if least < math.inf else 0.0

    def _prefers_filtered(self, at: int, value: float, filtered: Filtered) -> bool:
        std = filtered.stds[at]
        if std == math.inf or self._is_exact[at]:
            return False
        # After a step the sensors' filters lag unequally, and understate their error.
        is_fresh = filtered.age <= _LATE and not filtered.is_stalled
        overrules = is_fresh and abs(value - filtered.levels[at]) > _CONTRADICTION * std
        return overrules or self._is_usually_better(at)

    def _is_comparable(self, at: int) -> bool:
        """Whether the levels' solution of this unknown has lately been about as good."""
        return self._advantages[at] < math.log(_COMPARABLE)

    def _is_usually_better(self, at: int) -> bool:
        """Whether the filtered solution of this unknown has lately been the better one."""
        return self._advantages[at] > -math.log(_MARGIN)

    def _replace_terms(
        self, terms: Terms, at: int, value: float, sigma_floor: float, filtered: Filtered
    ) -> None:
        """Puts the filtered solution's error in place of the levels', for one unknown."""
        of_levels = sum([terms[term][at] for term in _OF_THE_LEVELS])
        noise = terms[Term.NOISE][at] = filtered.stds[at] ** 2
        timing = terms[Term.TIMING][at] = filtered.timing[at]
        own = max(noise + timing, sigma_floor)
        terms[Term.SIGMA][at] = own - (noise + timing)
        terms[Term.COMMON_MODE][at] = 0.0
        apart = (value - filtered.levels[at]) ** 2
        terms[Term.OTHER_ANSWER][at] = self._allowing_for(at, own, of_levels, apart, filtered) - own
        if self._must_fit:
            seen = terms[Term.DISAGREEMENT][at]
            terms[Term.DISAGREEMENT][at] = max(seen, filtered.disagreement[at])

    def _allowing_for(
        self, at: int, variance: float, of_levels: float, apart: float, filtered: Filtered
    ) -> float:
        """The filtered solution's variance, raised for what the levels say against it."""
        is_habitual = self._contradicted[at] > _HABITUAL and not self._is_comparable(at)
        if is_habitual and not filtered.is_stalled:
            return variance
        variance = self._checked(at, variance, of_levels, apart)
        if not self._moves:
            # Slow tones that each sensor has resolved can beat in their mixture, and pass for a
            # level that moves. So a move which the levels do not confirm stays within the bar.
            unconfirmed = min(apart / _CONTRADICTION**2, filtered.travels[at] ** 2)
            variance = max(variance, unconfirmed)
        # The levels need not wait for each other, so they may know of a change first.
        is_outrun = filtered.is_stalled or apart > _CONTRADICTION**2 * (variance + of_levels)
        if is_outrun or not self._is_usually_better(at):
            return max(variance, of_levels + apart)
        return variance

    def _checked(self, at: int, variance: float, of_levels: float, apart: float) -> float:
        """The sharper the levels are, the more they have to say of the filtered solution's bar."""
        if of_levels < _CAN_CHECK**2 * variance:
            least = max(apart, of_levels) / _REACH**2
        else:
            least = min(self._confirmed[at], of_levels)
            if of_levels < _CAN_WARN**2 * variance:
                least = max(least, (apart - of_levels) / _REACH**2)
        if self._is_comparable(at):  # it has not yet shown that it is much better
            least = max(least, of_levels / _MARGIN**2)
        return max(variance, least)
