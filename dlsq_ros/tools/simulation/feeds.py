"""What the agents get from outside at each tick: samples, inputs, poses and transforms."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.agent.tares import Tares
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import ROUNDING, Playback, Sample, Source
from dlsq_ros.formats.messages.transforms import Transform
from dlsq_ros.scenario.model import Scenario, pose_topics, uses_tf
from dlsq_ros.scenario.sources import open_poses, open_source

from .bag_stream import BagStream

#: When it arrives, in seconds from the start, and whether it is static.
TimedTransform = tuple[float, bool, Transform]


@dataclass(frozen=True)
class Played:
    """What a bag has in place of the emulators."""

    #: By agent, by agent and topic, and by agent and input.
    sensors: dict[str, Source] = field(default_factory=dict)
    poses: dict[tuple[str, str], Source] = field(default_factory=dict)
    inputs: dict[tuple[str, str], Source] = field(default_factory=dict)
    #: None unless an agent uses tf.
    transforms: Iterator[TimedTransform] | None = None
    #: The agents whose samples are raw readings of their real sensor.
    real: frozenset[str] = frozenset()
    #: The network's record of tares, from each of these seconds on.
    tares: tuple[tuple[float, Tares], ...] = ()
    #: Seconds until the bag's last message, on any topic.
    duration: float = 0.0


class Feeds:
    """`settings` are each agent's, for its real sensor or its emulated one as `played` says."""

    def __init__(
        self, scenario: Scenario, settings: Mapping[str, AgentSettings], seed: int, played: Played
    ) -> None:
        self._settings = settings
        self._bag_duration = played.duration
        self._poses = _open_poses(scenario, settings, played)
        self.sensors = open_sources(scenario, seed, played)
        self._inputs = played.inputs
        self._tf_users = [name for name, own in settings.items() if uses_tf(own)]
        if self._tf_users and played.transforms is None:
            raise _lacks_a_pose(scenario, self._tf_users[0], "tf")
        self._transforms = played.transforms or iter(())
        self._next_transform = next(self._transforms, None)
        #: Those of the latest tick: by agent, by agent and topic, and for all agents.
        self.samples: dict[str, list[Sample]] = {}
        self.poses: dict[tuple[str, str], list[Sample]] = {key: [] for key in self._poses}
        self.transforms: list[TimedTransform] = []
        #: What a publisher would keep for a late subscriber: by child frame, and as above.
        self._static: dict[str, Transform] = {}
        self._last_samples: dict[str, Sample] = {}
        self._last_inputs: dict[tuple[str, str], Sample] = {}

    @property
    def has_transforms(self) -> bool:
        return bool(self._tf_users)

    def ends(self) -> dict[str, float]:
        """By agent that plays a recording, the seconds until that runs out.

        A held sensor's last reading stands, so it lasts as long as the bag or any other file.
        """
        ends = {
            name: one.duration
            for name, one in self.sensors.items()
            if isinstance(one, Playback | BagStream)
        }
        last = max([self._bag_duration, *ends.values()])
        return {name: last if _is_held(self._settings[name]) else end for name, end in ends.items()}

    def deliver(self, now: float, agents: Mapping[str, Agent]) -> None:
        """All that is due, to those `agents` that are running."""
        self._deliver_transforms(now, agents)
        self._deliver_poses(now, agents)
        self._deliver_inputs(now, agents)
        self._deliver_samples(now, agents)

    def deliver_latched(self, now: float, name: str, agent: Agent) -> None:
        """To an agent that starts late or again."""
        for transform in self._static.values():
            agent.transforms.add(*transform, is_static=True)
        if name in self._last_samples and _is_held(self._settings[name]):
            agent.sense(now, *self._last_samples[name])
        changing = self._settings[name].changing
        for one in changing.inputs if changing else ():
            if one.hold and agent.stream and (sample := self._last_inputs.get((name, one.name))):
                agent.stream.sense_input(now, one.name, sample)

    def _deliver_transforms(self, now: float, agents: Mapping[str, Agent]) -> None:
        self.transforms = []
        while self._next_transform and self._next_transform[0] <= now + ROUNDING:
            self.transforms.append(self._next_transform)
            self._next_transform = next(self._transforms, None)
        self._static |= {one.child: one for _, is_static, one in self.transforms if is_static}
        for agent in filter(None, map(agents.get, self._tf_users)):
            for _, is_static, transform in self.transforms:
                agent.transforms.add(*transform, is_static)

    def _deliver_poses(self, now: float, agents: Mapping[str, Agent]) -> None:
        self.poses = {key: source.due(now) for key, source in self._poses.items()}
        for (name, topic), poses in self.poses.items():
            if agent := agents.get(name):
                for pose in poses:
                    agent.sensor.tracks[topic].add(now, pose.stamp, pose.values, pose.frame)

    def _deliver_inputs(self, now: float, agents: Mapping[str, Agent]) -> None:
        for (name, input_name), source in self._inputs.items():
            if samples := source.due(now):
                self._last_inputs[name, input_name] = samples[-1]
            if (agent := agents.get(name)) and agent.stream:
                for sample in samples:
                    agent.stream.sense_input(now, input_name, sample)

    def _deliver_samples(self, now: float, agents: Mapping[str, Agent]) -> None:
        self.samples = {name: source.due(now) for name, source in self.sensors.items()}
        for name, samples in self.samples.items():
            if samples:
                self._last_samples[name] = samples[-1]
            if agent := agents.get(name):
                for sample in samples:
                    agent.sense(now, *sample)


def _is_held(settings: AgentSettings) -> bool:
    return bool(settings.calibrations) and all(one.hold for one in settings.calibrations)


def _open_poses(
    scenario: Scenario, settings: Mapping[str, AgentSettings], played: Played
) -> dict[tuple[str, str], Source]:
    poses = dict(played.poses)
    for name, member in scenario.members.items():
        emulated = open_poses(member.emulate, member.settings)
        for topic in pose_topics(settings[name]):
            if (name, topic) not in poses and topic not in emulated:
                raise _lacks_a_pose(scenario, name, topic)
            poses[name, topic] = poses.get((name, topic)) or emulated[topic]
    return poses


def _lacks_a_pose(scenario: Scenario, agent: str, source: str) -> InputError:
    return InputError(
        f"{scenario.name}: agent {agent} takes its pose from {source}; "
        "give it an 'emulate.path', or play a bag that has it with --bag"
    )


def open_sources(scenario: Scenario, seed: int, played: Played) -> dict[str, Source]:
    sources = dict(played.sensors)
    for name, member in scenario.members.items():
        if name in sources or not len(member.settings.rows):
            continue
        if member.emulate is None:
            raise InputError(
                f"{scenario.name}: agent {name} has only a real sensor; "
                "play a bag of it with --bag, run it live with `dlsq run`, or give it an "
                "'emulate' block"
            )
        sources[name] = open_source(member.emulate, member.settings, scenario.truth, seed)
    return sources
