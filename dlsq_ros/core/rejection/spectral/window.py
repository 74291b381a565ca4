"""The latest samples, in bounded memory."""

import math
from array import array
from bisect import bisect_left, bisect_right

import numpy as np

from ...arrays import Array

DEFAULT_SECONDS = 20.0
DEFAULT_SAMPLES = 200
MOST_SAMPLES = 32_768


class Window:
    """The last `seconds`; if None, the longer of the default seconds and samples."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds = seconds
        #: How many samples it held when one last had to leave; 0 until then.
        self.capacity = 0
        self._times, self._values = array("d"), array("d")

    def append(self, time: float, value: float) -> None:
        if len(self._times) > 1 and time - self._times[-1] > self._longest_gap():
            self.capacity = 0
            self._drop(len(self._times))
        self._times.append(time)
        self._values.append(value)
        if len(self._times) >= 2 * MOST_SAMPLES:
            self._trim()

    def snapshot(self) -> tuple[Array, Array]:
        """Copies of the times and values."""
        self._trim()
        return np.array(self._times), np.array(self._values)

    def since(self, time: float) -> list[tuple[float, float]]:
        first = bisect_right(self._times, time)
        return list(zip(self._times[first:], self._values[first:], strict=True))

    def __len__(self) -> int:
        return len(self._times)

    @property
    def span(self) -> float:
        return self._times[-1] - self._times[0]

    def filled(self) -> float:
        """The share of its length that it holds."""
        count = len(self._times)
        if self._seconds is None:
            share = min(self.span / DEFAULT_SECONDS, count / DEFAULT_SAMPLES)
        else:
            share = self.span / self._seconds
        return max(share, count / MOST_SAMPLES, count / (self.capacity or math.inf))

    def forget_before(self, time: float) -> None:
        self._drop(bisect_left(self._times, time))

    def _longest_gap(self) -> float:
        """Samples from before a longer outage say nothing about the phases after it."""
        usual = self.span / (len(self._times) - 1)
        return max((self._seconds or DEFAULT_SECONDS) / 2, DEFAULT_SAMPLES / 2 * usual)

    def _trim(self) -> None:
        count = len(self._times)
        expired = bisect_left(self._times, self._times[-1] - (self._seconds or DEFAULT_SECONDS))
        if self._seconds is None:
            expired = min(expired, count - DEFAULT_SAMPLES)
        if (leaving := max(expired, count - MOST_SAMPLES)) > 0:
            self._drop(leaving)
            self.capacity = count - leaving

    def _drop(self, count: int) -> None:
        del self._times[:count], self._values[:count]
