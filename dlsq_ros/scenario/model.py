"""A scenario, once read."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.least_squares import Factorisation
from dlsq_ros.estimation.core.options import option
from dlsq_ros.estimation.inputs.rows import Input
from dlsq_ros.estimation.items.item import ItemOptions
from dlsq_ros.estimation.models import Measure
from dlsq_ros.estimation.role import Role, Timing
from dlsq_ros.estimation.solvers.interface import SolverOptions

from .emulation.sensor import Emulation
from .emulation.truth import Truth
from .sources import Output, Replay, Sensor, Track


@dataclass(frozen=True)
class Member:
    """An agent of the network, where its samples come from, and where its answers go."""

    settings: AgentSettings
    sensor: Sensor | None
    emulate: Emulation | Replay | None
    outputs: tuple[Output, ...] = ()

    def calibrated(self, settings: AgentSettings, real: bool) -> AgentSettings:
        """`settings` for the samples of its `real` sensor, or else for emulated ones."""
        source = self.sensor if real else self.emulate
        settings = replace(settings, calibrations=getattr(source, "calibrations", ()))
        return settings if real else self._as_emulated(settings)

    def with_settings(self, **changes: Any) -> "Member":
        return replace(self, settings=replace(self.settings, **changes))

    def pose_topics(self) -> list[str]:
        return pose_topics(self._live_settings())

    def sample_fields(self) -> tuple[str, ...]:
        """What is read from each message of its sensor: the readings, and then some inputs."""
        carried = (one.field for one in self._inputs() if one.is_carried)
        return (*self.sensor.fields, *carried) if self.sensor else ()

    def topic_inputs(self) -> list[Input]:
        return [one for one in self._inputs() if one.topic]

    @property
    def uses_tf(self) -> bool:
        return uses_tf(self._live_settings())

    def _inputs(self) -> tuple[Input, ...]:
        changing = self._live_settings().changing
        return changing.inputs if changing else ()

    def _live_settings(self) -> AgentSettings:
        is_emulated = self.emulate and not self.sensor
        return self._as_emulated(self.settings) if is_emulated else self.settings

    def _as_emulated(self, settings: AgentSettings) -> AgentSettings:
        if settings.changing:
            return replace(settings, changing=settings.changing.all_carried())
        if settings.measures and getattr(self.emulate, "path", ()):
            return replace(settings, measures=tuple(map(_without_tf, settings.measures)))
        return settings


def pose_topics(role: Role) -> list[str]:
    """Of its measures, but for those that are on tf."""
    return list(dict.fromkeys(one.topic for one in role.measures if one.topic and not one.tf))


def uses_tf(role: Role) -> bool:
    inputs = role.changing.inputs if role.changing else ()
    return any(one.tf for one in inputs) or any(one.tf for one in role.measures)


def _without_tf(measure: Measure) -> Measure:
    """An emulated robot's poses are on the measure's topic, so that they need no tf2_msgs."""
    if not measure.tf:
        return measure
    block = {**measure.written[measure.model.key], "tf": None, "topic": measure.topic}
    return replace(measure, tf=(), written={measure.model.key: block})


@dataclass(frozen=True)
class Faults:
    loss: float = option(0.0, "chance", "The chance that a message is lost on a link.")
    delay: float = option(0.0, "non_negative", "The longest delay, in seconds. Each is random.")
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
    members: dict[str, Member]
    faults: Faults
    events: tuple[Event, ...]
    warnings: tuple[str, ...]
    track: Track | None = None
    #: Under `solver: auto`, a clause that says why `solver` was chosen. Otherwise empty.
    solver_reason: str = ""
    #: Whether the links were chosen, as no agent has `listens_to`.
    has_chosen_links: bool = False
    #: The file that it was read from, if any.
    path: Path | None = None

    def with_settings(self, **changes: Any) -> "Scenario":
        """With the same changes to every agent's settings."""
        members = {name: one.with_settings(**changes) for name, one in self.members.items()}
        return replace(self, members=members)

    def roles(self) -> list[AgentSettings]:
        return [member.settings for member in self.members.values()]

    def files(self) -> list[Path]:
        """Those that it plays."""
        emulated = [member.emulate for member in self.members.values()]
        inputs = [one for source in emulated if isinstance(source, Replay) for one in source.inputs]
        named = [self.track, *emulated, *inputs]
        return [path for one in named if (path := getattr(one, "file", None))]

    @property
    def motion(self) -> float:
        return next(iter(self.members.values())).settings.motion

    @property
    def items(self) -> ItemOptions | None:
        return next(iter(self.members.values())).settings.items

    @cached_property
    def is_linear(self) -> bool:
        return not any(role.measures for role in self.roles())

    @cached_property
    def has_changing_rows(self) -> bool:
        return any(role.changing for role in self.roles())

    @property
    def has_position(self) -> bool:
        return not self.is_linear or self.unknown_names() in (("x", "y"), ("x", "y", "z"))

    @cached_property
    def truth(self) -> Truth | None:
        """May have to read a file."""
        return self.track.read(self.unknown_names()) if self.track else None

    def unknown_names(self) -> tuple[str, ...]:
        return next(iter(self.members.values())).settings.names

    def weighted_rows(self) -> Array:
        return np.vstack([role.weighted_rows for role in self.roles()])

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
        every = self.roles()
        weights = np.concatenate([settings.row_weights for settings in every])
        if influence is not None:
            weights *= np.repeat(np.sqrt(influence), [len(settings.rows) for settings in every])
        rows = np.vstack([settings.rows for settings in every])
        return Factorisation(weights[:, None] * rows).inverse * weights

    def reference(
        self, live: bool, influence: "Array | None" = None, time: float = 0.0
    ) -> tuple[float, ...] | None:
        """y* at `time`, if it is known. A `live` run prefers real sensors, whose levels are not."""
        sensing = [member for member in self.members.values() if len(member.settings.rows)]
        if live and any(member.sensor for member in sensing):
            return None
        values = [getattr(member.emulate, "value", ()) for member in sensing]
        point = self.truth.at(time) if self.truth else None
        has_one_h = self.is_linear and not self.has_changing_rows
        if point is not None and not (has_one_h and any(values)):
            return tuple(point.tolist())
        if not has_one_h or (point is None and not all(values)):
            return None
        pairs = zip(values, sensing, strict=True)
        levels = np.concatenate([value or member.settings.rows @ point for value, member in pairs])
        matrix = self._plain_solution if influence is None else self.solution_matrix(influence)
        return tuple((matrix @ levels).tolist())

    @cached_property
    def _plain_solution(self) -> Array:
        return self.solution_matrix()
