"""Plays a bag's sensor topics into a scenario."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from dlsq_ros.estimation.agent.tares import Tares
from dlsq_ros.estimation.core.samples import Playback, Recording, Source
from dlsq_ros.estimation.sensing.poses import POSE_FIELDS
from dlsq_ros.formats.bag_reader import Bag
from dlsq_ros.formats.bag_samples import read_samples
from dlsq_ros.formats.messages.cdr import decode_doubles
from dlsq_ros.formats.messages.pose_reader import PoseReader
from dlsq_ros.formats.messages.sensor_reader import SensorReader
from dlsq_ros.ros.status import topics
from dlsq_ros.scenario.model import Member, Scenario

from .simulator import Played


def played_from(bag: Bag, scenario: Scenario) -> tuple[Played, list[str]]:
    """Whatever of the agents' samples and poses is in the bag, and notes for the user."""
    sensors = {}
    poses: dict[tuple[str, str], Recording] = {}
    real = set()
    notes = []
    for name, member in scenario.members.items():
        sensor = member.sensor
        measurement = topics.of_agent(name, topics.MEASUREMENT)
        if sensor and not _was_emulated(bag, name, sensor.topic):
            topic = topics.of_user(name, sensor.topic)
            reader = SensorReader(sensor.fields, sensor.where)
            sensors[name], more = read_samples(bag, topic, reader, sensor.fields)
            real.add(name)
            notes += more
        elif len(member.settings.rows) and bag.find(measurement):
            sensors[name] = _measurements(bag, measurement, member)
        elif len(member.settings.rows):
            notes.append(f"the bag has no {measurement}, so {name} is emulated")
        poses |= _poses(bag, name, member, notes)
    if not sensors:
        raise bag.complaint("none of the scenario's sensors is in this bag")
    start = min(one.arrivals[0] for one in (*sensors.values(), *poses.values()))

    def play(recording: Recording) -> Source:
        return Playback(replace(recording, arrivals=recording.arrivals - start))

    played = Played(
        {name: play(one) for name, one in sensors.items()},
        {key: play(one) for key, one in poses.items()},
        frozenset(real),
        tuple(_tares(bag, start)),
    )
    return played, notes + bag.notes()


def _was_emulated(bag: Bag, name: str, sensor_topic: str) -> bool:
    """Whether the bag has an emulator's samples in place of this agent's real sensor."""
    real = bag.find(topics.of_user(name, sensor_topic))
    emulated = bag.find(topics.of_agent(name, topics.MEASUREMENT))
    return bool(emulated and not real)


def _poses(
    bag: Bag, name: str, member: Member, notes: list[str]
) -> dict[tuple[str, str], Recording]:
    """One agent's recorded robot poses, by agent and topic. Adds to `notes`."""
    poses = {}
    for topic in member.pose_topics():
        recorded = topics.of_user(name, topic)
        poses[name, topic], more = read_samples(bag, recorded, PoseReader(), POSE_FIELDS)
        notes += more
    return poses


def _tares(bag: Bag, start: float) -> Iterator[tuple[float, Tares]]:
    """One from before the bag's `start` is recorded a little late, but held throughout."""
    topic = bag.find(topics.TARES)
    for _, nanoseconds, raw in bag.messages([topic]) if topic else ():
        with suppress(ValueError):
            tares = Tares.unpacked(decode_doubles(raw).tolist())
            is_older = tares.newest_version / 1000 < start
            yield 0.0 if is_older else nanoseconds / 1e9 - start, tares


def _measurements(bag: Bag, topic: str, member: Member) -> Recording:
    """An emulator's messages begin with the sample's time."""
    fields = [f"data[{at}]" for at in range(1 + len(member.settings.rows))]
    read, _ = read_samples(bag, topic, SensorReader(fields), fields)
    return Recording(member.settings.channels, read.values[:, 0], read.values[:, 1:], read.arrivals)
