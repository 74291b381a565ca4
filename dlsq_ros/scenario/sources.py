"""Where an agent's samples come from, and where its answers go."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.options import option
from dlsq_ros.estimation.core.samples import Periodic, Playback, Recording, Source
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.estimation.sensing.calibration import Calibration
from dlsq_ros.estimation.solvers.role import Role
from dlsq_ros.formats.table import Table, TimeOptions, read_table

from .emulation.sensor import EmulatedSensor, Emulation
from .emulation.truth import Observer, Truth, pose_on, robot_path
from .entry import nearest


class Curve(NamedTuple):
    degree: int
    words: str


#: How the points of a `truth` may be joined, by the key that they stand under.
CURVES = {
    "waypoints": Curve(3, "joined by a natural cubic spline"),
    "lines": Curve(1, "joined by straight lines"),
    "steps": Curve(0, "each held until the next"),
}


@dataclass(frozen=True)
class Sensor:
    fields: tuple[str, ...]
    #: Where it was written, for complaints that must wait until ROS is at hand.
    place: str
    topic: str = option("", "topic", "The topic to read.", required=True)
    type: str = option("", "message_type", "Like `sensor_msgs/msg/Imu`. Unset: found on the graph.")
    #: Pairs of a field and the text it must have.
    where: tuple[tuple[str, str], ...] = ()
    calibrations: tuple[Calibration, ...] = ()


@dataclass(frozen=True)
class Output:
    """A topic that the answer is published on. `fields` has a path for some of the unknowns."""

    fields: dict[str, str]
    place: str
    topic: str = option("", "topic", "The topic to publish.", required=True)
    type: str = option("", "message_type", "Any installed message type.", required=True)
    frame_id: str = option("", "text", "Unset: that of y, or for a pose or a transform `map`.")
    child_frame_id: str = option("", "text", "For a type that has one. Unset: `target`.")
    rate: float | None = option(None, "positive", "Messages a second. Unset: one each tick.")


@dataclass(frozen=True)
class Replay:
    """A recording that stands in for a sensor."""

    file: Path
    #: Empty for all of them.
    columns: tuple[str, ...]
    time: TimeOptions = field(default_factory=TimeOptions)
    calibrations: tuple[Calibration, ...] = ()
    #: Seconds from the start of the run to its first row.
    delay: float = 0.0

    def read(self) -> Table:
        table = read_table(self.file, self.time)
        recording = _picked(table.recording, self.columns, self.file)
        if any(one.hold for one in self.calibrations) and (np.diff(recording.times) >= 0).all():
            recording = replace(recording, arrivals=recording.times)  # a long pause is no jump
            table = replace(table, notes=[one for one in table.notes if "no rows for" not in one])
        return replace(table, recording=recording)


@dataclass(frozen=True, eq=False)
class Track:
    """The scenario's `truth`: waypoints of a time and then y, or a file of the same."""

    waypoints: tuple[tuple[float, ...], ...] = ()
    file: Path | None = None
    #: Seconds from the start of the run to the file's first row.
    delay: float = 0.0
    #: The key that the waypoints stand under.
    curve: str = "waypoints"

    def read(self, unknowns: tuple[str, ...]) -> Truth:
        if self.file is None:
            points = np.array(self.waypoints)
            return Truth(points[:, 0], points[:, 1:], CURVES[self.curve].degree)
        recording = read_table(self.file).recording
        if set(unknowns) <= set(recording.names):
            recording = _picked(recording, unknowns, self.file)
        elif len(recording.names) != len(unknowns):
            raise InputError(
                f"{self.file}: expected a column for each of {listed(unknowns)}, "
                f"but found {listed(recording.names)}"
            )
        whole = np.isfinite(recording.values).all(axis=1)
        times, first = np.unique(recording.times[whole], return_index=True)
        if not len(times):
            raise InputError(f"{self.file}: no row has a number for every unknown")
        return Truth(times + self.delay, recording.values[whole][first], degree=1)


def open_source(emulate: Emulation | Replay, role: Role, truth: Truth | None, seed: int) -> Source:
    if isinstance(emulate, Emulation):
        path = robot_path(emulate.path) if emulate.path else None
        seen = truth and not emulate.value and Observer(truth, role.rows, role.measures, path)
        levels = seen.levels if seen else lambda _: emulate.value
        return Periodic(emulate.rate, EmulatedSensor(emulate, levels, role.name, seed).read)
    played = emulate.read().recording
    times = played.times + emulate.delay
    arrivals = played.arrivals + emulate.delay
    return Playback(Recording(played.names, times, played.values, arrivals))


def open_poses(emulate: Emulation | Replay | None, role: Role) -> dict[str, Source]:
    """By topic, the poses of the robot that carries an emulated sensor."""
    if not (isinstance(emulate, Emulation) and emulate.path):
        return {}
    read = partial(pose_on, robot_path(emulate.path), role.frame or "map")
    return {one.topic: Periodic(emulate.rate, read) for one in role.measures if one.topic}


def _picked(recording: Recording, columns: tuple[str, ...], file: Path) -> Recording:
    """Without the rows that are blank in all of `columns`: those belong to other sensors."""
    for name in columns:
        if name not in recording.names:
            raise InputError(f"{file}: no column {name!r}; {nearest(name, recording.names)}")
    names = columns or recording.names
    values = recording.values
    if columns:
        values = values[:, [recording.names.index(name) for name in columns]]
    if (filled := ~np.isnan(values).all(axis=1)).all() or not filled.any():
        return replace(recording, names=names, values=values)
    return Recording(names, recording.times[filled], values[filled], recording.arrivals[filled])
