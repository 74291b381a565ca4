"""Drops readings that now and then belong to something else: another channel, an echo, a flip.

No single reading shows that. But a load takes time to come and go, and stays long enough to be
weighed, where strays come in short runs with abrupt edges. So the sensor's past excursions say
which leaps to distrust. Such a leap is held back. It is dropped if the signal returns, and let
through if it outlasts them. A sensor that has made no excursion is never delayed.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..timing.gate import Timed
from .calibration import Calibration
from .runs import NEAR, Excursion, Runs, has_leaps
from .screen import EMPTY, FLEETING_SAMPLES, TWO_SOURCES, is_a_turn

#: Samples, and seconds. No load comes and goes within either.
_FLEETING = FLEETING_SAMPLES, 0.05
#: A load that stays for less than either can hardly be weighed.
_BRIEF = 11, 0.25
#: Excursions are forgotten after both of these, or when there are more than so many.
_MEMORY = 2000, 120.0
_MOST_KEPT = 32
#: A leap goes to an excursion's place if it ends within this share of that one's size.
_SAME_PLACE = 0.15
#: Strays to new places are expected after so many.
_FEWEST_SCATTERED = 2
#: Mean lengths to wait beyond the longest excursion. A real step is seldom to the strays' own
#: place, so waiting there costs little; it is also for at least so many samples.
_PATIENCE_ELSEWHERE = 5
_PATIENCE_THERE = 10
_LEAST_WAIT_THERE = 24
#: With over this share of the readings, strays may be the signal; until it is under the second.
_CONTESTED = 0.45
_SETTLED = 0.36
_FEWEST_RUNS_TO_CONTEST = 12
#: So many samples with no leap end a contest too.
_CALM = 200
#: A place is the strays' own if it has this share of the known excursions, or the latest.
_USUAL = 0.25


class Wait(NamedTuple):
    """For how many samples a leap is surely a stray, and for how many it may be one."""

    sure: int = 0
    longest: int = 0
    #: Whether it is to a place that strays have come from.
    is_known: bool = False


class Strays:
    """Works on raw readings. `period` is their turn or 0, and `zero` what an empty scale reads.

    With `flips`, a leap by half a turn is distrusted from the start, as a bearing's is.
    """

    def __init__(self, period: float = 0.0, zero: float = 0.0, flips: bool = False) -> None:
        self._period = period
        self._zero = zero
        self._flips = flips
        self._runs = Runs(period)
        self._excursions: deque[Excursion] = deque(maxlen=_MOST_KEPT)
        self._wait = Wait()
        #: The last reading that was let through, and its change from the one before.
        self._kept = math.nan
        self._change = 0.0
        self.held: list[Timed] = []
        self.dropped = 0
        self.doubt = ""

    @property
    def rival(self) -> float:
        """How far off the held readings are, once they may as well be a real step; else 0."""
        if len(self.held) <= max(0, self._wait.sure):
            return 0.0
        return self._runs.apart(self.held[-1].raw, self._kept)

    def admit(self, sample: Timed) -> list[Timed]:
        """The samples that may pass now, in their order."""
        runs = self._runs
        length = runs.add(sample.stamp, sample.raw)
        if length == 2:
            self._learn()
        if self.held and self._is_back(sample.raw):
            self._drop_the_held()
        if not self.held and not (change := runs.apart(sample.raw, self._kept)) > runs.limit:
            if length > _CALM:
                self.doubt = ""
            self._keep(sample.raw, change)
            return [sample]
        if length == 1 or not self.held:
            self._begin_a_run(sample)
        self.held.append(sample)
        return self._release() if len(self.held) > self._wait.longest else []

    def _begin_a_run(self, sample: Timed) -> None:
        wait = self._wait_for(sample)
        if self._wait.is_known and not wait.is_known:  # the signal moved during a run of strays
            self._drop_the_held()
        if not self.held:
            self._wait = wait

    def _drop_the_held(self) -> None:
        self.dropped += len(self.held)
        self.held = []

    def _release(self) -> list[Timed]:
        """The signal has really moved. If it clearly rests somewhere, strays are still dropped."""
        apart = self._runs.apart
        held = self.held
        by_offset = sorted(held, key=lambda one: self._runs.offset(one.raw, held[0].raw))
        middle = by_offset[len(held) // 2].raw
        distances = [apart(one.raw, middle) for one in held]
        passed = held
        if 2 * sum(distance <= self._runs.limit for distance in distances) > len(held):
            far = max(NEAR * apart(middle, self._kept), 2 * self._runs.limit)
            passed = [one for one, distance in zip(held, distances, strict=True) if distance < far]
        self.dropped += len(held) - len(passed)
        self.held = []
        for sample in passed:
            self._keep(sample.raw, apart(sample.raw, self._kept))
        return passed

    def _keep(self, value: float, change: float) -> None:
        self._kept = value
        self._change = change
        self._runs.note_change(change, value)

    def _learn(self) -> None:
        if len(self._runs.runs) < 3 or (found := self._runs.excursion()) is None:
            return
        low, high = sorted((found.home, found.place))
        # Dropping the far side of a wrap would bias the angle. The screen asks for `period`.
        if self._period or not is_a_turn(low, high, self._runs.limit):
            self._excursions.append(found)

    def _is_back(self, value: float) -> bool:
        apart = self._runs.apart
        reach = min(apart(one.raw, self._kept) for one in (self.held[0], self.held[-1]))
        return apart(value, self._kept) < NEAR * reach

    def _wait_for(self, sample: Timed) -> Wait:
        """For the run that begins with this sample."""
        value = sample.raw
        self._forget_before(sample.stamp)
        if not (self._excursions or self._flips):
            return Wait()
        size = self._runs.apart(value, self._kept)
        is_abrupt = self._change < NEAR * size
        if not (is_abrupt or NEAR * size > self._runs.limit):  # the signal is only speeding up
            return Wait()
        wait = self._wait_at_its_place(value, size)
        if wait.longest:
            lead = self._lead_over(value, wait.longest)
            return Wait(min(wait.sure, lead), min(wait.longest, lead + _BRIEF[0]), is_known=True)
        return self._wait_elsewhere(size) if is_abrupt else Wait()

    def _wait_at_its_place(self, value: float, size: float) -> Wait:
        known = self._excursions
        alike = [one for one in known if self._is_like(one, self._kept, value)]
        if self._is_a_flip(size):
            wait = _wait_after(_family(alike, 4), _PATIENCE_THERE, _LEAST_WAIT_THERE)
            return wait._replace(sure=max(wait.sure, _BRIEF[0]))
        if not alike or (len(alike) < _USUAL * len(known) and alike[-1] is not known[-1]):
            return Wait()
        if self._is_empty(value, size) or self._is_empty(self._kept, size):
            return _wait_if_fleeting(alike)
        return _wait_if_brief(alike)

    def _wait_elsewhere(self, size: float) -> Wait:
        """If the strays do not keep to one place, any leap of about their size may be one."""
        known = list(self._excursions)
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
        return miss < _SAME_PLACE * abs(offset) + runs.limit / 2 < runs.apart(place, home)

    def _is_a_flip(self, leap: float) -> bool:
        return self._flips and leap > (1 - _SAME_PLACE) * self._period / 2

    def _is_empty(self, value: float, leap: float) -> bool:
        return not self._period and abs(value - self._zero) < EMPTY * leap

    def _lead_over(self, value: float, longest: int) -> int:
        """By how many samples the other readings outnumber those near `value`. Sets `doubt`.

        A stay there that was longer than `longest` was real, and does not count.
        """
        apart = self._runs.apart
        reach = 2 * NEAR * apart(value, self._kept)
        *runs, _ = self._runs.runs
        if self._is_a_flip(apart(value, self._kept)):  # earlier bearings say nothing of this one
            runs = [run for run in runs if not reach / 8 < apart(run.last, value) < 15 / 8 * reach]
        there = elsewhere = 0
        for run in runs:
            if apart(run.last, value) > reach:
                elsewhere += run.count
            elif run.count <= longest:
                there += run.count
        if len(runs) >= _FEWEST_RUNS_TO_CONTEST:
            share = min(there, elsewhere) / (there + elsewhere)
            self.doubt = TWO_SOURCES if share > (_SETTLED if self.doubt else _CONTESTED) else ""
        return elsewhere - there

    def _forget_before(self, stamp: float) -> None:
        samples, seconds = _MEMORY
        known = self._excursions
        while known and known[0].number + samples < self._runs.count:
            if known[0].ended_at + seconds > stamp:
                return
            known.popleft()


def strays_of(calibration: Calibration, is_bearing: bool = False) -> Strays:
    period = calibration.period or is_bearing * math.tau / abs(calibration.scale)
    return Strays(period, -calibration.offset / calibration.scale, flips=is_bearing)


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
    """Where real loads leap too, only what no load could do lengths as evidence."""
    family = _family(excursions, 2)
    is_proven = family and _is_within(family[0], _FLEETING)
    return _wait_after(family, _PATIENCE_ELSEWHERE) if is_proven else Wait()


def _wait_if_brief(excursions: list[Excursion]) -> Wait:
    """Like packs stay equally long. Brief excursions that do so may be either."""
    family = _family(excursions, 4)
    if not (family and _is_within(family[0], _BRIEF)):
        return Wait()
    wait = _wait_after(family, _PATIENCE_THERE, _LEAST_WAIT_THERE)
    if _is_within(family[0], _FLEETING) or family[-1].length >= 2 * family[0].length:
        return wait
    return wait._replace(sure=0) if family[0].length <= _BRIEF[0] else Wait()


def find_strays(stamps: Array, values: Array, new_strays: Callable[[], Strays] = Strays) -> Array:
    """A mask (n,) of those in a recording. It is read both ways, to find the first ones too."""
    if not has_leaps(values):
        return np.zeros(len(values), dtype=bool)
    forwards = _dropped_by(new_strays(), stamps, values)
    return forwards | _dropped_by(new_strays(), -stamps[::-1], values[::-1])[::-1]


def _dropped_by(strays: Strays, stamps: Array, values: Array) -> Array:
    is_dropped = np.ones(len(values), dtype=bool)
    for number, (stamp, value) in enumerate(zip(stamps.tolist(), values.tolist(), strict=True)):
        for kept in strays.admit(Timed(number, stamp, value)):
            is_dropped[int(kept.arrival)] = False
    is_dropped[len(values) - len(strays.held) :] = False
    return is_dropped
