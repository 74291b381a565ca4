"""The recent values of one input, by their stamps, and what they say of the times between."""

import math
import statistics
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.arrays import LARGEST, Array
from ..timing.policy import STRETCH
from . import rotations

#: Seconds kept, counted back from the newest stamp, as in tf2.
KEPT = 10.0
#: Nothing is interpolated across a gap that is longer than both: seconds, and usual intervals.
_LONGEST_GAP = 0.25
MISSED_VALUES = 4
#: The usual interval is the median of so many. They are kept however old they are.
_INTERVALS = 9
#: Stamps this close, in seconds, are the same. A double holds an epoch time to a quarter of it.
_SAME = 1e-6
_MOST_KEPT = 200_000


class Brackets(NamedTuple):
    """For n stamps, the values (n, k) on either side, and the share (n, 1) of the way between.

    The share is NaN where the value is not known.
    """

    earlier: Array
    later: Array
    share: Array


class Timeline:
    """Each value is `size` numbers. With `hold`, it stands until the next."""

    def __init__(self, size: int, hold: bool = False) -> None:
        self._size = size
        self._hold = hold
        self.stamps: list[float] = []
        self._values: list[Sequence[float]] = []
        self._too_old = 0

    @classmethod
    def whole(cls, stamps: Array, values: Array, hold: bool) -> "Timeline":
        """Of a recording, however long: `values` (n, size)."""
        timeline = cls(values.shape[1], hold)
        rising, first = np.unique(stamps, return_index=True)
        timeline.stamps = rising.tolist()
        timeline._values = values[first].tolist()
        return timeline

    def add(self, stamp: float, value: Sequence[float]) -> None:
        """A late value is put in its place, and one with a known stamp is dropped."""
        stamps = self.stamps
        if not abs(stamp) < LARGEST or self._is_refused(stamp):
            return
        if not stamps or stamp > stamps[-1]:
            stamps.append(stamp)
            self._values.append(value)
            self._forget_old()
        elif stamps[place := bisect_left(stamps, stamp)] != stamp:
            stamps.insert(place, stamp)
            self._values.insert(place, value)

    def clear(self) -> None:
        del self.stamps[:], self._values[:]

    def interval(self) -> float:
        """The usual seconds between values of late; 0 until there are two."""
        return _usual_interval(self.stamps, len(self.stamps) - 1)

    def brackets(self, stamps: Array) -> Brackets:
        """`stamps` must rise."""
        if not self.stamps:
            unknown = np.full((len(stamps), self._size), math.nan)
            return Brackets(unknown, unknown, unknown[:, :1])
        first = max(0, bisect_right(self.stamps, stamps[0]) - 1)
        last = bisect_right(self.stamps, stamps[-1] + _SAME)
        known = np.array(self.stamps[first : last + 1])
        values = np.array(self._values[first : last + 1])
        earlier = np.maximum(known.searchsorted(stamps + _SAME) - 1, 0)
        since = stamps - known[earlier]
        stands = (since >= -_SAME) & (self._hold | (since <= _SAME))
        later = np.where(stands, earlier, np.minimum(earlier + 1, len(known) - 1))
        gap = known[later] - known[earlier]
        is_between = (since > 0) & (since < gap)
        if (is_long := gap > _LONGEST_GAP).any():
            usual = self._usual_intervals(first + later[is_long])
            is_between[is_long] &= gap[is_long] <= MISSED_VALUES * usual
        share = np.where(stands, 0.0, math.nan)
        np.divide(since, gap, out=share, where=is_between)
        return Brackets(values[earlier], values[later], share[:, None])

    def at(self, stamps: Array) -> Array:
        """(n, size), interpolated as numbers or as poses. NaN where the value is not known."""
        earlier, later, share = self.brackets(stamps)
        if self._size == rotations.POSE_SIZE:
            return rotations.between(earlier, later, share)
        return earlier + share * (later - earlier)

    def _usual_intervals(self, places: Array) -> Array:
        distinct, which = np.unique(places, return_inverse=True)
        return np.array([_usual_interval(self.stamps, one) for one in distinct.tolist()])[which]

    def _is_refused(self, stamp: float) -> bool:
        """Whether it is too old to keep. If several in a row are, their clock was set back."""
        if not self.stamps or stamp > self.stamps[-1] - (0.0 if self._hold else KEPT):
            self._too_old = 0
            return False
        self._too_old += 1
        if not self._hold and self._too_old < STRETCH:
            return True
        self.clear()
        return False

    def _forget_old(self) -> None:
        """In chunks, as deleting from the front of a list takes as long as the list is."""
        stamps = self.stamps
        if len(stamps) <= 2 * _INTERVALS:
            return
        if stamps[0] < stamps[-1] - 1.5 * KEPT or len(stamps) > _MOST_KEPT:
            old = max(bisect_left(stamps, stamps[-1] - KEPT) - 1, len(stamps) - _MOST_KEPT // 2)
            old = min(old, len(stamps) - _INTERVALS - 1)
            del stamps[:old], self._values[:old]


def _usual_interval(stamps: list[float], place: int) -> float:
    """Of those up to `place`, or just after it where there are too few before."""
    first = max(0, place - _INTERVALS)
    near = stamps[first : first + _INTERVALS + 1]
    steps = [later - earlier for earlier, later in pairwise(near)]
    return statistics.median_low(steps) if steps else 0.0
