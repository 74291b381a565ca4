"""Writes an estimate and its covariance into a message of any type."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError

from .fields import FieldPath, Missing
from .installed import message_class

#: The variance of what is not estimated: large, yet safe to invert and to add to.
UNKNOWN_VARIANCE = 1e6
#: That of an angle that may be anything.
_ANY_ANGLE = math.pi**2 / 3

#: The quantities of a 6 x 6 covariance, in its order.
_SIX = {
    (part, axis): at + first
    for part, first in (("position", 0), ("linear", 0), ("angular", 3))
    for at, axis in enumerate("xyz")
}
_SIX["orientation", "yaw"] = 5
_IMU_PARTS = ("orientation", "angular_velocity", "linear_acceleration")
_LARGEST_FLOAT32 = 3.4e38
_TRANSFORM = "geometry_msgs/msg/TransformStamped"
_FLOATS = ("double", "float")
_METRES_PER_DEGREE = 111_320.0

#: By the id of the part that holds a covariance matrix, and the field's name: that part, and the
#: unknown at each place of the matrix.
_Matrices = dict[tuple[int, str], tuple[Any, dict[int, int]]]


class AnswerWriter:
    """`fields` gives a field path for some of the `unknowns`."""

    def __init__(
        self,
        kind: Any,
        unknowns: Sequence[str],
        fields: Mapping[str, str],
        frame_id: str,
        child_frame_id: str = "",
    ) -> None:
        # A TFMessage is a list of transforms, and the fields are those of its only one.
        self._list_kind = (
            kind if hasattr(kind(), "transforms") and not hasattr(kind(), "header") else None
        )
        if self._list_kind:
            kind = message_class(_TRANSFORM)
        self._kind = kind
        self._frame_id = frame_id
        self._child_frame_id = child_frame_id
        if child_frame_id and not hasattr(kind(), "child_frame_id"):
            raise InputError("it has no child_frame_id")
        # Filters drop a pose that has no frame.
        self._fallback_frame = (
            "map" if hasattr(kind(), "pose") or hasattr(kind(), "transform") else ""
        )
        self._targets = [(unknowns.index(name), FieldPath(path)) for name, path in fields.items()]
        if frame_id and not hasattr(kind(), "header"):
            raise InputError("it has no header to hold a frame_id")
        self.write(np.zeros(len(unknowns)), np.eye(len(unknowns)), None)

    def write(self, estimate: Array, covariance: Array, stamp: Any, frame: str = "") -> Any:
        """`frame` is that of y, if it is known."""
        message = self._blank(stamp, frame)
        matrices = self._put_estimate(message, estimate)
        _complete(message, [path.steps for _, path in self._targets])
        for (_, field), (holder, places) in matrices.items():
            _fill(holder, field, places, covariance)
        if hasattr(message, "linear_acceleration_covariance"):
            self._mark_unmeasured_imu_parts(message, matrices)
        if hasattr(message, "max_range"):  # or the reading is to be discarded
            message.min_range = min(0.0, message.range)
            message.max_range = _LARGEST_FLOAT32
        return self._list_kind(transforms=[message]) if self._list_kind else message

    def _blank(self, stamp: Any, frame: str) -> Any:
        message = self._kind()
        if hasattr(message, "header") and stamp is not None:
            message.header.stamp = stamp
            message.header.frame_id = self._frame_id or frame or self._fallback_frame
        if hasattr(message, "child_frame_id"):
            message.child_frame_id = self._child_frame_id or "target"
        _mark_as_missing(message)
        return message

    def _put_estimate(self, message: Any, estimate: Array) -> _Matrices:
        """Sets the fields. Returns the covariance matrices that describe them."""
        matrices: _Matrices = {}
        for unknown, path in self._targets:
            trail = _put(message, path, float(estimate[unknown]))
            if slot := _covariance_slot(trail, path.steps):
                holder, field, place = slot
                _, unknowns = matrices.setdefault((id(holder), field), (holder, {}))
                unknowns[place] = unknown
        return matrices

    def _mark_unmeasured_imu_parts(self, message: Any, matrices: _Matrices) -> None:
        """A covariance that begins with -1 says that its part is not measured."""
        written = {path.steps[0] for _, path in self._targets}
        for part in _IMU_PARTS:
            if part not in written and (id(message), f"{part}_covariance") not in matrices:
                getattr(message, f"{part}_covariance")[:] = [-1.0] + [0.0] * 8


def _mark_as_missing(message: Any) -> None:
    """These types want NaN for what is not measured."""
    if hasattr(message, "position_covariance_type"):
        message.latitude = message.longitude = message.altitude = math.nan
    if hasattr(message, "magnetic_field_covariance"):
        message.magnetic_field.x = message.magnetic_field.y = message.magnetic_field.z = math.nan


def _is_quaternion(part: Any) -> bool:
    return set(getattr(part, "get_fields_and_field_types", dict)()) == {"x", "y", "z", "w"}


def _put(message: Any, path: FieldPath, value: float) -> list[Any]:
    """Sets the field. Returns its trail: the message, and each part on the way down."""
    last = path.steps[-1]
    try:
        if isinstance(last, str):
            return _put_yaw(message, path, value) or _put_field(message, path, last, value)
        if type(last) is int:
            return _put_item(message, path, last, value)
    except Missing:
        raise InputError(f"{path.text}: cannot fill a list of messages") from None
    raise InputError(f"{path.text}: give an index, as a new message has no names")


def _put_yaw(message: Any, path: FieldPath, value: float) -> list[Any] | None:
    """None unless the path ends at the yaw of a quaternion."""
    if path.steps[-1] != "yaw":
        return None
    parent = path.text.rpartition(".")[0]
    trail = FieldPath(parent).walk(message) if len(path.steps) > 1 else [message]
    if not _is_quaternion(trail[-1]):
        return None
    trail[-1].z = math.sin(value / 2)
    trail[-1].w = math.cos(value / 2)
    return [*trail, value]


def _put_field(message: Any, path: FieldPath, field: str, value: float) -> list[Any]:
    trail = path.walk(message)
    path.number(trail[-1])  # refuses a field that holds no number
    declared = trail[-2].get_fields_and_field_types()[field]
    setattr(trail[-2], field, _fitted_to(declared, value, path))
    return trail


def _put_item(message: Any, path: FieldPath, index: int, value: float) -> list[Any]:
    """An array with no fixed length grows as far as it must."""
    trail = FieldPath(path.text.rpartition("[")[0]).walk(message)
    field = str(path.steps[-2])
    items = trail[-1]
    declared = trail[-2].get_fields_and_field_types()[field]
    value = _fitted_to(declared, value, path)
    if declared.startswith("sequence") and index < 10_000:
        items.extend(math.nan for _ in range(index + 1 - len(items)))
    if not hasattr(items, "__len__") or index >= len(items):
        raise InputError(f"no field {path.text}: {field} is {declared}")
    items[index] = value
    return trail


def _fitted_to(declared: str, value: float, path: FieldPath) -> float:
    """Within the range of the field's declared type."""
    if not any(declared.removeprefix("sequence<").startswith(one) for one in _FLOATS):
        raise InputError(f"field {path.text} holds {declared}, and an estimate needs a float")
    if "float" in declared:
        return max(-_LARGEST_FLOAT32, min(_LARGEST_FLOAT32, value))
    return value


