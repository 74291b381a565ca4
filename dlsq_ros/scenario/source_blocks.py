"""Reads the blocks that say where samples come from and answers go."""

import math
from pathlib import Path

from dlsq_ros.estimation.core.options import option_fields
from dlsq_ros.estimation.role import FASTEST_RATE
from dlsq_ros.estimation.sensing.calibration import Calibration
from dlsq_ros.formats.messages.fields import FieldPath
from dlsq_ros.formats.table import TimeOptions

from . import schema
from .emulation.sensor import Emulation, Ringing, Sinusoid
from .entry import Entry
from .sources import Output, Replay, Sensor, Track


def expect_one_per_row(entry: Entry, found: int, rows: int) -> None:
    if found != rows:
        raise entry.error(f"expected one for each row, {rows}, but found {found}")


def checked_path(entry: Entry, text: str) -> str:
    with entry.blamed():
        return FieldPath(text).text


def read_sensor(entry: Entry, rows: int) -> Sensor:
    entry.names(schema.SENSOR)
    entry.required("topic")
    fields = tuple(checked_path(one, one.text()) for one in entry.required("fields").entries())
    expect_one_per_row(entry["fields"], len(fields), rows)
    where = tuple(read_conditions(entry["where"].mapping()))
    calibrations = read_calibrations(entry, rows)
    if entry["residual_topic"] and entry["residual_topic"].topic() == entry["topic"].topic():
        raise entry["residual_topic"].error("must differ from the sensor's own topic")
    return entry.options(
        Sensor, fields=fields, place=entry.place, where=where, calibrations=calibrations
    )


def read_conditions(entry: Entry, prefix: str = "") -> list[tuple[str, str]]:
    """A field's path may be written with dots, or nested."""
    found = []
    for name in entry.names():
        if entry[name].is_mapping():
            found += read_conditions(entry[name], f"{prefix}{name}.")
        else:
            found.append((checked_path(entry[name], prefix + name), entry[name].text()))
    return found


def read_frames(entry: Entry) -> tuple[str, ...]:
    """Of a key `tf`; empty if it is absent."""
    frames = tuple(one.frame() for one in entry.entries())
    if entry and (len(frames) != 2 or frames[0] == frames[1] or not all(frames)):
        raise entry.error("expected two frames, like [map, probe] for the probe's pose in the map")
    return frames


def read_time_options(entry: Entry, rate: float | None = None) -> TimeOptions:
    column = entry["time"].text("")
    unit = entry["time_unit"].text("")
    with entry.blamed():
        return TimeOptions(column, unit, rate)


def read_calibrations(entry: Entry, rows: int) -> tuple[Calibration, ...]:
    """Each key has one value for all rows, or one for each."""
    if not any(entry[key] for key in schema.CALIBRATION):
        return ()
    columns = {key: _one_for_each_row(entry, key, rows) for key in schema.CALIBRATION}
    return tuple(
        entry.made(Calibration, {key: column[row] for key, column in columns.items()})
        for row in range(rows)
    )


def _one_for_each_row(block: Entry, key: str, rows: int) -> list[Entry]:
    given = block[key].entries()
    is_interval = option_fields(Calibration)[key].metadata["kind"] == "interval"
    if given and is_interval and not any(one.is_list() for one in given):
        given = [block[key]]
    if len(given) <= 1:
        return (given or [block.only(())[key]]) * rows
    expect_one_per_row(block[key], len(given), rows)
    return given


def read_emulate(entry: Entry, rate: float, folder: Path, rows: int) -> Emulation | Replay:
    """`rate` applies unless the block has its own; a file is relative to `folder`."""
    given = set(entry.names(schema.EMULATE))
    own_rate = entry["rate"].positive() if entry["rate"] else None
    if "file" in given:
        if extra := sorted(given - {*schema.PLAYED, "rate"}):
            raise entry[extra[0]].error("cannot be combined with 'file'")
        time = read_time_options(entry, own_rate)
        path = folder / Path(entry["file"].text()).expanduser()
        return Replay(path, entry["columns"].texts(), time, read_calibrations(entry, rows))
    if extra := sorted(given & set(schema.PLAYED)):
        raise entry[extra[0]].error("needs 'file'")
    if own_rate and own_rate > FASTEST_RATE:
        raise entry["rate"].error(f"must be at most {FASTEST_RATE}")
    ringing = entry["ringing"].mapping()
    ringing.names(schema.RINGING)
    return entry.options(
        Emulation,
        tones=tuple(map(_read_tone, entry["tones"].entries())),
        rate=own_rate or rate,
        path=_read_waypoints(entry["path"], 3, "x, y and yaw"),
        ringing=ringing.options(Ringing) if ringing else None,
    )


def _read_tone(entry: Entry) -> Sinusoid:
    entry.names(schema.TONE)
    if bool(entry["omega"]) == bool(entry["hz"]):
        raise entry.error("give either omega (rad/s) or hz")
    omega = entry["omega"].positive() if entry["omega"] else 2 * math.pi * entry["hz"].positive()
    return entry.options(Sinusoid, omega=omega)


def read_track(entry: Entry, dimension: int, folder: Path) -> Track | None:
    if not entry:
        return None
    if len(names := entry.names(schema.TRUTH)) != 1:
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
        one.names(schema.OUTPUT)
        named = one.required("fields")
        fields = {
            name: checked_path(named[name], named[name].text()) for name in named.names(unknowns)
        }
        if not fields or len(set(fields.values())) < len(fields):
            raise named.error("expected a field of its own for each unknown to publish")
        outputs.append(one.options(Output, fields=fields, place=one.place))
    return tuple(outputs)
