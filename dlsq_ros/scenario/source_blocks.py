"""Reads the blocks that say where samples come from and answers go."""

import math
import re
from pathlib import Path

from ..emulation.sensor import Emulation, Ringing, Sinusoid
from ..files.table import TimeOptions
from ..messages.fields import FieldPath
from ..sensing.calibration import Calibration
from ..solvers.role import FASTEST_RATE
from . import keys, limits
from .entry import Entry
from .sources import Output, Replay, Sensor, Track

_TOPIC = re.compile(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_TYPE = re.compile(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Z][A-Za-z0-9]*)")
_OF_A_FILE = {"file", "columns", "time", "time_unit", *keys.CALIBRATION}


def expect_one_per_row(entry: Entry, found: int, rows: int) -> None:
    if found != rows:
        raise entry.error(f"expected one for each row, {rows}, but found {found}")


def read_topic(entry: Entry) -> str:
    topic = entry.text()
    if not _TOPIC.fullmatch(topic) or "__" in topic or len(topic) > 2 * limits.NAME_LENGTH:
        raise entry.error(f"{topic[:200]!r} is not a valid ROS topic name")
    return topic


def _read_type(entry: Entry) -> str:
    if not (match := _TYPE.fullmatch(entry.text())):
        raise entry.error(f"{entry.text()!r} is not a message type like sensor_msgs/msg/Imu")
    return f"{match[1]}/msg/{match[2]}"


def _checked_path(entry: Entry, text: str) -> str:
    with entry.blamed():
        return FieldPath(text).text


def read_sensor(entry: Entry, rows: int) -> Sensor:
    entry.names(keys.SENSOR)
    topic = read_topic(entry.required("topic"))
    type_name = _read_type(entry["type"]) if entry["type"] else ""
    fields = tuple(_checked_path(one, one.text()) for one in entry.required("fields").entries())
    expect_one_per_row(entry["fields"], len(fields), rows)
    where = tuple(_conditions(entry["where"].mapping()))
    return Sensor(topic, type_name, fields, entry.place, where, read_calibrations(entry, rows))


def _conditions(entry: Entry, prefix: str = "") -> list[tuple[str, str]]:
    """A field's path may be written with dots, or nested."""
    found = []
    for name in entry.names():
        if entry[name].is_mapping():
            found += _conditions(entry[name], f"{prefix}{name}.")
        else:
            found.append((_checked_path(entry[name], prefix + name), entry[name].text()))
    return found


def read_calibrations(entry: Entry, rows: int) -> tuple[Calibration, ...]:
    """Each key has one value for all rows, or one for each."""
    if not any(entry[key] for key in keys.CALIBRATION):
        return ()

    def each(key: str, given: list[Entry]) -> list[Entry]:
        if len(given) <= 1:
            return (given or [entry.only(())[key]]) * rows
        expect_one_per_row(entry[key], len(given), rows)
        return given

    ranges = entry["valid"].entries()
    if ranges and not any(one.is_list() for one in ranges):
        ranges = [entry["valid"]]
    others = (each(key, entry[key].entries()) for key in keys.CALIBRATION if key != "valid")
    calibrations = []
    for valid, period, scale, offset, hold, screen in zip(
        each("valid", ranges), *others, strict=True
    ):
        if scale.number(1.0) == 0:
            raise scale.error("must not be 0")
        ends = _read_range(valid) if valid else Calibration.valid
        conversion = period.non_negative(0.0), scale.number(1.0), offset.number(0.0)
        calibrations.append(Calibration(ends, *conversion, hold.flag(False), screen.flag(True)))
    return tuple(calibrations)


def _read_range(entry: Entry) -> tuple[float, float]:
    ends = [one.bound() for one in entry.entries()]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise entry.error("expected the least and the greatest valid reading, like [0, 4094]")
    return ends[0], ends[1]


