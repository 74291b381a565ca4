"""Odometry, PoseStamped and PoseWithCovarianceStamped to samples of x, y, z and yaw."""

import math
from typing import Any

from ..core.errors import InputError
from ..core.signals import Sample
from .stamp_picker import StampPicker


class PoseReader:
    def __init__(self) -> None:
        self.picker = StampPicker()

    def read(self, message: Any, fallback: float) -> Sample | None:
        pose = message
        while hasattr(pose, "pose"):
            pose = pose.pose
        if not (hasattr(pose, "position") and hasattr(pose, "orientation")):
            raise InputError(
                "it holds no pose; use Odometry, PoseStamped or PoseWithCovarianceStamped"
            )
        place, turn = pose.position, pose.orientation
        w, x, y, z = turn.w, turn.x, turn.y, turn.z
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        stamp = self.picker.pick(message, fallback)
        return None if stamp is None else Sample(stamp, (place.x, place.y, place.z, yaw))
