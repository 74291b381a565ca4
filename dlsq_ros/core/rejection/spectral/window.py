"""The latest samples, in bounded memory."""

from array import array
from bisect import bisect_left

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
        self._times.append(time)
        self._values.append(value)
        if len(self._times) >= 2 * MOST_SAMPLES:
            self._trim()

    def snapshot(self) -> tuple[Array, Array]:
        """Copies of the times and values."""
        self._trim()
        return np.array(self._times), np.array(self._values)

    def forget_before(self, time: float) -> None:
        self._drop(bisect_left(self._times, time))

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
