"""Cuts a signal into runs wherever it leaps, and finds its excursions with hindsight.

An excursion leaps away from a smooth signal, stays for a while, and leaps back.
"""

import math
from bisect import bisect_right
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array

#: Two values are at one place if they are apart by under this share of the leap to it.
NEAR = 0.25

#: A leap is this many times the mean change between samples: five standard deviations.
_LEAP = 6.3
#: Noise stays under this many times the lowest fifth of its changes.
_OVER_LOWEST_FIFTH = 16.0
#: The changes that the limit is found from: at least, at most, and between two updates.
_FEWEST_CHANGES = 5
_MOST_CHANGES = 64
_CHANGES_BETWEEN_UPDATES = 24
#: An excursion must go this many leaps far, so that the tail of the noise is never one.
_FAR = 1.3
_LONGEST_CREST = 3
#: Changes within this factor are the same. A reading of more counts than so many has digits.
_SAME = 1.01
_FEW_COUNTS = 5
#: Runs that are kept; that one excursion may consist of; and that vote on which side is home.
_RUNS_KEPT = 96
_RUNS_AWAY = 5
_RUNS_VOTING = 32


@dataclass(slots=True)
class Run:
    stamp: float
    first: float
    last: float
    count: int = 1
    #: Between its last two samples.
    change: float = math.inf


class Excursion(NamedTuple):
    #: The value that the signal left, and the one that it leapt to.
    home: float
    place: float
    length: int
    seconds: float
    #: The stamp of the first sample after it, and that sample's number.
    ended_at: float
    number: int


class Runs:
    """`period` is the turn at which the values wrap, or 0."""

    def __init__(self, period: float) -> None:
        self.period = period
        self._changes: deque[float] = deque(maxlen=_MOST_CHANGES)
        self._until_update = _FEWEST_CHANGES
        #: A greater change than this is a leap.
        self.limit = math.inf
        self.runs: deque[Run] = deque(maxlen=_RUNS_KEPT)
        self.count = 0

    def offset(self, value: float, origin: float) -> float:
        """value - origin, the short way round."""
        return math.remainder(value - origin, self.period) if self.period else value - origin

    def apart(self, one: float, other: float) -> float:
        return abs(math.remainder(one - other, self.period) if self.period else one - other)

    def add(self, stamp: float, value: float) -> int:
        """Returns the length of the run that the sample belongs to, which is 1 after a leap."""
        self.count += 1
        if self.runs:
            run = self.runs[-1]
            if (change := self.apart(value, run.last)) <= self.limit:
                run.last = value
                run.change = change
                run.count += 1
                return run.count
        self.runs.append(Run(stamp, value, value))
        return 1

    def note_change(self, change: float, latest: float) -> None:
        """Takes the change to the `latest` sample that was kept, from the one before.

        Repeats come of a coarse or a slow converter, and say nothing of its noise.
        """
        if not change > 0:
            return
        self._changes.append(change)
        self._until_update -= 1
        if not self._until_update:
            if self.limit == math.inf:  # the first run was never checked for leaps
                self.runs.clear()
            self._until_update = min(len(self._changes) // 2, _CHANGES_BETWEEN_UPDATES)
            self.limit = _least_leap(sorted(self._changes), latest)

    def excursion(self) -> Excursion | None:
        """The one that ended with the latest leap, if any."""
        *earlier, back = list(self.runs)[-_RUNS_VOTING:]
        for at in reversed(range(max(0, len(earlier) - 1 - _RUNS_AWAY), len(earlier) - 1)):
            left, away = earlier[at], earlier[at + 1 :]
            if self._returns(left, away, back) and self._is_home(left.last, away[0].first, earlier):
                count = sum(run.count for run in away)
                seconds = back.stamp - away[0].stamp
                return Excursion(left.last, away[0].first, count, seconds, back.stamp, self.count)
        return None

    def _returns(self, left: Run, away: list[Run], back: Run) -> bool:
        """Ringing leaps too, but is not smooth on both sides, and passes through its middle."""
        reach = min(self.apart(end, left.last) for run in away for end in (run.first, run.last))
        roughness = max(left.change, self.apart(back.first, left.last), back.change)
        # Two crests of a fast swing can look smooth by chance. A longer run cannot.
        allowed = NEAR if left.count > _LONGEST_CREST else NEAR / 3
        return reach > _FAR * self.limit and roughness < allowed * reach

    def _is_home(self, home: float, place: float, runs: list[Run]) -> bool:
        """Of two values that take turns, home is the one with clearly more of the samples."""
        reach = 2 * NEAR * self.apart(place, home)
        at_home = sum(run.count for run in runs if self.apart(run.last, home) < reach)
        at_place = sum(run.count for run in runs if self.apart(run.last, place) < reach)
        return at_home > 1.2 * at_place


def has_leaps(values: Array) -> bool:
    """A quick look at a whole recording: whether any change could begin an excursion."""
    changes = np.abs(np.diff(values))
    changes = np.sort(changes[changes > 0])
    if len(changes) < _FEWEST_CHANGES:
        return False
    spread_evenly = changes[:: math.ceil(len(changes) / 1000)].tolist()
    return bool(changes[-1] > _FAR * _least_leap(spread_evenly, float(values[-1])))


def _least_leap(changes: list[float], value: float) -> float:
    """`changes` rise. Most of them may be leaps. `value` is any one of the readings."""
    least = changes[0]
    if changes[-1] < _SAME * least and not _may_be_one_count(least, value):
        return NEAR * least
    # A quiet converter flickers by one count so seldom that leaps can be nearly all its changes.
    small = changes[len(changes) // 5]
    flickers = changes[1] < _SAME * least and small > _OVER_LOWEST_FIFTH * least
    if flickers and changes[4 * len(changes) // 5] < (1 + NEAR) * small:
        small = least
    ordinary = changes[: bisect_right(changes, _OVER_LOWEST_FIFTH * small)]
    return _LEAP * sum(ordinary) / len(ordinary)


def _may_be_one_count(change: float, value: float) -> bool:
    """Whether a sensor that only ever changes by this much is flickering in its last digit."""
    counts = value / change
    return abs(counts) > _FEW_COUNTS or abs(counts - round(counts)) < _SAME - 1
