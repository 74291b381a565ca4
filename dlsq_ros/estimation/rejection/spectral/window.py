"""The latest samples, in bounded memory."""

from array import array
from bisect import bisect_left

import numpy as np

from ...core.arrays import Array
from .constants import DEFAULT_SAMPLES, DEFAULT_SECONDS, FEWEST_SAMPLES, MOST_SAMPLES


class Window:
    """The last `seconds`; if None, the longer of the default seconds and samples."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds = seconds or DEFAULT_SECONDS
        self._fewest = 2 * FEWEST_SAMPLES if seconds else DEFAULT_SAMPLES
        self._times = array("d")
        self._values = array("d")

    def append(self, time: float, value: float) -> None:
        self._times.append(time)
        self._values.append(value)

    def seconds(self, step: float) -> float:
        """Its length when full, if samples are `step` seconds apart."""
        return min(max(self._seconds, self._fewest * step), MOST_SAMPLES * step)

    def snapshot(self, held_back: int) -> tuple[Array, Array]:
        """Copies of the times and values, without the newest `held_back`."""
        count = len(self._times) - held_back
        start = self._times[count - 1] - self._seconds * (1 + 1e-9)
        expired = min(bisect_left(self._times, start), count - self._fewest)
        expired = max(0, expired, count - MOST_SAMPLES)
        del self._times[:expired], self._values[:expired]
        return np.array(self._times[: count - expired]), np.array(self._values[: count - expired])


def median(values: Array) -> float:
    """The upper one. It takes a fifth of the time of numpy's."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def usual_step(times: Array) -> float:
    """The mean step between rising `times` (n > 1,) without the gaps, unless those are most."""
    steps = np.diff(times)
    ordinary = steps[steps < 2 * median(steps)]
    return max(float(ordinary.mean()), float(steps.mean()) / 4)
