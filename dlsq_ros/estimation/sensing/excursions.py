"""What a sensor's past excursions say about its next leap: for how long to distrust it.

A load takes time to come and go, and stays long enough to be weighed. Like loads stay equally
long. Strays come in short runs of any length, and mostly from one place.
"""

import math
from collections import deque
from typing import NamedTuple

from ..rejection.spectral.outliers import USUAL_BURST
from .runs import NEAR, Excursion, Runs
from .screen import EMPTY, FLEETING_SAMPLES, is_a_turn

#: Samples, and seconds. No load comes and goes within either.
_FLEETING = FLEETING_SAMPLES, 0.05
#: A load that stays for less than either can hardly be weighed.
_BRIEF = 11, 0.25
#: Excursions are forgotten after both of these, or when there are more than so many.
_MEMORY = 2000, 120.0
_MOST_KEPT = 32
#: A leap goes to an excursion's place if it ends within this share of that one's size.
_SAME_PLACE = 0.15
#: An excursion says nothing of a leap that is so many times as large.
_LARGER = 8.0
#: Strays to new places are expected after so many.
_FEWEST_SCATTERED = 2
#: Mean lengths to wait beyond the longest excursion. A real step is seldom to the strays' own
#: place, so waiting there costs little; it is also for at least so many samples.
_PATIENCE_ELSEWHERE = 5
_PATIENCE_THERE = 10
_LEAST_WAIT_THERE = 24
#: Each length in a family of excursions is at most about so many times the one before.
_TIGHTLY = 2
_LOOSELY = 4
#: Spikes are rare if they are under this share of the samples.
_RARE = 0.07
#: A place is the strays' own if it has this share of the known excursions, or the latest.
_USUAL = 0.25
#: With over this share of the readings, strays may be the signal; until it is under the second.
_CONTESTED = 0.45
_SETTLED = 0.36
_FEWEST_RUNS_TO_CONTEST = 12


class Wait(NamedTuple):
    """For how many samples a leap is surely a stray, and for how many it may be one."""

    sure: int = 0
    longest: int = 0
    #: Whether it is to a place that strays have come from.
    is_known: bool = False