def _covariance_slot(trail: list[Any], steps: list[int | str]) -> tuple[Any, str, int] | None:
    """The message part and field that hold this value's variance, and its place there."""
    *_, part, axis = ("", *steps)
    if isinstance(axis, int):
        return None
    parent = trail[-2]
    if hasattr(parent, "variance"):
        return parent, "variance", 0
    if hasattr(parent, "position_covariance") and axis in ("longitude", "latitude", "altitude"):
        return parent, "position_covariance", ("longitude", "latitude", "altitude").index(axis)
    if part == "orientation" and axis != "yaw":
        return None  # a covariance is of angles, and not of a quaternion's parts
    if axis == "yaw" and len(trail) > 2 and hasattr(trail[-3], "orientation_covariance"):
        return trail[-3], "orientation_covariance", 2
    if len(trail) > 2 and axis in ("x", "y", "z") and hasattr(trail[-3], f"{part}_covariance"):
        return trail[-3], f"{part}_covariance", "xyz".index(axis)
    if len(trail) > 3 and (part, axis) in _SIX and hasattr(trail[-4], "covariance"):
        return trail[-4], "covariance", _SIX[str(part), axis]
    return None


def _fill(holder: Any, field: str, places: dict[int, int], covariance: Array) -> None:
    slots = list(places)
    unknowns = list(places.values())
    known = covariance[np.ix_(unknowns, unknowns)]
    if field == "variance":
        holder.variance = min(float(known[0, 0]), _LARGEST_FLOAT32)
        return
    if field == "position_covariance":  # in metres east, north and up
        east = _METRES_PER_DEGREE * math.cos(math.radians(np.nan_to_num(holder.latitude)))
        scales = np.array([east, _METRES_PER_DEGREE, 1.0])[slots]
        known = known * np.outer(scales, scales)
        holder.position_covariance_type, holder.status.status = 3, 0  # known, and a fix
    matrix = np.reshape(getattr(holder, field), (math.isqrt(len(getattr(holder, field))), -1))
    matrix[np.ix_(slots, slots)] = known
    if hasattr(holder, "pose"):
        _fill_rest_of_pose(matrix, slots)


def _fill_rest_of_pose(matrix: Array, known: list[int]) -> None:
    """RViz draws a pose's covariance, so keep the variances of unestimated parts modest."""
    for angle in {3, 4, 5} - set(known):
        matrix[angle, angle] = _ANY_ANGLE
    if {0, 1} <= set(known) and 2 not in known:  # y lies in the plane z = 0
        matrix[2, 2] = max(matrix[0, 0], matrix[1, 1])


def _complete(part: Any, written: list[list[int | str]]) -> None:
    """Gives every quaternion unit length, and every covariance a large diagonal.

    `written` are the paths that were set, from `part` down.
    """
    fields = part.get_fields_and_field_types()
    if _is_quaternion(part):
        if ["w"] not in written and ["yaw"] not in written:
            part.w = math.sqrt(max(0.0, 1 - part.x**2 - part.y**2 - part.z**2))
        length = math.sqrt(part.x**2 + part.y**2 + part.z**2 + part.w**2)
        if not length:
            part.w = length = 1.0
        part.x, part.y, part.z, part.w = (one / length for one in (part.x, part.y, part.z, part.w))
    for name in fields:
        child = getattr(part, name)
        if hasattr(child, "get_fields_and_field_types"):
            _complete(child, [path[1:] for path in written if path[:1] == [name]])
        elif name.endswith("covariance") and isinstance(child, np.ndarray):
            child[:: math.isqrt(len(child)) + 1] = UNKNOWN_VARIANCE
