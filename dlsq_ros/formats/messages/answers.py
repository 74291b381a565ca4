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
        self._kind, self._frame_id, self._child_frame_id = kind, frame_id, child_frame_id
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
        message = self._kind()
        if hasattr(message, "header") and stamp is not None:
            message.header.stamp, message.header.frame_id = (
                stamp,
                self._frame_id or frame or self._fallback_frame,
            )
        if hasattr(message, "child_frame_id"):
            message.child_frame_id = self._child_frame_id or "target"
        _mark_as_missing(message)
        # By the holder's identity and field: the holder, and the unknown at each place in it.
        matrices: dict[tuple[int, str], tuple[Any, dict[int, int]]] = {}
        for unknown, path in self._targets:
            trail = _put(message, path, float(estimate[unknown]))
            if slot := _covariance_slot(trail, path.steps):
                holder, field, place = slot
                entry = matrices.setdefault((id(holder), field), (holder, {}))
                entry[1][place] = unknown
        _complete(message, [path.steps for _, path in self._targets])
        for (_, field), (holder, places) in matrices.items():
            _fill(holder, field, places, covariance)
        for part in _IMU_PARTS if hasattr(message, "linear_acceleration_covariance") else ():
            if (id(message), f"{part}_covariance") not in matrices and not any(
                path.steps[0] == part for _, path in self._targets
            ):
                getattr(message, f"{part}_covariance")[:] = [-1.0] + [0.0] * 8
        if hasattr(message, "max_range"):  # or the reading is to be discarded
            message.min_range, message.max_range = min(0.0, message.range), _LARGEST_FLOAT32
        return self._list_kind(transforms=[message]) if self._list_kind else message


def _mark_as_missing(message: Any) -> None:
    """These types want NaN for what is not measured."""
    if hasattr(message, "position_covariance_type"):
        message.latitude = message.longitude = message.altitude = math.nan
    if hasattr(message, "magnetic_field_covariance"):
        message.magnetic_field.x = message.magnetic_field.y = message.magnetic_field.z = math.nan


def _is_quaternion(part: Any) -> bool:
    return set(getattr(part, "get_fields_and_field_types", dict)()) == {"x", "y", "z", "w"}


def _put(message: Any, path: FieldPath, value: float) -> list[Any]:
    """Sets the field, growing an array of numbers as far as it needs. Returns the trail."""
    *leading, last = path.steps
    if type(last) not in (int, str):
        raise InputError(f"{path.text}: give an index, as a new message has no names")
    if last == "yaw":
        trail = FieldPath(path.text.rpartition(".")[0]).walk(message) if leading else [message]
        if _is_quaternion(turn := trail[-1]):
            turn.z, turn.w = math.sin(value / 2), math.cos(value / 2)
            return [*trail, value]
    try:
        if isinstance(last, str):
            trail = path.walk(message)
            path.number(trail[-1])
            holder, field = trail[-2], last
        else:
            trail = FieldPath(path.text.rpartition("[")[0]).walk(message)
            holder, field = trail[-2], str(leading[-1])
    except Missing:
        raise InputError(f"{path.text}: cannot fill a list of messages") from None
    declared = holder.get_fields_and_field_types()[field]
    if not any(declared.removeprefix("sequence<").startswith(one) for one in _FLOATS):
        raise InputError(f"field {path.text} holds {declared}, and an estimate needs a float")
    if "float" in declared:
        value = max(-_LARGEST_FLOAT32, min(_LARGEST_FLOAT32, value))
    if isinstance(last, str):
        setattr(holder, field, value)
        return trail
    items = trail[-1]
    if declared.startswith("sequence") and last < 10_000:
        items.extend(math.nan for _ in range(last + 1 - len(items)))
    if not hasattr(items, "__len__") or last >= len(items):
        raise InputError(f"no field {path.text}: {field} is {declared}")
    items[last] = value
    return trail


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
    slots, unknowns = list(places), list(places.values())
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
    """RViz draws a pose's covariance, so what is not estimated gets no more than it must."""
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