class Excursions:
    """`zero`, `flips` and `passes_spikes` are those of `Strays`."""

    def __init__(self, runs: Runs, zero: float, flips: bool, passes_spikes: bool) -> None:
        self._passes_spikes = passes_spikes
        self._runs = runs
        self._zero = zero
        self._flips = flips
        self._known: deque[Excursion] = deque(maxlen=_MOST_KEPT)
        #: Whether two places have about equal shares of the readings.
        self.is_contested = False

    def learn(self) -> None:
        """Call when a run has got its second sample."""
        runs = self._runs
        if len(runs.runs) < 3 or (found := runs.excursion()) is None:
            return
        low, high = sorted((found.home, found.place))
        # Dropping the far side of a wrap would bias the angle. The screen asks for `period`.
        if runs.period or not is_a_turn(low, high, runs.limit):
            self._known.append(found)

    def wait_for(self, stamp: float, home: float, place: float, change_before: float) -> Wait:
        """For a leap from `home` to `place`."""
        self._forget_before(stamp)
        if not (self._flips or self._has_evidence()):
            return Wait()
        size = self._runs.apart(place, home)
        is_abrupt = change_before < NEAR * size
        is_large = NEAR * size > self._runs.limit and change_before < size / 2
        if not (is_abrupt or is_large):  # the signal speeds up, or is back from a leap that passed
            return Wait()
        wait = self._wait_at_its_place(home, place, size)
        if wait.longest:  # but what has had most of the readings is no stray
            lead = self._lead_over(home, place, wait.longest)
            return Wait(min(wait.sure, lead), min(wait.longest, lead + _BRIEF[0]), is_known=True)
        return self._wait_elsewhere(size) if is_abrupt else Wait()

    def _has_evidence(self) -> bool:
        known = self._known
        if not (known and self._passes_spikes):
            return bool(known)
        brief = [one.length for one in known if _is_within(one, _BRIEF)]
        samples = max(self._runs.count - known[0].number, 1 / _RARE**2)
        return max(brief, default=0) > USUAL_BURST or sum(brief) > _RARE * samples

    def _wait_at_its_place(self, home: float, place: float, size: float) -> Wait:
        known = self._known
        alike = [one for one in known if self._is_like(one, home, place)]
        if self._is_a_flip(size):
            wait = _wait_after(_family(alike, _LOOSELY), _PATIENCE_THERE, _LEAST_WAIT_THERE)
            return wait._replace(sure=max(wait.sure, _BRIEF[0]))
        if not alike or (len(alike) < _USUAL * len(known) and alike[-1] is not known[-1]):
            return Wait()
        if self._is_empty(place, size) or self._is_empty(home, size):
            return _wait_if_fleeting(alike)
        return _wait_if_brief(alike)

    def _wait_elsewhere(self, size: float) -> Wait:
        """If the strays do not keep to one place, any leap of about their size may be one."""
        known = list(self._known)
        unlike = (
            [one for one in known if not self._is_like(one, last.home, last.place)]
            for last in known[-2:]
        )
        others = min(unlike, key=len, default=[])
        sizes = [self._runs.apart(one.place, one.home) for one in others]
        if len(sizes) < _FEWEST_SCATTERED or not NEAR * min(sizes) < size < max(sizes) / NEAR:
            return Wait()
        return _wait_if_fleeting(others)

    def _is_like(self, excursion: Excursion, home: float, place: float) -> bool:
        """Another object is at the same place each time. A longer path adds the same length."""
        runs = self._runs
        offset = runs.offset(excursion.place, excursion.home)
        miss = min(runs.apart(place, excursion.place), runs.apart(place - home, offset))
        size = runs.apart(place, home)
        return miss < _SAME_PLACE * abs(offset) + runs.limit / 2 < size < _LARGER * abs(offset)

    def _is_a_flip(self, leap: float) -> bool:
        return self._flips and leap > (1 - _SAME_PLACE) * self._runs.period / 2

    def _is_empty(self, value: float, leap: float) -> bool:
        return not self._runs.period and abs(value - self._zero) < EMPTY * leap

    def _lead_over(self, home: float, place: float, longest: int) -> int:
        """By how many samples the other readings outnumber those at `place`. Notes a contest.

        A stay there that was longer than `longest` was real, and does not count.
        """
        apart = self._runs.apart
        size = apart(place, home)
        *runs, _ = self._runs.runs
        if self._is_a_flip(size):  # bearings to where the target was say nothing of this one
            runs = [
                run
                for run in runs
                if min(apart(run.last, home), apart(run.last, place)) < size * NEAR / 4
            ]
        there = elsewhere = 0
        for run in runs:
            if apart(run.last, place) > size / 2:
                elsewhere += run.count
            elif run.count <= longest:
                there += run.count
        if len(runs) >= _FEWEST_RUNS_TO_CONTEST:
            share = _SETTLED if self.is_contested else _CONTESTED
            self.is_contested = min(there, elsewhere) > share * (there + elsewhere)
        return elsewhere - there

    def _forget_before(self, stamp: float) -> None:
        samples, seconds = _MEMORY
        known = self._known
        while known and known[0].number + samples < self._runs.count:
            if known[0].ended_at + seconds > stamp:
                return
            known.popleft()


def _is_within(excursion: Excursion, limits: tuple[int, float]) -> bool:
    return excursion.length <= limits[0] or excursion.seconds < limits[1]


def _family(excursions: list[Excursion], ratio: int) -> list[Excursion]:
    """The shortest, and those whose lengths follow on from it. Far longer ones were loads."""
    family: list[Excursion] = []
    for one in sorted(excursions, key=lambda one: one.length):
        if family and one.length > ratio * (family[-1].length + 2):
            break
        family.append(one)
    return family


def _wait_after(family: list[Excursion], patience: int, least: int = 0) -> Wait:
    lengths = [one.length for one in family] or [0]
    longest = lengths[-1] + math.ceil(patience * sum(lengths) / len(lengths))
    return Wait(lengths[-1], max(longest, least))


def _wait_if_fleeting(excursions: list[Excursion]) -> Wait:
    """Where real loads leap too, only what no load could do counts as evidence."""
    family = _family(excursions, _TIGHTLY)
    is_proven = family and _is_within(family[0], _FLEETING)
    return _wait_after(family, _PATIENCE_ELSEWHERE) if is_proven else Wait()


def _wait_if_brief(excursions: list[Excursion]) -> Wait:
    """Like packs stay equally long. Brief excursions that do so may be either."""
    family = _family(excursions, _LOOSELY)
    if not (family and _is_within(family[0], _BRIEF)):
        return Wait()
    wait = _wait_after(family, _PATIENCE_THERE, _LEAST_WAIT_THERE)
    if _is_within(family[0], _FLEETING) or family[-1].length >= 2 * family[0].length:
        return wait
    return wait._replace(sure=0) if family[0].length <= _BRIEF[0] else Wait()
