"""Steps a whole network, one tick at a time."""

from collections import deque
from dataclasses import replace

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.health import Status
from dlsq_ros.estimation.core.samples import Sample
from dlsq_ros.estimation.items.item import Item
from dlsq_ros.ros.status.items import FirstTellings
from dlsq_ros.scenario.model import Event, Scenario
from dlsq_ros.scenario.network import prepare

from .feeds import Feeds, Played
from .radio import Radio

#: Of all agents together: 20 GB.
_MOST_DOUBLES = 2.5e9


class Simulator:
    def __init__(self, scenario: Scenario, seed: int = 0, played: Played | None = None) -> None:
        self.scenario = scenario
        played = played or Played()
        _check_size(scenario)
        self.real = played.real
        self.network = prepare(scenario)
        self._settings = {
            name: _unhurried(scenario.members[name].calibrated(settings, real=name in played.real))
            for name, settings in self.network.settings.items()
        }
        self.feeds = Feeds(scenario, self._settings, seed, played)
        #: Those that are running.
        self.agents = {name: Agent(settings) for name, settings in self._settings.items()}
        self.ticks = 0
        #: Of the latest tick: its time, and by agent the message sent.
        self.now = 0.0
        self.messages: dict[str, Array] = {}
        #: Each that an agent has given so far, once.
        self.items: list[Item] = []
        self._tellings = FirstTellings()
        self.radio = Radio(scenario, seed)
        self._events = deque(scenario.events)
        self._tares = deque(played.tares)
        self._rejecting = True

    @property
    def samples(self) -> dict[str, list[Sample]]:
        """By agent, those of the latest tick."""
        return self.feeds.samples

    def step(self) -> None:
        # As on a real network, a message arrives just after it was sent, and waits for a tick.
        self._deliver_messages()
        self.now = self.ticks / self.scenario.timing.rate
        self._apply_events()
        self.feeds.deliver(self.now, self.agents)
        self.messages = {}  # two ticks of large messages need not be in memory at once
        self.messages = {name: agent.tick(self.now) for name, agent in self.agents.items()}
        self.radio.send(self.ticks, self.messages)
        if self.scenario.items:
            self._collect_items()
        self.ticks += 1

    def reports(self) -> dict[str, AgentReport]:
        stopped = AgentReport(str(Status.STOPPED), "stopped by an event")
        return {
            name: self.agents[name].report(self.now) if name in self.agents else stopped
            for name in self.scenario.members
        }

    def _deliver_messages(self) -> None:
        for sender, receiver, message in self.radio.arrivals(self.ticks):
            agent = self.agents.get(receiver)
            if agent and sender in agent.settings.listens_to:
                agent.hear(self.now, sender, message)

    def _apply_events(self) -> None:
        """The scenario's that are due, and a bag's tares."""
        while self._events and self._events[0].at <= self.now:
            self._apply(self._events.popleft())
        while self._tares and self._tares[0][0] <= self.now:
            _, tares = self._tares.popleft()
            for agent in self.agents.values():
                agent.take_tares(self.now, tares)

    def _collect_items(self) -> None:
        for agent in self.agents.values():
            for item in agent.new_items:
                if self._tellings.is_new(item):
                    self.items.append(item)

    def _apply(self, event: Event) -> None:
        if event.stop is not None:
            self.agents.pop(event.stop, None)
        if event.start is not None:
            self.agents[event.start] = Agent(self._settings[event.start], self.ticks + 1)
            self.feeds.deliver_latched(self.now, event.start, self.agents[event.start])
        if event.enable_rejection is not None:
            self._rejecting = event.enable_rejection
        for agent in self.agents.values():
            agent.sensor.enable_rejection = self._rejecting


def _unhurried(settings: AgentSettings) -> AgentSettings:
    """No one waits for the residuals of a simulation, so its samples may be gathered."""
    if not settings.changing:
        return settings
    return replace(settings, changing=replace(settings.changing, is_prompt=False))


def _check_size(scenario: Scenario) -> None:
    roles = scenario.roles()
    if (doubles := len(roles) * scenario.solver.memory_doubles(roles)) > _MOST_DOUBLES:
        raise InputError(
            f"{scenario.name}: {len(roles)} agents with {roles[0].dimension} unknowns would need "
            f"about {doubles * 8e-9:.0f} GB with {scenario.solver.method}, over the simulator's "
            f"limit of {_MOST_DOUBLES * 8e-9:.0f} GB; try another solver"
        )