def read_emulate(entry: Entry, rate: float, folder: Path, rows: int) -> Emulation | Replay:
    """`rate` applies unless the block has its own; a file is relative to `folder`."""
    given = set(entry.names(keys.EMULATE))
    own_rate = entry["rate"].positive() if entry["rate"] else None
    if "file" in given:
        if extra := sorted(given - _OF_A_FILE - {"rate"}):
            raise entry[extra[0]].error("cannot be combined with 'file'")
        column, unit = entry["time"].text(""), entry["time_unit"].text("")
        with entry.blamed():
            time = TimeOptions(column, unit, own_rate)
        path = folder / Path(entry["file"].text()).expanduser()
        return Replay(path, entry["columns"].texts(), time, read_calibrations(entry, rows))
    if extra := sorted(given & _OF_A_FILE):
        raise entry[extra[0]].error("needs 'file'")
    if own_rate and own_rate > FASTEST_RATE:
        raise entry["rate"].error(f"must be at most {FASTEST_RATE}")
    return Emulation(
        value=entry["value"].numbers(),
        tones=tuple(map(_read_tone, entry["tones"].entries())),
        noise=entry["noise"].non_negative(0.0),
        rate=own_rate or rate,
        path=_read_waypoints(entry["path"], 3, "x, y and yaw"),
        ringing=_read_ringing(entry["ringing"].mapping()) if entry["ringing"] else None,
    )


def _read_ringing(entry: Entry) -> Ringing:
    entry.names(keys.RINGING)
    if (damping := entry.required("damping").non_negative()) >= 1:
        raise entry["damping"].error("must be below 1, or nothing rings")
    return Ringing(entry.required("hz").positive(), damping)


def _read_tone(entry: Entry) -> Sinusoid:
    entry.names(keys.TONE)
    if bool(entry["omega"]) == bool(entry["hz"]):
        raise entry.error("give either omega (rad/s) or hz")
    omega = entry["omega"].positive() if entry["omega"] else 2 * math.pi * entry["hz"].positive()
    return Sinusoid(entry.required("amplitude").number(), omega, entry["phase"].number(0.0))


def read_track(entry: Entry, dimension: int, folder: Path) -> Track | None:
    if not entry:
        return None
    if len(names := entry.names(keys.TRUTH)) != 1:
        raise entry.error("give one of waypoints, lines, steps and file")
    if entry["file"]:
        return Track(file=folder / Path(entry["file"].text()).expanduser())
    if not (waypoints := _read_waypoints(entry[names[0]], dimension, f"{dimension} unknowns")):
        raise entry.error("expected at least one waypoint")
    return Track(waypoints, curve=names[0])


def _read_waypoints(entry: Entry, size: int, words: str) -> tuple[tuple[float, ...], ...]:
    waypoints: list[tuple[float, ...]] = []
    for one in entry.entries():
        if len(numbers := one.numbers()) != 1 + size:
            raise one.error(f"expected a time and {words}, {1 + size} numbers")
        if waypoints and numbers[0] < waypoints[-1][0] + 1e-9:
            raise one.error("the times must rise")
        waypoints.append(numbers)
    return tuple(waypoints)


def read_outputs(entry: Entry, unknowns: tuple[str, ...]) -> tuple[Output, ...]:
    outputs = []
    for one in [entry] if entry.is_mapping() else entry.entries():
        one.names(keys.OUTPUT)
        named = one.required("fields")
        fields = {
            name: _checked_path(named[name], named[name].text()) for name in named.names(unknowns)
        }
        if not fields or len(set(fields.values())) < len(fields):
            raise named.error("expected a field of its own for each unknown to publish")
        topic, type_name = read_topic(one.required("topic")), _read_type(one.required("type"))
        frame, child = one["frame_id"].text(""), one["child_frame_id"].text("")
        rate = one["rate"].positive() if one["rate"] else None
        outputs.append(Output(topic, type_name, fields, frame, one.place, child, rate))
    return tuple(outputs)
