"""The angle to y, anticlockwise from the x axis. Sensing adds the sensor's own yaw."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from .model import Model, Pose, Triple

#: Takes (east, north, up) to (-north, east, 0).
_QUARTER_TURN = np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 0]])


class Bearing(Model):
    key = "bearing_from"
    forms = "[x, y] or [x, y, yaw]"
    is_angle = True

    def predict(self, y: Array, places: Array, constants: Array) -> tuple[Array, Array]:
        offsets = y - places
        east = offsets[..., 0]
        north = offsets[..., 1]
        squares = np.maximum(east**2 + north**2, 1e-100)
        return np.arctan2(north, east), offsets @ _QUARTER_TURN / squares[..., None]

    def read(self, points: list[tuple[float, ...]], dimension: int) -> tuple[Pose, Triple] | None:
        if len(points) != 1 or not 2 <= len(points[0]) <= 3:
            return None
        x, y, yaw, *_ = *points[0], 0.0
        return (x, y, 0.0, yaw), (0.0, 0.0, 0.0)

    def linearised(self, levels: Array, places: Array, constants: Array) -> tuple[Array, Array]:
        normals = np.column_stack([-np.sin(levels), np.cos(levels), 0 * levels, 0 * levels])
        return normals, np.sum(normals[:, :3] * places, axis=1)

    def starts(self, level: float, place: Array, reach: float) -> Sequence[Array]:
        ray = np.array([math.cos(level), math.sin(level), 0.0])
        return [place + far * reach * ray for far in (0.1, 10)]
