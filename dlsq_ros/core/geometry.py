"""Ranges and bearings to a point y, beside linear rows."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from .arrays import Array


class Kind(IntEnum):
    """The numbers travel in messages."""

    LINEAR = 0
    RANGE = 1
    BEARING = 2


@dataclass(frozen=True)
class Measure:
    kind: Kind
    #: x, y, z and yaw of a sensor that stands still.
    pose: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    #: Where one that moves has its pose published.
    topic: str = ""


def wrapped(angles: Array) -> Array:
    return (angles + math.pi) % math.tau - math.pi


@dataclass(frozen=True)
class Geometry:
    """`kinds` (r,), `rows` (r, m) for the linear ones, and `places` (r, 3) for the others.

    m is 2 or 3. With 2, y lies in the plane z = 0. A bearing counts anticlockwise from the x axis.
    """

    kinds: Array
    rows: Array
    places: Array

    def predict(self, point: Array) -> tuple[Array, Array]:
        """The levels (r,) that `point` (m,) gives, and their slopes (r, 3) along x, y and z."""
        size = len(point)
        offsets = -self.places
        offsets[:, :size] += point
        levels = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        slopes = offsets / np.maximum(levels, 1e-100)[:, None]
        if (bearings := self.kinds == Kind.BEARING).any():
            east, north = offsets[bearings, 0], offsets[bearings, 1]
            levels[bearings] = np.arctan2(north, east)
            squares = np.maximum(east**2 + north**2, 1e-100)
            slopes[bearings] = np.column_stack([-north / squares, east / squares, 0 * east])
        if (linear := self.kinds == Kind.LINEAR).any():
            levels[linear] = self.rows[linear] @ point
            slopes[linear] = 0.0
            slopes[linear, :size] = self.rows[linear]
        return levels, slopes

    def misses(self, levels: Array, point: Array) -> tuple[Array, Array]:
        """`levels` minus what `point` gives, the short way round, and the slopes."""
        predicted, slopes = self.predict(point)
        misses = levels - predicted
        if (bearings := self.kinds == Kind.BEARING).any():
            misses[bearings] = wrapped(misses[bearings])
        return misses, slopes
