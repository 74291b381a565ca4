"""A time series of any length, kept in bounded memory."""

from array import array
from collections.abc import Sequence

import numpy as np

from dlsq_ros.estimation.core.arrays import Array

_MOST_POINTS = 8192


class Series:
    """When full it drops every other point and halves its rate. The last point always stays."""

    def __init__(self) -> None:
        self.width = 0
        self._numbers = array("d")
        self._stride = 1
        self._offered = 0
        self._last: tuple[float, Sequence[float]] | None = None

    def __bool__(self) -> bool:
        return self._offered > 0

    def add(self, time: float, values: Sequence[float]) -> bool:
        """False, and nothing kept, if `values` is not as long as the first was."""
        if not len(values) or len(values) != (self.width or len(values)):
            return False
        self.width = len(values)
        self._last = (time, values)
        if self._offered % self._stride == 0:
            self._numbers.extend((time, *values))
            self._last = None
            if len(self._numbers) > _MOST_POINTS * (1 + self.width):
                halved = np.reshape(self._numbers, (-1, 1 + self.width))[::2]
                self._numbers, self._stride = array("d", halved.tobytes()), 2 * self._stride
        self._offered += 1
        return True

    def points(self) -> tuple[Array, Array]:
        """Times (n,) in rising order, and values (n, width)."""
        last = [self._last[0], *self._last[1]] if self._last else []
        table = np.append(self._numbers, last).reshape(-1, 1 + self.width)
        table = table[table[:, 0].argsort(kind="stable")]
        return table[:, 0], table[:, 1:]

    def at(self, times: Array, patience: float) -> Array:
        """The values at `times`, on straight lines; NaN where the last is older than `patience`."""
        own_times, values = self.points()
        latest = own_times.searchsorted(times, side="right") - 1
        usual = float(np.median(np.diff(own_times))) if len(own_times) > 1 else 0.0
        known = (latest >= 0) & (times - own_times[latest] <= patience + 2 * usual)
        following = np.minimum(latest + 1, len(own_times) - 1)
        gaps = own_times[following] - own_times[latest]
        shares = (times - own_times[latest]) / np.where(
            (gaps > 0) & (gaps <= 3 * usual), gaps, np.inf
        )
        between = values[latest] + shares[:, None] * np.nan_to_num(
            values[following] - values[latest]
        )
        return np.where(known[:, None], between, np.nan)
