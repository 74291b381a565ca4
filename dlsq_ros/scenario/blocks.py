"""Reads the blocks that scenario files and node parameters have in common."""

import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..core.arrays import Array
from ..core.rejection import REJECTORS
from ..core.rejection.interface import RejectionOptions
from ..core.settings import FASTEST_RATE, AgentSettings, Timing
from ..core.signals import Emulation, Sinusoid
from ..core.solvers.interface import SolverOptions
from ..files.fields import FieldPath
from . import keys, limits
from .entry import Entry, nearest, option_fields, ros_name_fault
from .model import Event, Replay, Sensor

_Options = TypeVar("_Options")

_TOPIC = re.compile(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_TYPE = re.compile(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Z][A-Za-z0-9]*)")


def method_name(entry: Entry, methods: Collection[str]) -> str:
    """From `{method: name, ...}` or from the bare name; the first method if there is none."""
    chosen = entry["method"] if entry.is_mapping() else entry
    return chosen.choice(methods, "a method") if chosen else next(iter(methods))


def read_method(entry: Entry, methods: Mapping[str, type[_Options]]) -> _Options:
    kind = methods[method_name(entry, methods)]
    if not entry.is_mapping():
        with entry.blamed():
            return kind()
    entry.names(["method", *option_fields(kind)])
    return entry.options(kind)


def row_entries(entry: Entry) -> list[Entry]:
    """A flat list of numbers is one row."""
    rows = entry.entries()
    return rows if not rows or any(row.is_list() for row in rows) else [entry]


def read_rows(entry: Entry, dimension: int) -> Array:
    rows = []
    for row in row_entries(entry):
        rows.append(row.numbers())
        if len(rows[-1]) != dimension:
            raise row.error(
                f"this row has length {len(rows[-1])}, but there are {dimension} unknowns"
            )
    return np.array(rows).reshape(len(rows), dimension)


def read_dimension(unknowns: Entry, rows: list[Entry]) -> int:
    """From the unknowns' names or else the first row; 0 if there is neither."""
    deciding = unknowns if unknowns.entries() or not rows else rows[0]
    if (dimension := len(deciding.entries())) > limits.UNKNOWNS:
        raise deciding.error(f"{dimension} unknowns is over the limit of {limits.UNKNOWNS}")
    return dimension


def read_agent(
    entry: Entry,
    name: str,
    dimension: int,
    unknowns: tuple[str, ...],
    timing: Timing,
    solver: SolverOptions,
    rejection: RejectionOptions,
) -> tuple[AgentSettings, Sensor | None]:
    """`rejection` applies unless the agent has its own."""
    rows = read_rows(entry.required("rows"), dimension)
    if sigma := entry["sigma"].positives():
        expect_one_per_row(entry["sigma"], len(sigma), len(rows))
    sensor = _read_sensor(entry["sensor"], len(rows)) if entry["sensor"] else None
    settings = AgentSettings(
        name=name,
        rows=rows,
        sigma=sigma,
        listens_to=_read_neighbours(entry["listens_to"], name),
        channels=sensor.fields if sensor else tuple(f"row {at + 1}" for at in range(len(rows))),
        unknowns=unknowns,
        timing=timing,
        solver=solver,
        rejection=read_method(entry["rejection"], REJECTORS) if entry["rejection"] else rejection,
    )
    return settings, sensor


def expect_one_per_row(entry: Entry, found: int, rows: int) -> None:
    if found != rows:
        raise entry.error(f"expected one for each row, {rows}, but found {found}")


def _read_neighbours(entry: Entry, own_name: str) -> dict[str, float]:
    if entry.is_mapping():
        weights = {name: entry[name].positive() for name in entry.names()}
    else:
        weights = dict.fromkeys(entry.texts(), 1.0)
    for name in weights:
        if fault := ros_name_fault(name):
            raise entry.error(fault)
    if own_name in weights:
        raise entry.error(f"{own_name} cannot listen to itself")
    return weights


def _read_sensor(entry: Entry, rows: int) -> Sensor:
    entry.names(keys.SENSOR)
    topic = entry.required("topic").text()
    if not _TOPIC.fullmatch(topic) or "__" in topic or len(topic) > 2 * limits.NAME_LENGTH:
        raise entry["topic"].error(f"{topic[:200]!r} is not a valid ROS topic name")
    type_name = entry["type"].text() if entry["type"] else ""
    if match := _TYPE.fullmatch(type_name):
        type_name = f"{match[1]}/msg/{match[2]}"
    elif type_name:
        raise entry["type"].error(f"{type_name!r} is not a message type like sensor_msgs/msg/Imu")
    fields = tuple(field.text() for field in entry.required("fields").entries())
    expect_one_per_row(entry["fields"], len(fields), rows)
    with entry["fields"].blamed():
        for field in fields:
            FieldPath(field)
    return Sensor(topic, type_name, fields, entry.place)


def read_emulate(entry: Entry, rate: float, folder: Path) -> Emulation | Replay:
    """`rate` applies unless the block has its own; a file is relative to `folder`."""
    given = set(entry.names(keys.EMULATE))
    if "file" in given:
        if extra := sorted(given - {"file", "columns"}):
            raise entry[extra[0]].error("cannot be combined with 'file'")
        return Replay(folder / Path(entry["file"].text()).expanduser(), entry["columns"].texts())
    if "columns" in given:
        raise entry["columns"].error("needs 'file'")
    if entry["rate"] and (rate := entry["rate"].positive()) > FASTEST_RATE:
        raise entry["rate"].error(f"must be at most {FASTEST_RATE}")
    return Emulation(
        value=entry.required("value").numbers(),
        tones=tuple(map(_read_tone, entry["tones"].entries())),
        noise=entry["noise"].non_negative() if entry["noise"] else 0.0,
        rate=rate,
    )


def _read_tone(entry: Entry) -> Sinusoid:
    entry.names(keys.TONE)
    if bool(entry["omega"]) == bool(entry["hz"]):
        raise entry.error("give either omega (rad/s) or hz")
    omega = entry["omega"].positive() if entry["omega"] else 2 * math.pi * entry["hz"].positive()
    phase = entry["phase"].number() if entry["phase"] else 0.0
    return Sinusoid(entry.required("amplitude").number(), omega, phase)


def read_events(entry: Entry, agents: Collection[str]) -> tuple[Event, ...]:
    return tuple(sorted((_read_event(one, agents) for one in entry.entries()), key=lambda e: e.at))


def _read_event(entry: Entry, agents: Collection[str]) -> Event:
    actions = [key for key in entry.names(keys.EVENT) if key != "at"]
    if len(actions) != 1:
        raise entry.error("an event takes exactly one of enable_rejection, stop and start")
    at, action = entry.required("at").non_negative(), entry[actions[0]]
    if actions == ["enable_rejection"]:
        return Event(at, enable_rejection=action.flag())
    name = action.choice(agents, "an agent")
    return Event(at, stop=name) if actions == ["stop"] else Event(at, start=name)


def expect_known_neighbours(entry: Entry, names: Collection[str], agents: Collection[str]) -> None:
    for name in names:
        if name not in agents:
            raise entry.error(f"unknown neighbour {name!r}; {nearest(name, agents)}")
