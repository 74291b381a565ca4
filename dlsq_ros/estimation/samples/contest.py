"""The record of one unknown's two answers: which is the better, and how far it can be believed."""

import math
from collections import deque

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
#: The factor on the filtered solution's standard error, in the comparison, when it is late.
_LATE_PENALTY = 2.0
#: Answers further apart than this many standard errors contradict each other.
_CONTRADICTION = 4.0
#: Levels that contradict a far better answer this often are ignored. Each plate under a walker
#: comes to rest, so their levels follow every step, while their sum only swings about the weight.
_HABITUAL = 0.15
#: A bar or a distance that changes so many times between two reviews has leapt.
_LEAP = 5.0
#: A standard error under this share of y is rounding, and cannot be bettered.
_ROUNDING = 1e-6


class Contest:
    """It is reviewed every `period` seconds. With `moves`, y is expected to move."""

    def __init__(self, period: float, moves: bool) -> None:
        self._moves = moves
        self._weight = min(1.0, period / _COMPARED_OVER)
        #: Running means: of ln(the levels' error / the filtered solutions'), and of how often the
        #: answers contradict each other.
        self._advantage = self._contradicted = 0.0
        #: The standard error that each recent review confirmed, and the least as a variance.
        self._checks = deque([math.inf], maxlen=math.ceil(_CONFIRMED_FOR / period))
        self._confirmed = 0.0
        #: At the last two reviews: the levels' variance, plus the squared distance to their rival.
        self._spreads = deque([math.inf], maxlen=2)
        #: The filtered solution's, at the last review.
        self._reviewed_variance = 0.0
        #: Whether the levels' answer cannot be bettered, and whether it is about as good.
        self._is_exact = False
        self._is_comparable = True
        #: Whether the filtered solution has lately been the better one.
        self._is_usually_better = True

    def review(self, value: float, std: float, rival: float, rival_std: float, late: bool) -> None:
        """Takes the levels' answer, and its rival from the filtered solutions."""
        self._is_exact = std <= _ROUNDING * abs(value)
        if math.isfinite(rival_std) and not self._is_exact:
            penalty = _LATE_PENALTY if late else 1.0
            advantage = math.log(std / penalty / max(rival_std, 1e-3 * std))
            self._advantage += self._weight * (advantage - self._advantage)
            self._is_comparable = self._advantage < math.log(_COMPARABLE)
            self._is_usually_better = self._advantage > -math.log(_MARGIN)
        apart = abs(value - rival)
        contradicts = apart > _CONTRADICTION * math.hypot(std, rival_std)
        self._contradicted += self._weight * (contradicts - self._contradicted)
        self._note_check(std, rival_std, apart)
        self._spreads.append(std**2 + apart**2)
        self._reviewed_variance = rival_std**2 if math.isfinite(rival_std) else 0.0

    def prefers_filtered(self, apart: float, std: float, filtered: Filtered) -> bool:
        """`std` is the filtered solution's, which is so far `apart` from the levels' answer."""
        if std == math.inf or self._is_exact:
            return False
        # After a step the sensors' filters lag unequally, and understate their error.
        is_fresh = not (filtered.is_late or filtered.is_stalled)
        return self._is_usually_better or (is_fresh and apart > _CONTRADICTION * std)

    def raised(
        self, variance: float, of_levels: float, apart: float, travel: float, filtered: Filtered
    ) -> float:
        """The filtered solution's variance, inflated where the levels' answer disagrees with it.

        `of_levels` is their variance, and `apart` the squared distance to their answer.
        """
        least = self._reviewed_variance / _LEAP**2  # a bar that has just collapsed is unproven
        return max(least, self._against_the_levels(variance, of_levels, apart, travel, filtered))

    def _against_the_levels(
        self, variance: float, of_levels: float, apart: float, travel: float, filtered: Filtered
    ) -> float:
        if of_levels + apart > _LEAP**2 * (variance + self._spreads[0]):
            return of_levels + apart  # the levels have news that is still on its way to the filter
        is_habitual = self._contradicted > _HABITUAL and not self._is_comparable
        if is_habitual and not filtered.is_stalled:
            return variance
        variance = self._checked(variance, of_levels, apart)
        if not self._moves:
            # Slow tones that each sensor has resolved can beat in their mixture, and pass for a
            # level that moves. So a move which the levels do not confirm stays within the bar.
            variance = max(variance, min(apart / _CONTRADICTION**2, travel**2))
        # The levels need not wait for each other, so they may know of a change first.
        is_outrun = filtered.is_stalled or apart > _CONTRADICTION**2 * (variance + of_levels)
        if is_outrun or not self._is_usually_better:
            return max(variance, of_levels + apart)
        return variance

    def _note_check(self, levels_std: float, filtered_std: float, apart: float) -> None:
        is_check = self._is_comparable and levels_std < _CAN_CHECK * filtered_std
        self._checks.append(max(filtered_std, apart / _REACH) if is_check else math.inf)
        least = min(self._checks)
        self._confirmed = least**2 if least < math.inf else 0.0

    def _checked(self, variance: float, of_levels: float, apart: float) -> float:
        """The sharper the levels are, the more they have to say of the filtered solution's bar."""
        if of_levels < _CAN_CHECK**2 * variance:
            least = max(apart, of_levels) / _REACH**2
        else:
            least = min(self._confirmed, of_levels)
            if of_levels < _CAN_WARN**2 * variance:
                least = max(least, (apart - of_levels) / _REACH**2)
        if self._is_comparable:  # it has not yet shown that it is much better
            least = max(least, of_levels / _MARGIN**2)
        return max(variance, least)
