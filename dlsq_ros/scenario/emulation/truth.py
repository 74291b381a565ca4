"""The true y over time, where a scenario tells it, and what each sensor would read of it."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.samples import Sample
from dlsq_ros.estimation.models import MODELS, Measure
from dlsq_ros.estimation.models.geometry import Geometry, wrapped
from dlsq_ros.estimation.sensing.poses import mounted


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


def robot_path(waypoints: Sequence[Sequence[float]]) -> Truth:
    """x, y and yaw over time. The robot turns the short way between waypoints."""
    table = np.array(waypoints, dtype=float)
    return Truth(table[:, 0], np.column_stack([table[:, 1:3], np.unwrap(table[:, 3])]), degree=3)


def pose_on(path: Truth, frame: str, time: float) -> Sample:
    x, y, yaw = path.at(time).tolist()
    return Sample(time, (x, y, 0.0, yaw, 0.0, 0.0), frame=frame)


class Observer:
    """What a sensor reads of the truth: its rows, or its `measures`, some from a robot's `path`."""

    def __init__(
        self, truth: Truth, rows: Array, measures: Sequence[Measure], path: Truth | None
    ) -> None:
        self._truth = truth
        self._rows = rows
        self._measures = measures
        self._path = path
        self._kinds = tuple(MODELS.index(one.model) for one in measures)
        self._constants = np.array([one.constants for one in measures])
        self._angles = np.array([one.model.is_angle for one in measures])

    def levels(self, time: float) -> list[float]:
        point = self._truth.at(time)
        if not self._measures:
            return list((self._rows @ point).tolist())
        robot = pose_on(self._path, "", time).values if self._path else (0.0, 0.0, 0.0, 0.0)
        poses = np.array(
            [mounted(robot, one.pose) if one.topic else one.pose for one in self._measures]
        )
        geometry = Geometry(self._kinds, poses[:, :3], self._constants)
        levels = -geometry.residuals(np.zeros(len(poses)), point)[0]
        return list(np.where(self._angles, wrapped(levels - poses[:, 3]), levels).tolist())
