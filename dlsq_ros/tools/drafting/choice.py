"""Picks the sensors of a draft, where the user names none."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.formats.messages.sensor_reader import SensorReader

from .survey import Signal

#: What people most often read, the likeliest first. A name that ends in "[" stands for an array.
_USUAL_FIELDS = (
    "wrench.force.z",
    "force.z",
    "data",
    "data[",
    "range",
    "linear_acceleration.z",
    "fluid_pressure",
    "temperature",
    "effort[",
    "voltage",
)
#: These have numbers, but are no sensors.
_HOUSEKEEPING = (
    "rcl_interfaces/",
    "rosgraph_msgs/",
    "rosbag2_interfaces/",
    "diagnostic_msgs/",
    "statistics_msgs/",
    "tf2_msgs/",
    "visualization_msgs/",
)
_PICTURES = ("Image", "PointCloud2", "OccupancyGrid", "CameraInfo")
_MOST_SENSORS = 16
#: A topic with fewer messages is a setting or a notice.
_FEWEST_MESSAGES = 10


class Pick(NamedTuple):
    """The sensor of one agent."""

    signal: Signal
    #: For a table, its columns.
    fields: list[str]


def may_be_a_sensor(signal: Signal) -> bool:
    return not (signal.type.startswith(_HOUSEKEEPING) or signal.type.endswith(_PICTURES))


def pick_columns(table: Signal, columns: Sequence[str]) -> list[Pick]:
    """An agent for each of `columns`, or else for each column that changes."""
    usual = (table.changing() or list(table.ranges))[:_MOST_SENSORS]
    return [Pick(table, [column]) for column in columns or usual]


def pick_topics(signals: list[Signal], are_named: bool, fields: Sequence[str]) -> list[Pick]:
    """An agent for each topic if the user named them, or else for each of the likeliest type."""
    if are_named:
        for signal in signals:
            if fault := _fault_of(signal, fields):
                raise InputError(f"{signal.name} ({signal.type}): {fault}")
    else:
        usable = [one for one in signals if not _fault_of(one, fields) and may_be_a_sensor(one)]
        signals = _of_the_likeliest_type(usable)
    # A cell that never moved still has the field that its fellows have.
    by_type: dict[str, list[Signal]] = {}
    for signal in signals:
        by_type.setdefault(signal.type, []).append(signal)
    return [Pick(one, list(fields) or _likeliest_fields(one, by_type[one.type])) for one in signals]


def _fault_of(signal: Signal, fields: Sequence[str]) -> str:
    if signal.fault or signal.example is None:
        return signal.fault or "no message came"
    try:
        SensorReader(fields).check(signal.example)
    except InputError as error:
        return str(error)
    return "" if fields or signal.ranges else "it has no numeric field"


def _of_the_likeliest_type(signals: list[Signal]) -> list[Signal]:
    """A rig has several sensors of one type. Failing that, take the most usual kind of sensor."""
    signals = [one for one in signals if one.count >= _FEWEST_MESSAGES] or signals
    sizes = Counter(one.type for one in signals)

    def rank(signal: Signal) -> tuple[bool, int, int]:
        usual = (
            at for at, name in enumerate(_USUAL_FIELDS) if _matching(name, list(signal.ranges))
        )
        is_own_type = not signal.type.startswith(("std_msgs/", "geometry_msgs/", "sensor_msgs/"))
        place = next(usual, 0 if is_own_type else len(_USUAL_FIELDS))
        return not signal.changing(), -sizes[signal.type], place

    best = min(signals, key=rank, default=None)
    return [one for one in signals if best and one.type == best.type][:_MOST_SENSORS]


def _likeliest_fields(signal: Signal, fellows: list[Signal]) -> list[str]:
    moving = {name for one in fellows for name in one.changing()}
    names = [name for name in signal.ranges if name in moving] or list(signal.ranges)
    usual = next((name for name in _USUAL_FIELDS if _matching(name, names)), None)
    return _matching(usual, list(signal.ranges)) if usual else names[:1]


def _matching(usual: str, names: list[str]) -> list[str]:
    return [one for one in names if one == usual or (usual.endswith("[") and one.startswith(usual))]
