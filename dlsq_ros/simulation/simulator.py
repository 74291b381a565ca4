"""Steps a whole network, one tick at a time."""

from collections import deque

from ..core.agent import Agent, AgentReport
from ..core.arrays import Array
from ..core.errors import InputError
from ..core.health import Status
from ..core.signals import Playback, Sample, Source
from ..scenario.model import Event, Scenario, open_source
from ..scenario.network import prepare
from .radio import Radio


class Simulator:
    """`sources` stand in for the named agents' sensors; the others are emulated."""

    def __init__(
        self, scenario: Scenario, seed: int = 0, sources: dict[str, Source] | None = None
    ) -> None:
        self.scenario = scenario
        self._sources = dict(sources or {})
        for name, member in scenario.members.items():
            if name in self._sources or not len(member.settings.rows):
                continue
            if member.emulate is None:
                raise InputError(
                    f"{scenario.name}: agent {name} has only a real sensor; "
                    "give it an 'emulate' block, or play a bag with --bag"
                )
            self._sources[name] = open_source(member.emulate, name, seed)
        self.network = prepare(scenario)
        #: Those that are running.
        self.agents = {name: Agent(settings) for name, settings in self.network.settings.items()}
        self.ticks = 0
        #: Of the latest tick: its time, and by agent the samples taken and the message sent.
        self.now = 0.0
        self.samples: dict[str, list[Sample]] = {}
        self.messages: dict[str, Array] = {}
        self._radio = Radio(scenario, seed)
        self._events = deque(scenario.events)
        self._rejecting = True

    def recorded_duration(self) -> float | None:
        """Seconds until the first recording runs out; None if none is played."""
        playbacks = [one for one in self._sources.values() if isinstance(one, Playback)]
        return min((playback.duration for playback in playbacks), default=None)

    def step(self) -> None:
        now = self.now = self.ticks / self.scenario.timing.rate
        agents = self.agents
        while self._events and self._events[0].at <= now:
            self._apply(self._events.popleft())
        self.samples = {name: source.due(now) for name, source in self._sources.items()}
        for name, samples in self.samples.items():
            if name in agents:
                for stamp, values in samples:
                    agents[name].sense(now, stamp, values)
        for sender, receiver, message in self._radio.arrivals(self.ticks):
            if receiver in agents:
                agents[receiver].hear(now, sender, message)
        self.messages = {name: agent.tick(now) for name, agent in agents.items()}
        self._radio.send(self.ticks, self.messages)
        self.ticks += 1

    def reports(self) -> dict[str, AgentReport]:
        stopped = AgentReport(str(Status.STOPPED), "stopped by an event")
        return {
            name: self.agents[name].report(self.now) if name in self.agents else stopped
            for name in self.scenario.members
        }

    def _apply(self, event: Event) -> None:
        if event.stop is not None:
            self.agents.pop(event.stop, None)
        if event.start is not None:
            self.agents[event.start] = Agent(self.network.settings[event.start], self.ticks + 1)
        if event.enable_rejection is not None:
            self._rejecting = event.enable_rejection
        for agent in self.agents.values():
            agent.enable_rejection = self._rejecting
