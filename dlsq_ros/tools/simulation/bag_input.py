"""Plays a bag's sensor topics into a scenario, and the inputs, poses and tares beside them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain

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

from .bag_stream import BagStream, open_stream
from .feeds import Played, TimedTransform

_NewReader = Callable[[], Reader]


def played_from(bag: Bag, scenario: Scenario) -> tuple[Played, list[str]]:
    """Whatever the agents need that is in the bag, and notes for the user."""
    reading = BagInput(bag, scenario)
    return reading.played, reading.notes()


class BagInput:
    """Changing rows and tf are read only as they are played, so the bag must stay open for them."""

    def __init__(self, bag: Bag, scenario: Scenario) -> None:
        self._bag = bag
        self._scenario = scenario
        self._notes: list[str] = []
        self._sensors: dict[str, Recording | BagStream] = {}
        self._poses: dict[tuple[str, str], Recording] = {}
        self._inputs: dict[tuple[str, str], Recording | BagStream] = {}
        self._real: set[str] = set()
        self._needs_tf = False
        for member in scenario.members.values():
            self._add(member)
        self.played = self._played()

    def notes(self) -> list[str]:
        """For the user, of what has been read so far."""
        streams = (*self._sensors.values(), *self._inputs.values())
        lost_time = [
            f"{one.topic} {one.reader.picker.reason}, so from then on the time of recording is used"
            for one in streams
            if isinstance(one, BagStream) and one.reader.picker.reason
        ]
        return list(dict.fromkeys([*self._notes, *lost_time, *self._bag.notes()]))

    def _add(self, member: Member) -> None:
        name = member.settings.name
        if self._has_real_sensor(member):
            self._real.add(name)
        settings = member.calibrated(member.settings, real=name in self._real)
        if member.sensor and name in self._real:
            fields = member.sample_fields()
            reader = partial(SensorReader, fields, member.sensor.where)
            read = self._stream if settings.changing else self._read
            self._sensors[name] = read(name, member.sensor.topic, reader, fields)
            for one in member.topic_inputs():
                self._inputs[name, one.name] = self._stream_input(name, one)
        elif len(settings.rows):
            self._add_measurements(settings)
        for topic in pose_topics(settings):
            self._poses[name, topic] = self._read(name, topic, PoseReader, POSE_FIELDS)
        self._needs_tf |= uses_tf(settings)

    def _played(self) -> Played:
        if not self._sensors:
            raise self._bag.complaint("none of the scenario's sensors is in this bag")
        start = min(map(_first_arrival, (*self._sensors.values(), *self._poses.values())))
        return Played(
            sensors={name: _from(start, one) for name, one in self._sensors.items()},
            poses={key: _from(start, one) for key, one in self._poses.items()},
            inputs={key: _from(start, one) for key, one in self._inputs.items()},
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

    def _read(self, agent: str, topic: str, reader: _NewReader, fields: Sequence[str]) -> Recording:
        recording, notes = read_samples(self._bag, topics.of_user(agent, topic), reader(), fields)
        self._notes += notes
        return recording

    def _stream(
        self, agent: str, topic: str, reader: _NewReader, fields: Sequence[str]
    ) -> Recording | BagStream:
        stream = open_stream(self._bag, topics.of_user(agent, topic), reader())
        return stream or self._read(agent, topic, reader, fields)

    def _stream_input(self, agent: str, one: Input) -> Recording | BagStream:
        if one.is_pose:
            poses = partial(FullPoseReader, one.where)
            return self._stream(agent, one.topic, poses, FULL_POSE_FIELDS)
        numbers = partial(SensorReader, [one.field], one.where)
        return self._stream(agent, one.topic, numbers, [one.field])

    def _add_measurements(self, settings: AgentSettings) -> None:
        """An emulator's messages have the sample's time, its readings, and then its inputs."""
        name = settings.name
        topic = topics.of_agent(name, topics.MEASUREMENT)
        if not self._bag.find(topic):
            self._notes.append(f"the bag has no {topic}, so {name} is emulated")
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
            self._notes.append(tare_offer.NOT_APPLIED.format("the bag's tare"))
        return tuple(checked)

    def _transforms(self, start: float) -> Iterator[TimedTransform]:
        transforms = read_transforms(self._bag)
        if (first := next(transforms, None)) is None:
            raise self._bag.complaint("the scenario uses tf, and there is no /tf or /tf_static")
        every = chain([first], transforms)
        return ((arrival - start, is_static, one) for arrival, is_static, one in every)


def _first_arrival(topic: Recording | BagStream) -> float:
    return topic.first if isinstance(topic, BagStream) else float(topic.arrivals[0])


def _from(start: float, topic: Recording | BagStream) -> Source:
    if isinstance(topic, Recording):
        return Playback(replace(topic, arrivals=topic.arrivals - start))
    topic.start_at(start)
    return topic


def _tares(bag: Bag, start: float) -> Iterator[tuple[float, Tares]]:
    """One from before the bag's `start` is recorded a little late, but held throughout."""
    topic = bag.find(topics.TARES)
    for _, nanoseconds, raw in bag.messages([topic]) if topic else ():
        with suppress(ValueError):
            tares = Tares.unpacked(decode_doubles(raw).tolist())
            is_older = tares.newest_version / 1000 < start
            yield 0.0 if is_older else nanoseconds / 1e9 - start, tares
