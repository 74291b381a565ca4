"""Messages that hold a pose to samples: in the plane, or with the whole orientation."""

import math
from collections.abc import Sequence
from typing import Any

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import Sample
from dlsq_ros.estimation.timing.headers import StampPicker

from .selector import Selector

FULL_POSE_FIELDS = ("x", "y", "z", "qx", "qy", "qz", "qw")

_NO_PLACE = (math.nan,) * 3
_NO_TURN = (math.nan,) * 4


class PoseReader:
    """Odometry, PoseStamped and PoseWithCovarianceStamped to samples of `POSE_FIELDS`."""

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
        # The larger eigenvalue of the horizontal part. Robots on a floor give z a huge variance.
        position = float((P[0] + P[7]) / 2 + math.hypot((P[0] - P[7]) / 2, P[1]))
        values = place.x, place.y, place.z, yaw, max(0.0, position), max(0.0, float(P[35]))
        stamp = self.picker.pick(message, fallback, values)
        return None if stamp is None else Sample(stamp, values, frame=_frame_of(message))


class FullPoseReader:
    """An Imu, a pose, Odometry, a transform or a quaternion to samples of `FULL_POSE_FIELDS`.

    What the message does not hold, or marks as not measured, is NaN.
    """

    def __init__(self, where: Sequence[tuple[str, str]] = ()) -> None:
        self._selector = Selector(where)
        self.picker = StampPicker()
        #: Why the last message was passed over; empty if it was not.
        self.passed_over = ""

    def check(self, blank: Any) -> None:
        """Raises `InputError` unless the type of the message `blank` holds a pose."""
        self._selector.check(blank)
        _full_pose_in(blank)

    def read(self, message: Any, fallback: float) -> Sample | None:
        self.passed_over = self._selector.unmet_by(message)
        if self.passed_over:
            return None
        values = _full_pose_in(message)
        stamp = self.picker.pick(message, fallback, values)
        return None if stamp is None else Sample(stamp, values, frame=_frame_of(message))


def _full_pose_in(message: Any) -> tuple[float, ...]:
    holder = getattr(message, "transform", message)
    while hasattr(holder, "pose"):
        holder = holder.pose
    return _place_in(holder) + _turn_in(holder)


def _place_in(holder: Any) -> tuple[float, ...]:
    place: Any = getattr(holder, "position", getattr(holder, "translation", None))
    return (place.x, place.y, place.z) if hasattr(place, "z") else _NO_PLACE


def _turn_in(holder: Any) -> tuple[float, ...]:
    """The quaternion, of unit length."""
    parts = (getattr(holder, name, None) for name in ("orientation", "rotation", "quaternion"))
    turn: Any = next((part for part in parts if part is not None), holder)
    if not hasattr(turn, "w"):
        raise InputError(
            "it holds no pose; use an Imu, a pose, Odometry or a transform, or name a `field`"
        )
    length = math.hypot(turn.x, turn.y, turn.z, turn.w)
    if not length or getattr(holder, "orientation_covariance", (0,))[0] == -1:
        return _NO_TURN
    return turn.x / length, turn.y / length, turn.z / length, turn.w / length


def _frame_of(message: Any) -> str:
    return getattr(getattr(message, "header", None), "frame_id", "")
