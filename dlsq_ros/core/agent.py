"""An agent: a rejector for each row, a solver, and an honest account of their health."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from . import wire
from .arrays import Array
from .channel import Channel, ChannelReport
from .health import Alarm, Status, Trouble, describe, status_of
from .link import Link
from .settings import AgentSettings
from .solvers.interface import ForeignShare, MalformedShare


@dataclass(frozen=True)
class AgentReport:
    """An agent's answer and how far to trust it."""

    #: "ok", "warn", "error" or "stopped", and why.
    status: str
    message: str
    #: Of y, in the user's units; None if the agent has none.
    estimate: tuple[float, ...] | None = None
    #: Of each unknown; relay only, when every row has a sigma.
    std_error: tuple[float, ...] | None = None
    channels: tuple[ChannelReport, ...] = ()
    #: Level minus fitted value, for each own row that has a level.
    residual: tuple[float, ...] = ()
    #: Seconds since each neighbour was heard, and since the last sample; None for never.
    neighbour_ages: dict[str, float | None] = field(default_factory=dict)
    sensor_age: float | None = None
    sensor_rate: float | None = None
    #: Counts by cause.
    dropped_samples: dict[str, int] = field(default_factory=dict)
    dropped_messages: dict[str, int] = field(default_factory=dict)
    ticks: int = 0
    #: Ticks that a live timer could not make in time.
    missed_ticks: int = 0


class Agent:
    """`now` is always the caller's own clock, in seconds; it must never go back.

    `incarnation` must differ from that of any earlier agent of this name. One that also rises,
    like the time in microseconds, lets relay take the new agent in sooner.
    """

    def __init__(self, settings: AgentSettings, incarnation: int = 0) -> None:
        self.settings = settings
        self.enable_rejection = True
        self.ticks = 0
        self.status = Status.WARN
        self._incarnation = float(incarnation)
        self._timeout = settings.timing.timeout
        self._dropped_samples: Counter[str] = Counter()
        self._dropped_messages: Counter[str] = Counter()
        self._channels = [
            Channel(name, settings.rejection, self._timeout, self._dropped_samples)
            for name in settings.channels
        ]
        self._links = {name: Link(self._timeout) for name in settings.listens_to}
        self._solver = settings.solver.build(settings, self._incarnation)
        self._dimension = settings.dimension
        self._alarms = [Alarm(Trouble.SETTLING)]

    def sense(self, now: float, stamp: float, values: Sequence[float]) -> None:
        """Take one sample: a value for each row, stamped in seconds by the sensor's own clock."""
        if len(values) != len(self._channels):
            self._dropped_samples["malformed"] += 1
            return
        for channel, value in zip(self._channels, values, strict=False):
            channel.take(now, stamp, value)

    def hear(self, now: float, sender: str, message: Array) -> None:
        """Take a message from an in-neighbour, or count why not. The array must not change."""
        if objection := self._accept(now, sender, message):
            self._dropped_messages[objection] += 1

    def tick(self, now: float) -> Array:
        """Step the solver on whatever has arrived, and return the message to publish."""
        alarms: list[Alarm] = []
        levels = self._levels(now, alarms)
        heard = self._heard(now, alarms)
        solver = self._solver
        parts = solver.step(now, levels, heard, alarms)
        self._alarms = alarms + solver.alarms
        if self._links and not heard:
            self._alarms.append(Alarm(Trouble.CUT_OFF))
        self.status = status_of(self._alarms) if self._alarms else Status.OK
        self.ticks += 1
        trailer = wire.Trailer(
            self._dimension, self.status, solver.fingerprint, self._incarnation, self.ticks
        )
        return np.concatenate((*parts, np.array(trailer, dtype=float)))

    def sensor_is_silent(self, now: float) -> bool:
        return any(now > channel.silent_at for channel in self._channels)

    def channels(self) -> tuple[ChannelReport, ...]:
        return tuple(channel.report() for channel in self._channels)

    def report(self, now: float) -> AgentReport:
        estimate, std_error = self._solver.estimate(), self._solver.std_error()
        channels = self.channels()
        doubts = sorted({channel.doubt for channel in channels if channel.doubt})
        interval = min((channel.interval for channel in self._channels), default=0.0)
        last_sample = min((channel.heard_at for channel in self._channels), default=-math.inf)
        fitted = [] if estimate is None else (self.settings.rows @ estimate).tolist()
        return AgentReport(
            status=str(self.status),
            message="; ".join([describe(self._alarms), *doubts]) if self._alarms else "ok",
            estimate=None if estimate is None else tuple(estimate.tolist()),
            std_error=None if std_error is None else tuple(std_error.tolist()),
            channels=channels,
            residual=tuple(
                channel.level - value
                for channel, value in zip(channels, fitted, strict=False)
                if channel.level is not None
            ),
            neighbour_ages={name: _age(now, link.heard_at) for name, link in self._links.items()},
            sensor_age=_age(now, last_sample),
            sensor_rate=1 / interval if interval else None,
            dropped_samples=dict(self._dropped_samples),
            dropped_messages=dict(self._dropped_messages),
            ticks=self.ticks,
        )

    def _accept(self, now: float, sender: str, message: Array) -> str | None:
        link, trailer = self._links[sender], wire.read_trailer(message)
        if trailer is None:
            return "malformed"
        try:
            if trailer.fingerprint != self._solver.fingerprint:
                raise ForeignShare
            if objection := link.objection(now, trailer):
                return objection
            if not self._solver.hear(now, sender, message[self._dimension : -wire.TRAILER_SIZE]):
                return "ahead of its rows"
        except MalformedShare:
            return "malformed"
        except ForeignShare:
            link.foreign_at = now
            return "other scenario"
        link.accept(now, trailer)
        return None

    def _levels(self, now: float, alarms: list[Alarm]) -> list[float | None]:
        levels: list[float | None] = []
        for channel in self._channels:
            if now > channel.silent_at:
                levels.append(None)
                alarms.append(Alarm(Trouble.SILENT_SENSOR, self.settings.name))
            elif not self.enable_rejection:
                levels.append(channel.latest)
                alarms.append(Alarm(Trouble.REJECTION_OFF, self.settings.name))
            else:
                levels.append(channel.rejector.level)
                if channel.rejector.doubt:
                    alarms.append(Alarm(Trouble.DOUBTFUL_LEVEL, self.settings.name))
        return levels

    def _heard(self, now: float, alarms: list[Alarm]) -> list[str]:
        heard, horizon = [], now - self._timeout
        for name, link in self._links.items():
            if link.heard_at >= horizon:
                heard.append(name)
            elif link.foreign_at < horizon:
                alarms.append(Alarm(Trouble.SILENT_AGENT, name))
            if link.foreign_at >= horizon:
                alarms.append(Alarm(Trouble.OTHER_SCENARIO, name))
            if link.twin_at >= horizon:
                alarms.append(Alarm(Trouble.NAME_CLASH, name))
        return heard


def _age(now: float, then: float) -> float | None:
    return now - then if math.isfinite(then) else None
