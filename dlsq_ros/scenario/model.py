"""A scenario, once read."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.least_squares import Factorisation
from ..core.settings import AgentSettings, Timing, unknown_names
from ..core.signals import EmulatedSensor, Emulation, Playback, Recording, Source
from ..core.solvers.interface import SolverOptions
from ..files.table import read_table
from .entry import nearest


@dataclass(frozen=True)
class Sensor:
    topic: str
    #: Like sensor_msgs/msg/Imu; empty to find it from the graph.
    type: str
    fields: tuple[str, ...]
    #: Where it was written, for complaints that must wait until ROS is at hand.
    place: str


@dataclass(frozen=True)
class Replay:
    """A recording that stands in for a sensor."""

    file: Path
    #: Empty for all of them.
    columns: tuple[str, ...]

    def read(self) -> Recording:
        recording = read_table(self.file)
        for name in self.columns:
            if name not in recording.names:
                hint = nearest(name, recording.names)
                raise InputError(f"{self.file}: no column {name!r}; {hint}")
        if not self.columns:
            return recording
        picked = [recording.names.index(name) for name in self.columns]
        return Recording(self.columns, recording.times, recording.values[:, picked])


def open_source(emulate: Emulation | Replay, agent: str, seed: int) -> Source:
    if isinstance(emulate, Replay):
        return Playback(emulate.read())
    return EmulatedSensor(emulate, agent, seed)


@dataclass(frozen=True)
class Member:
    """An agent of the network, and where its samples come from."""

    settings: AgentSettings
    sensor: Sensor | None
    emulate: Emulation | Replay | None


@dataclass(frozen=True)
class Faults:
    loss: float = 0.0
    #: The longest, in seconds.
    delay: float = 0.0
    #: Loss by (sender, receiver), in place of the overall one.
    links: dict[tuple[str, str], float] = field(default_factory=dict)


@dataclass(frozen=True)
class Event:
    """Exactly one of the last three is set."""

    at: float
    enable_rejection: bool | None = None
    stop: str | None = None
    start: str | None = None


@dataclass(frozen=True)
class Scenario:
    """A network and its problem. Get one from `load_scenario`; its attributes are private."""

    name: str
    #: YAML that gives this scenario again.
    text: str
    timing: Timing
    solver: SolverOptions
    unknowns: tuple[str, ...]
    members: dict[str, Member]
    faults: Faults
    events: tuple[Event, ...]
    warnings: tuple[str, ...]

    def unknown_names(self) -> tuple[str, ...]:
        return unknown_names(self.unknowns, next(iter(self.members.values())).settings.dimension)

    def weighted_rows(self) -> list[Array]:
        every = (member.settings for member in self.members.values())
        return [settings.row_weights[:, None] * settings.rows for settings in every]

    def adjacency(self) -> Array:
        index = {name: at for at, name in enumerate(self.members)}
        matrix = np.zeros((len(index), len(index)))
        for name, member in self.members.items():
            for neighbour, weight in member.settings.listens_to.items():
                matrix[index[name], index[neighbour]] = weight
        return matrix

    def solution_matrix(self, influence: "Array | None" = None) -> Array:
        """(m, all rows): times the levels, in the agents' order, it gives y*.

        With `influence`, each agent's squared residuals count that many times instead of once.
        """
        every = [member.settings for member in self.members.values()]
        weights = np.concatenate([settings.row_weights for settings in every])
        if influence is not None:
            weights *= np.repeat(np.sqrt(influence), [len(settings.rows) for settings in every])
        rows = np.vstack([settings.rows for settings in every])
        return Factorisation(weights[:, None] * rows).inverse * weights

    def reference(self, live: bool, influence: "Array | None" = None) -> tuple[float, ...] | None:
        """y*, if every level is known. A `live` run prefers real sensors, whose levels are not."""
        levels: list[float] = []
        for member in self.members.values():
            if isinstance(member.emulate, Emulation) and not (live and member.sensor):
                levels += member.emulate.value
            elif len(member.settings.rows):
                return None
        return tuple((self.solution_matrix(influence) @ levels).tolist())
