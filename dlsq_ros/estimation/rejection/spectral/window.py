"""The latest samples, in bounded memory."""

import math
from array import array
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Array
from .constants import DEFAULT_SAMPLES, DEFAULT_SECONDS, FEWEST_SAMPLES, MOST_SAMPLES


class Window:
    """The last `seconds`; if None, the longer of the default seconds and samples.

    Its owner must `thin` it whenever it `is_overfull`.
    """

    def __init__(self, seconds: float | None) -> None:
        self._seconds = seconds or DEFAULT_SECONDS
        self._fewest = 2 * FEWEST_SAMPLES if seconds else DEFAULT_SAMPLES
        self._times = array("d")
        self._values = array("d")

    def append(self, time: float, value: float) -> None:
        self._times.append(time)
        self._values.append(value)

    @property
    def is_overfull(self) -> bool:
        times = self._times
        return len(times) > MOST_SAMPLES and times[-1] - times[-MOST_SAMPLES] < self._seconds

    def thin(self) -> None:
        """Replace each pair of samples with its mean."""
        for kept in (self._times, self._values):
            pairs = np.array(kept[len(kept) % 2 :]).reshape(-1, 2)
            kept[:] = array("d", pairs.mean(axis=1).tolist())

    def seconds(self, step: float) -> float:
        """Its length when full, if samples are `step` seconds apart."""
        return max(self._seconds, self._fewest * step)

    def snapshot(self, held_back: int) -> tuple[Array, Array]:
        """Copies of the times and values, without the newest `held_back`."""
        count = len(self._times) - held_back
        start = self._times[count - 1] - self._seconds * (1 + 1e-9)
        expired = min(bisect_left(self._times, start), count - self._fewest)
        expired = max(0, expired)
        del self._times[:expired], self._values[:expired]
        return np.array(self._times[: count - expired]), np.array(self._values[: count - expired])


class Blocks:
    """Averages `size` samples into one, so that a fast sensor's window keeps its length."""

    def __init__(self) -> None:
        self.size = 1
        self._times: list[float] = []
        self._values: list[float] = []

    def add(self, time: float, value: float, step: float) -> Iterator[tuple[float, float]]:
        """Gives the blocks that end here. They are `step` seconds apart, and never span a gap."""
        if self._times and time - self._times[0] > 2 * step:
            yield self._close()
        self._times.append(time)
        self._values.append(value)
        if len(self._times) >= self.size:
            yield self._close()

    def _close(self) -> tuple[float, float]:
        times, values = self._times, self._values
        self._times, self._values = [], []
        return (times[0] + times[-1]) / 2, math.fsum(values) / len(values)


def median(values: Array) -> float:
    """The upper one. It takes a fifth of the time of numpy's."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def usual_step(times: Array) -> float:
    """The mean step between rising `times` (n > 1,) without the gaps, unless those are most."""
    steps = np.diff(times)
    ordinary = steps[steps < 2 * median(steps)]
    return max(float(ordinary.mean()), float(steps.mean()) / 4)
