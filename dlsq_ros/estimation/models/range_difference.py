"""The distance from y to one anchor, less that to another, as TDOA measures it."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from .model import Model, Pose, Triple
from .range import Range


class RangeDifference(Model):
    """Its place is midway between the anchors, and its constants lead from there to the first."""

    key = "range_difference"
    forms = "two different anchors, like [[0, 0, 2], [8, 0, 2]]"
    may_move = False

    def predict(self, y: Array, places: Array, constants: Array) -> tuple[Array, Array]:
        first, J_first = Range().predict(y, places + constants, constants)
        second, J_second = Range().predict(y, places - constants, constants)
        return first - second, J_first - J_second

    def read(self, points: list[tuple[float, ...]], dimension: int) -> tuple[Pose, Triple] | None:
        anchors = [found[0] for point in points if (found := Range().read([point], dimension))]
        if len(points) != 2 or len(set(anchors)) != 2:
            return None
        x, y, z, _ = np.mean(anchors, axis=0).tolist()
        return (x, y, z, 0.0), (anchors[0][0] - x, anchors[0][1] - y, anchors[0][2] - z)

    def starts(self, level: float, place: Array, reach: float) -> Sequence[Array]:
        # Hyperbolas can cross again outside the anchors, in any direction.
        return [
            place + 2 * reach * np.array([np.cos(at), np.sin(at), 0])
            for at in level + np.arange(3) * 2.1
        ]

    def anchors(self, place: Triple, constants: Triple) -> Sequence[Sequence[float]]:
        return [np.add(place, constants).tolist(), np.subtract(place, constants).tolist()]
