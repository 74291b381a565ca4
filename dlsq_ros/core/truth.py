"""The true y over time, where a scenario tells it, and what each sensor would read of it."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array
from .geometry import Geometry, Kind, Measure, wrapped


@dataclass(frozen=True, eq=False)
class Truth:
    """`times` (n,) rise, and `points` is (n, m). Before the first and after the last, y rests."""

    times: Array
    points: Array
    #: Of the curve between the points: 0 holds each until the next, 1 is straight, 3 has no kinks.
    degree: int

    def at(self, time: float) -> Array:
        last = len(self.times) - 1
        if not self.times[0] < time < self.times[last]:
            return self.points[0 if time <= self.times[0] else last]
        piece = bisect_right(self._knots, time) - 1
        since = time - self._knots[piece]
        return np.array([since**3, since**2, since, 1.0]) @ self._cubics[:, piece]

    def over(self, times: Array) -> Array:
        """(n, m) for `times` (n,)."""
        return np.array([self.at(time) for time in times.tolist()])

    @cached_property
    def _knots(self) -> list[float]:
        return list(self.times.tolist())

    @cached_property
    def _cubics(self) -> Array:
        """(4, pieces, m), highest power first."""
        if self.degree == 3:
            from scipy.interpolate import CubicSpline  # slow to load, and agents never need it

            return CubicSpline(self.times, self.points, bc_type="natural").c
        slopes = self.degree * np.diff(self.points, axis=0) / np.diff(self.times)[:, None]
        return np.array([0 * slopes, 0 * slopes, slopes, self.points[:-1]])


class Observer:
    """What a sensor that stands still reads of the truth: its rows, or its `measures`."""

    def __init__(self, truth: Truth, rows: Array, measures: Sequence[Measure]) -> None:
        self._truth, self._rows = truth, rows
        poses = np.array([measure.pose for measure in measures]).reshape(-1, 4)
        kinds = np.array([measure.kind for measure in measures])
        self._geometry = Geometry(kinds, rows, poses[:, :3]) if measures else None
        self._yaws, self._bearings = poses[:, 3], kinds == Kind.BEARING

    def levels(self, time: float) -> list[float]:
        point = self._truth.at(time)
        if self._geometry is None:
            return list((self._rows @ point).tolist())
        levels = self._geometry.predict(point)[0]
        return list(np.where(self._bearings, wrapped(levels - self._yaws), levels).tolist())
