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
        #: Whether a sample has ever had to leave.
        self.is_full = False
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
        self._drop(max(0, expired, count - MOST_SAMPLES))

    def _drop(self, count: int) -> None:
        self.is_full |= count > 0
        del self._times[:count], self._values[:count]
