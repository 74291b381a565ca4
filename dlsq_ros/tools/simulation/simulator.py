"""Steps a whole network, one tick at a time."""

from collections import deque
from dataclasses import dataclass, field

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.agent.tares import Tares
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.health import Status
from dlsq_ros.estimation.core.samples import Playback, Sample, Source
from dlsq_ros.scenario.model import Event, Scenario
from dlsq_ros.scenario.network import prepare
from dlsq_ros.scenario.sources import open_poses, open_source

from .radio import Radio

#: Of all agents together: 20 GB.
_MOST_DOUBLES = 2.5e9


@dataclass(frozen=True)
class Played:
    """What stands in for the emulators and for the pose topics."""

    #: By agent, and by agent and topic.
    sensors: dict[str, Source] = field(default_factory=dict)
    poses: dict[tuple[str, str], Source] = field(default_factory=dict)
    #: The agents whose samples are raw readings of their real sensor.
    real: frozenset[str] = frozenset()
    #: The network's record of tares, from each of these seconds on.
    tares: tuple[tuple[float, Tares], ...] = ()
    #: Seconds until the bag's last message, on any topic.
    duration: float = 0.0


class Simulator:
    def __init__(self, scenario: Scenario, seed: int = 0, played: Played | None = None) -> None:
        self.scenario = scenario
        played = played or Played()
        _check_size(scenario)
        poses = _poses(scenario, played)
        self._sources = open_sources(scenario, seed, played)
        self._poses = poses
        self.real = played.real
        self._bag_duration = played.duration
        self.network = prepare(scenario)
        self._settings = {
            name: scenario.members[name].calibrated(settings, real=name in played.real)
            for name, settings in self.network.settings.items()
        }
        #: Those that are running.
        self.agents = {name: Agent(settings) for name, settings in self._settings.items()}
        self.ticks = 0
        #: Of the latest tick: its time, and by agent the samples taken and the message sent.
        self.now = 0.0
        self.samples: dict[str, list[Sample]] = {}
        self.poses: dict[tuple[str, str], list[Sample]] = {}
        self.messages: dict[str, Array] = {}
        self.radio = Radio(scenario, seed)
        self._events = deque(scenario.events)
        self._tares = deque(played.tares)
        self._rejecting = True

    def recordings_ends(self) -> dict[str, float]:
        """By agent that plays a recording, the seconds until that runs out.

        A held sensor's last reading stands, so it lasts as long as the bag or any other file.
        """
        ends = {
            name: one.duration for name, one in self._sources.items() if isinstance(one, Playback)
        }
        last = max([self._bag_duration, *ends.values()])
        return {name: last if _is_held(self._settings[name]) else end for name, end in ends.items()}

    def step(self) -> None:
        # As on a real network, a message arrives just after it was sent, and waits for a tick.
        self._deliver_messages()
        self.now = self.ticks / self.scenario.timing.rate
        self._apply_events()
        self._deliver_poses()
        self._deliver_samples()
        self.messages = {}  # two ticks of large messages need not be in memory at once
        self.messages = {name: agent.tick(self.now) for name, agent in self.agents.items()}
        self.radio.send(self.ticks, self.messages)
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

    def _deliver_poses(self) -> None:
        self.poses = {key: source.due(self.now) for key, source in self._poses.items()}
        for (name, topic), poses in self.poses.items():
            if agent := self.agents.get(name):
                for pose in poses:
                    agent.sensor.tracks[topic].add(self.now, pose.stamp, pose.values, pose.frame)

    def _deliver_samples(self) -> None:
        self.samples = {name: source.due(self.now) for name, source in self._sources.items()}
        for name, samples in self.samples.items():
            if agent := self.agents.get(name):
                for sample in samples:
                    agent.sense(self.now, *sample)

    def _apply(self, event: Event) -> None:
        if event.stop is not None:
            self.agents.pop(event.stop, None)
        if event.start is not None:
            self.agents[event.start] = Agent(self._settings[event.start], self.ticks + 1)
        if event.enable_rejection is not None:
            self._rejecting = event.enable_rejection
        for agent in self.agents.values():
            agent.sensor.enable_rejection = self._rejecting


def _is_held(settings: AgentSettings) -> bool:
    return bool(settings.calibrations) and all(one.hold for one in settings.calibrations)


def _check_size(scenario: Scenario) -> None:
    roles = scenario.roles()
    if (doubles := len(roles) * scenario.solver.memory_doubles(roles)) > _MOST_DOUBLES:
        raise InputError(
            f"{scenario.name}: {len(roles)} agents with {roles[0].dimension} unknowns would need "
            f"about {doubles * 8e-9:.0f} GB with {scenario.solver.method}, over the simulator's "
            f"limit of {_MOST_DOUBLES * 8e-9:.0f} GB; try another solver"
        )


def _poses(scenario: Scenario, played: Played) -> dict[tuple[str, str], Source]:
    poses = dict(played.poses)
    for name, member in scenario.members.items():
        emulated = open_poses(member.emulate, member.settings)
        for topic in member.pose_topics():
            if (name, topic) not in poses and topic not in emulated:
                raise InputError(
                    f"{scenario.name}: agent {name} takes its pose from {topic}; "
                    "give it an 'emulate.path', or play a bag that has it with --bag"
                )
            poses[name, topic] = poses.get((name, topic)) or emulated[topic]
    return poses


def open_sources(scenario: Scenario, seed: int, played: Played) -> dict[str, Source]:
    sources = dict(played.sensors)
    for name, member in scenario.members.items():
        if name in sources or not len(member.settings.rows):
            continue
        if member.emulate is None:
            raise InputError(
                f"{scenario.name}: agent {name} has only a real sensor; "
                "give it an 'emulate' block, or play a bag with --bag"
            )
        sources[name] = open_source(member.emulate, member.settings, scenario.truth, seed)
    return sources
