"""Plays a bag's sensor topics into a scenario."""

from collections.abc import Collection, Iterator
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
    notes: list[str] = []
    for name, member in scenario.members.items():
        if (samples := _real_samples(bag, name, member, notes)) is not None:
            sensors[name] = samples
            real.add(name)
        elif (samples := _emulated_samples(bag, name, member, notes)) is not None:
            sensors[name] = samples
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
        _last_arrival(bag) - start if _are_all_held(scenario, real, sensors) else 0.0,
    )
    return played, notes + bag.notes()


def _are_all_held(scenario: Scenario, real: set[str], played: Collection[str]) -> bool:
    sensors = [scenario.members[name].sensor if name in real else None for name in played]
    return all(sensor and any(one.hold for one in sensor.calibrations) for sensor in sensors)


def _last_arrival(bag: Bag) -> float:
    return max(nanoseconds for _, nanoseconds, _ in bag.messages(bag.topics)) / 1e9


def _real_samples(bag: Bag, name: str, member: Member, notes: list[str]) -> Recording | None:
    """None if the agent has no real sensor, or an emulator stood in for it. Adds to `notes`."""
    if not (sensor := member.sensor):
        return None
    topic = topics.of_user(name, sensor.topic)
    if not bag.find(topic) and bag.find(topics.of_agent(name, topics.MEASUREMENT)):
        return None
    reader = SensorReader(sensor.fields, sensor.where)
    samples, more = read_samples(bag, topic, reader, sensor.fields)
    notes += more
    return samples


def _emulated_samples(bag: Bag, name: str, member: Member, notes: list[str]) -> Recording | None:
    """None if the agent has no rows, or its emulator was not recorded. Adds to `notes`."""
    if not len(member.settings.rows):
        return None
    topic = topics.of_agent(name, topics.MEASUREMENT)
    if not bag.find(topic):
        notes.append(f"the bag has no {topic}, so {name} is emulated")
        return None
    return _measurements(bag, topic, member)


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
