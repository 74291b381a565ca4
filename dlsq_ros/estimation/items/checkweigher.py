"""From the solutions of the raw samples to one result for each item."""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import EMPTY, Array
from .history import History
from .pulses import Pulses, is_a_knock
from .stays import Stay, StayFinder
from .weighing import Weighed, Weigher

TOO_BRIEF = "too brief: the load did not come to rest"
TWO_AT_ONCE = "two on at once"
SAMPLES_MISSING = "samples are missing"

#: A gap in the samples of this share of a stay could hide the change from one item to the next,
#: if the stay is also this many times as long as usual.
_LONG_GAP = 0.25
_LONGER = 1.5
#: A load that is on for this share of the usual stay is an item, and no foot or hand.
_LIKE_AN_ITEM = 0.5


class Passage(NamedTuple):
    """One item. Its times are those of the samples."""

    start: float
    end: float
    #: None if it could not be weighed, for this reason.
    weighed: Weighed | None
    reason: str = ""
    #: Of each column over the stay, counted from empty, if it could not be weighed.
    mean: Array = EMPTY


class Checkweigher:
    """`column` is the unknown that shows an item, by being `above` the threshold."""

    def __init__(self, dimension: int, column: int, above: float) -> None:
        self._column = column
        self._above = above
        self._history = History(dimension)
        self._stays = StayFinder(self._history, column, above)
        self._weigher = Weigher(column, above)
        self._pulses = Pulses()
        #: The latest faults, each with the times of its first and its last sample.
        self._faults: deque[tuple[str, float, float]] = deque(maxlen=16)
        self._time = -math.inf

    def take(
        self, times: Iterable[float], solutions: Iterable[ArrayLike], fault: str = ""
    ) -> list[Passage]:
        """The items that these samples complete. `fault` says why they cannot be trusted."""
        items = []
        for time, solution in zip(times, solutions, strict=True):
            if time > self._time:
                self._store(time, solution, fault)
                items += self._finished()
        return items

    def _store(self, time: float, solution: ArrayLike, fault: str) -> None:
        on_since = self._stays.on_since
        self._history.append(time, solution, needed_from=time if on_since is None else on_since)
        if fault:
            goes_on = self._faults and self._faults[-1][::2] == (fault, self._time)
            since = self._faults.pop()[1] if goes_on else time
            self._faults.append((fault, since, time))
        self._time = time

    def _finished(self) -> list[Passage]:
        items = []
        smoothing = self._stays.smoothing
        stay = self._stays.advance()
        if self._pulses.waiting and self._stays.smoothing > smoothing:
            # The scale rings more than was known, so those pulses may be the swings of one stay.
            self._stays.look_again(self._pulses.take_back())
        elif stay:
            items += self._judge(stay)
        if self._pulses.waiting:
            on_since = self._stays.on_since
            empty_until = self._stays.seen_to if on_since is None else on_since
            items += self._too_brief(self._pulses.alone(empty_until))
        return items

    def _judge(self, stay: Stay) -> list[Passage]:
        times, values = self._history.between(stay.start, stay.released)
        weighed = self._weigher.weigh(times, values, self._stays.empty)
        if weighed is None and stay.duration < _LIKE_AN_ITEM * self._stays.usual_duration:
            self._pulses.add(stay)
            return []
        if weighed is None:
            return self._too_brief([*self._pulses.before(stay), stay])
        if weighed.estimate[self._column] <= self._above:  # only its ringing was above
            return []
        items = [*self._too_brief(self._pulses.before(stay)), self._item(stay, weighed)]
        if items[-1].weighed:
            self._stays.learn(stay, weighed.ringing)
        return items

    def _item(self, stay: Stay, weighed: Weighed) -> Passage:
        if fault := self._fault_in(stay):
            return self._unweighed(stay, fault)
        is_usual = stay.duration < _LONGER * self._stays.usual_duration < math.inf
        if not is_usual and self._has_long_gap(stay):
            return self._unweighed(stay, SAMPLES_MISSING)
        if weighed.has_second_load:
            return self._unweighed(stay, TWO_AT_ONCE)
        return Passage(stay.start, stay.end, weighed)

    def _too_brief(self, pulses: list[Stay]) -> list[Passage]:
        items = []
        for pulse in pulses:
            reach = 2 * pulse.duration
            times, values = self._history.between(pulse.start - reach, pulse.released + reach)
            if not is_a_knock(pulse, times, values[:, self._column] - self._stays.empty):
                reason = SAMPLES_MISSING if self._has_long_gap(pulse) else TOO_BRIEF
                items.append(self._unweighed(pulse, self._fault_in(pulse) or reason))
        return items

    def _unweighed(self, stay: Stay, reason: str) -> Passage:
        mean = self._history.between(stay.start, stay.released)[1].mean(axis=0)
        mean[self._column] -= self._stays.empty
        return Passage(stay.start, stay.end, None, reason, mean)

    def _fault_in(self, stay: Stay) -> str:
        for fault, first, last in self._faults:
            if first <= stay.released and last >= stay.start:
                return fault
        return ""

    def _has_long_gap(self, stay: Stay) -> bool:
        steps = np.diff(self._history.between(stay.start, stay.released)[0])
        return bool(len(steps) and steps.max() > max(_LONG_GAP * stay.duration, 3 * steps.min()))
