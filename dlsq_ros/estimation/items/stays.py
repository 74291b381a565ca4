"""Finds each stay of a load above the threshold, with no photo eye."""

import math
from collections import deque
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from .history import RECENT, History
from .smoothing import LIGHTEST, quietening_kernel

#: Shares of the way from empty to the threshold: a stay ends below the first, and the smoothed
#: load may swing below empty by the second.
_RELEASE = 0.5
_UNDERSHOOT = 0.5
#: A dip that is shorter than both of these does not end a stay: a knock can cause one.
_DIP_SHARE = 0.1
_DIP_SECONDS = 0.05
#: Samples between two reviews of the empty level and the smoothing.
_REVIEW_EVERY = 200
#: As a share of the usual stay.
_LONGEST_KERNEL = 0.6


class Stay(NamedTuple):
    #: When the smoothed load rose above the threshold, and when it was last there.
    start: float
    end: float
    #: When it fell near enough to empty for the stay to be over.
    released: float

    @property
    def duration(self) -> float:
        return self.released - self.start


class StayFinder:
    """Finds when the load, one column of `history`, rises over `above` and falls again."""

    def __init__(self, history: History, column: int, above: float) -> None:
        self._history = history
        self._column = column
        self._above = above
        #: The load on an empty scale. It need not be zero.
        self.empty = 0.0
        #: The time up to which stays have been looked for, and the start of the present one.
        self.seen_to = -math.inf
        self.on_since: float | None = None
        self._last_above = -math.inf
        self._released = math.inf
        self._reversed_kernel = LIGHTEST
        self._least_expected = -math.inf
        self._until_review = len(LIGHTEST)
        self._ringing = 0j
        self._weighed: deque[Stay] = deque(maxlen=3)

    def learn(self, stay: Stay, ringing: complex) -> None:
        """From a stay that was weighed. `ringing` is its dominant discrete-time pole, or 0."""
        self._weighed.append(stay)
        self._ringing = ringing or self._ringing

    @property
    def smoothing(self) -> int:
        """The length of the kernel, in samples."""
        return len(self._reversed_kernel)

    @property
    def usual_duration(self) -> float:
        """Of the last few stays that were weighed; infinite before the first."""
        return median(one.duration for one in self._weighed) if self._weighed else math.inf

    def look_again(self, since: float) -> None:
        """Forget what was seen from then on."""
        self.seen_to, self.on_since = math.nextafter(since, -math.inf), None

    def advance(self) -> Stay | None:
        """Call after each new sample. Returns a stay if one is now over."""
        times = self._history.times
        self._until_review -= 1
        if len(times) < len(self._reversed_kernel):
            return None
        latest = self._smoothed(len(times))
        if self._until_review <= 0 or latest < self._least_expected:
            self._review()
            latest = self._smoothed(len(times))
        # The kernel is centred, so it looks as far behind the newest sample as half its length.
        half = len(self._reversed_kernel) // 2
        newest = len(times) - 1 - half
        first = max(half, int(times.searchsorted(self.seen_to, side="right")))
        for at in range(first, newest + 1):  # more than one only after a change of kernel
            load = latest if at == newest else self._smoothed(at + half + 1)
            if stay := self._step(times.item(at), load):
                return stay
        return None

    def _smoothed(self, stop: int) -> float:
        kernel = self._reversed_kernel
        return float(kernel.dot(self._history.values[stop - len(kernel) : stop, self._column]))

    def _step(self, time: float, load: float) -> Stay | None:
        self.seen_to = time
        if load > self._above:
            self._last_above, self._released = time, math.inf
            if self.on_since is None:
                self.on_since = time
        elif self.on_since is not None:
            if load < self._release:
                self._released = min(self._released, time)
            start, end = self.on_since, self._last_above
            if time >= max(self._released, end + _longest_dip(end - start)):
                self.on_since = None
                return Stay(start, end, self._released)
        return None

    @property
    def _release(self) -> float:
        return self.empty + _RELEASE * (self._above - self.empty)

    def _review(self) -> None:
        times = self._history.times[-RECENT // 2 :]
        load = self._history.values[-RECENT // 2 :, self._column]
        unloaded = load[load < self._above]
        if len(unloaded) >= len(LIGHTEST):
            self.empty = max(0.0, float(np.median(unloaded)))  # ringing would drag it below
        allowed = _UNDERSHOOT * (self._above - self.empty)

        since = self._weighed[0].start if len(self._weighed) == self._weighed.maxlen else -math.inf
        load = load[np.searchsorted(times, since) :]
        rate = (len(times) - 1) / (times[-1] - times[0])
        shortest_gap = _longest_dip(self.usual_duration) * rate
        longest = self._longest_kernel(rate)
        kernel = quietening_kernel(load - self.empty, allowed, self._ringing, longest, shortest_gap)
        self._reversed_kernel = kernel[::-1].copy()
        # Where no kernel is good enough, only a swing worse than those so far is news.
        lowest = np.convolve(load, kernel, mode="valid").min()
        self._least_expected = self.empty - max(allowed, 1.2 * (self.empty - lowest))
        self._until_review = min(_REVIEW_EVERY, len(times))

    def _longest_kernel(self, rate: float) -> float:
        """In samples. A longer one would join one item to the next."""
        gaps = (later.start - one.released for one, later in pairwise(self._weighed))
        # Those gaps were seen through the present kernel, which shortened them.
        shortest_gap = min(gaps, default=math.inf) * rate + self.smoothing / 2
        return min(_LONGEST_KERNEL * self.usual_duration * rate, shortest_gap)


def _longest_dip(stay: float) -> float:
    return min(_DIP_SHARE * stay, _DIP_SECONDS)
