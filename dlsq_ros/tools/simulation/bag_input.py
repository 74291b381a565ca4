"""Plays a bag's sensor topics into a scenario, and the inputs, poses and tares beside them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.agent.tares import Tares
from dlsq_ros.estimation.core.samples import Playback, Recording, Source
from dlsq_ros.estimation.inputs.rows import Input
from dlsq_ros.estimation.sensing.poses import POSE_FIELDS
from dlsq_ros.formats.bag_reader import Bag
from dlsq_ros.formats.bag_samples import Reader, read_measurements, read_samples, read_transforms
from dlsq_ros.formats.messages.cdr import decode_doubles
from dlsq_ros.formats.messages.pose_reader import FULL_POSE_FIELDS, FullPoseReader, PoseReader
from dlsq_ros.formats.messages.sensor_reader import SensorReader
from dlsq_ros.ros.status import tare_offer, topics
from dlsq_ros.scenario.model import Member, Scenario, pose_topics, uses_tf

from .feeds import Played, TimedTransform


def played_from(bag: Bag, scenario: Scenario) -> tuple[Played, list[str]]:
    """Whatever the agents need that is in the bag, and notes for the user."""
    reading = _Reading(bag, scenario)
    for member in scenario.members.values():
        reading.add(member)
    played = reading.played()
    return played, reading.notes + bag.notes()


class _Reading:
    def __init__(self, bag: Bag, scenario: Scenario) -> None:
        self._bag = bag
        self._scenario = scenario
        self.notes: list[str] = []
        self._sensors: dict[str, Recording] = {}
        self._poses: dict[tuple[str, str], Recording] = {}
        self._inputs: dict[tuple[str, str], Recording] = {}
        self._real: set[str] = set()
        self._needs_tf = False

    def add(self, member: Member) -> None:
        name = member.settings.name
        if self._has_real_sensor(member):
            self._real.add(name)
        settings = member.calibrated(member.settings, real=name in self._real)
        if member.sensor and name in self._real:
            fields = member.sample_fields()
            reader = SensorReader(fields, member.sensor.where)
            self._sensors[name] = self._read(name, member.sensor.topic, reader, fields)
            for one in member.topic_inputs():
                self._inputs[name, one.name] = self._read_input(name, one)
        elif len(settings.rows):
            self._add_measurements(settings)
        for topic in pose_topics(settings):
            self._poses[name, topic] = self._read(name, topic, PoseReader(), POSE_FIELDS)
        self._needs_tf |= uses_tf(settings)

    def played(self) -> Played:
        if not self._sensors:
            raise self._bag.complaint("none of the scenario's sensors is in this bag")
        start = min(one.arrivals[0] for one in (*self._sensors.values(), *self._poses.values()))

        def play(recording: Recording) -> Source:
            return Playback(replace(recording, arrivals=recording.arrivals - start))

        return Played(
            sensors={name: play(one) for name, one in self._sensors.items()},
            poses={key: play(one) for key, one in self._poses.items()},
            inputs={key: play(one) for key, one in self._inputs.items()},
            transforms=self._transforms(start) if self._needs_tf else None,
            real=frozenset(self._real),
            tares=self._own_tares(start),
            duration=self._bag.end - start,
        )

    def _has_real_sensor(self, member: Member) -> bool:
        """False also if an emulator stood in for it."""
        name = member.settings.name
        if not member.sensor:
            return False
        if self._bag.find(topics.of_user(name, member.sensor.topic)):
            return True
        return not self._bag.find(topics.of_agent(name, topics.MEASUREMENT))

    def _read(self, agent: str, topic: str, reader: Reader, fields: tuple[str, ...]) -> Recording:
        recording, notes = read_samples(self._bag, topics.of_user(agent, topic), reader, fields)
        self.notes += [note for note in notes if note not in self.notes]
        return recording

    def _read_input(self, agent: str, one: Input) -> Recording:
        if one.is_pose:
            return self._read(agent, one.topic, FullPoseReader(one.where), FULL_POSE_FIELDS)
        return self._read(agent, one.topic, SensorReader([one.field], one.where), (one.field,))

    def _add_measurements(self, settings: AgentSettings) -> None:
        """An emulator's messages have the sample's time, its readings, and then its inputs."""
        name = settings.name
        topic = topics.of_agent(name, topics.MEASUREMENT)
        if not self._bag.find(topic):
            self.notes.append(f"the bag has no {topic}, so {name} is emulated")
            return
        inputs = settings.changing.inputs if settings.changing else ()
        carried = [one.name for one in inputs for _ in range(one.size)]
        self._sensors[name] = read_measurements(self._bag, topic, (*settings.channels, *carried))

    def _own_tares(self, start: float) -> tuple[tuple[float, Tares], ...]:
        """One that was taken with other rows or another source is suspended."""
        checked = [
            (time, tare_offer.for_scenario(tares, self._scenario, self._real))
            for time, tares in _tares(self._bag, start)
        ]
        if any(tares.suspended for _, tares in checked):
            self.notes.append(tare_offer.NOT_APPLIED.format("the bag's tare"))
        return tuple(checked)

    def _transforms(self, start: float) -> list[TimedTransform]:
        if not (transforms := read_transforms(self._bag)):
            raise self._bag.complaint("the scenario uses tf, and there is no /tf or /tf_static")
        return [(arrival - start, is_static, one) for arrival, is_static, one in transforms]


def _tares(bag: Bag, start: float) -> Iterator[tuple[float, Tares]]:
    """One from before the bag's `start` is recorded a little late, but held throughout."""
    topic = bag.find(topics.TARES)
    for _, nanoseconds, raw in bag.messages([topic]) if topic else ():
        with suppress(ValueError):
            tares = Tares.unpacked(decode_doubles(raw).tolist())
            is_older = tares.newest_version / 1000 < start
            yield 0.0 if is_older else nanoseconds / 1e9 - start, tares
