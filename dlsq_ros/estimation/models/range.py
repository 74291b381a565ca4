"""The distance to y."""

import numpy as np

from ..core.arrays import Array
from .model import Model, Pose, Triple


class Range(Model):
    key = "range_from"
    forms = "[x, y, z], or with two unknowns [x, y] or [x, y, height]"

    def predict(self, y: Array, places: Array, constants: Array) -> tuple[Array, Array]:
        offsets = y - places
        distances = np.sqrt(np.einsum("...j,...j->...", offsets, offsets))
        return distances, offsets / np.maximum(distances, 1e-100)[..., None]

    def read(self, points: list[tuple[float, ...]], dimension: int) -> tuple[Pose, Triple] | None:
        if len(points) != 1 or not dimension <= len(points[0]) <= 3:
            return None
        x, y, z, *_ = *points[0], 0.0
        return (x, y, z, 0.0), (0.0, 0.0, 0.0)

    def linearised(self, levels: Array, places: Array, constants: Array) -> tuple[Array, Array]:
        A = np.column_stack([-2 * places, np.ones(len(levels))])
        return A, levels**2 - np.sum(places**2, axis=1)
