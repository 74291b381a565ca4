"""Where an agent's samples come from, and where its answers go."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.options import option
from dlsq_ros.estimation.core.samples import Periodic, Playback, Recording, Sample, Source
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.estimation.inputs.rotations import POSE_SIZE
from dlsq_ros.estimation.inputs.timeline import Timeline
from dlsq_ros.estimation.role import Role
from dlsq_ros.estimation.sensing.calibration import Calibration
from dlsq_ros.formats.table import Table, TimeOptions, read_table

from .emulation.inputs import ChangingObserver
from .emulation.sensor import EmulatedSensor, Emulation
from .emulation.truth import Observer, Truth, pose_on, robot_path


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
    residual_topic: str = option(
        "", "topic", "Where to publish its messages again, less what the rows explain."
    )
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
class PlayedInput:
    """Columns that stand in for an input: one, or a quaternion's, or a whole pose's."""

    columns: tuple[str, ...]
    hold: bool
    #: None for the file of the readings.
    file: Path | None
    time: TimeOptions

    def table(self, of_readings: Table) -> Table:
        return read_table(self.file, self.time) if self.file else of_readings

    def at(self, readings: Recording, of_readings: Table) -> Array:
        """(n, 1) or (n, 7), at each of the `readings` that were picked from that table."""
        table = self.table(of_readings)
        own = table.pick(self.columns)
        values = np.where(np.isfinite(own.values), own.values, np.nan)
        if len(self.columns) > 1:
            values = _as_poses(values)
        if self.file:
            times = own.times + seconds_between(of_readings, table)
            return Timeline.whole(times, values, self.hold).at(readings.times)
        if np.array_equal(own.arrivals, readings.arrivals):
            return values
        return Timeline.whole(own.arrivals, values, self.hold).at(readings.arrivals)


def seconds_between(earlier: Table, later: Table) -> float:
    """From the first row of one to that of the other."""
    if earlier.origin is not None and later.origin is not None:
        return later.origin - earlier.origin
    return later.start - earlier.start


def _as_poses(columns: Array) -> Array:
    """With no position where only the quaternion is given, and that of unit length."""
    poses = np.full((len(columns), POSE_SIZE), np.nan)
    poses[:, -columns.shape[1] :] = columns
    lengths = np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
    poses[:, 3:] /= np.where(lengths > 0, lengths, np.nan)
    return poses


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
    #: One for each of the agent's inputs.
    inputs: tuple[PlayedInput, ...] = ()

    def whole_table(self) -> Table:
        return read_table(self.file, self.time)

    def read(self) -> Table:
        """The readings alone."""
        table = self.whole_table()
        recording = table.pick(self.columns or self._other_than_inputs(table))
        if any(one.hold for one in self.calibrations) and (np.diff(recording.times) >= 0).all():
            recording = replace(recording, arrivals=recording.times)  # a long pause is no jump
            table = replace(table, notes=[one for one in table.notes if "no rows for" not in one])
        return replace(table, recording=recording)

    def samples(self) -> Recording:
        """The readings and then the inputs, on the run's clock."""
        readings = self.read().recording
        table = self.whole_table() if self.inputs else None
        inputs = [one.at(readings, table) for one in self.inputs if table]
        values = np.hstack([readings.values, *inputs])
        times = readings.times + self.delay
        return Recording(readings.names, times, values, readings.arrivals + self.delay)

    def _other_than_inputs(self, table: Table) -> list[str]:
        """The numbers of those columns; none, which means all, if no input has a column here."""
        taken = {name for one in self.inputs if not one.file for name in one.columns}
        columns = zip(table.recording.names, map(str, table.numbers), strict=True)
        return [number for name, number in columns if taken and not taken & {name, number}]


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
        table = read_table(self.file)
        recording = table.recording
        if set(unknowns) <= set(recording.names):
            recording = table.pick(unknowns)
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
    if isinstance(emulate, Replay):
        return Playback(emulate.samples())
    if role.changing and truth:
        observer = ChangingObserver(truth, role.changing, emulate.inputs, emulate.rate)
        sensor = EmulatedSensor(emulate, observer.levels, role.name, seed)
        return Periodic(emulate.rate, partial(_with_inputs, sensor, observer))
    path = robot_path(emulate.path) if emulate.path else None
    seen = truth and not emulate.value and Observer(truth, role.rows, role.measures, path)
    levels = seen.levels if seen else lambda _: emulate.value
    return Periodic(emulate.rate, EmulatedSensor(emulate, levels, role.name, seed).read)


def _with_inputs(sensor: EmulatedSensor, observer: ChangingObserver, time: float) -> Sample:
    return Sample(time, [*sensor.read(time).values, *observer.inputs(time)])


def open_poses(emulate: Emulation | Replay | None, role: Role) -> dict[str, Source]:
    """By topic, the poses of the robot that carries an emulated sensor."""
    if not (isinstance(emulate, Emulation) and emulate.path):
        return {}
    read = partial(pose_on, robot_path(emulate.path), role.frame or "map")
    return {one.topic: Periodic(emulate.rate, read) for one in role.measures if one.topic}
