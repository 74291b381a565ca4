"""Odometry, PoseStamped and PoseWithCovarianceStamped to samples of `POSE_FIELDS`."""

import math
from typing import Any

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import Sample
from dlsq_ros.estimation.timing.headers import StampPicker


class PoseReader:
    def __init__(self) -> None:
        self.picker = StampPicker()

    def read(self, message: Any, fallback: float) -> Sample | None:
        pose = message
        P = [0.0] * 36
        while hasattr(pose, "pose"):
            pose, P = pose.pose, getattr(pose, "covariance", P)
        if not (hasattr(pose, "position") and hasattr(pose, "orientation")):
            raise InputError(
                "it holds no pose; use Odometry, PoseStamped or PoseWithCovarianceStamped"
            )
        place = pose.position
        turn = pose.orientation
        w, x, y, z = turn.w, turn.x, turn.y, turn.z
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        stamp = self.picker.pick(message, fallback)
        # The larger eigenvalue of the horizontal part. Robots on a floor give z a huge variance.
        position = float((P[0] + P[7]) / 2 + math.hypot((P[0] - P[7]) / 2, P[1]))
        values = place.x, place.y, place.z, yaw, max(0.0, position), max(0.0, float(P[35]))
        frame = getattr(getattr(message, "header", None), "frame_id", "")
        return None if stamp is None else Sample(stamp, values, frame=frame)
