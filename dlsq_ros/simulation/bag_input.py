"""Plays a bag's sensor topics into a scenario."""

from dataclasses import replace

from ..core.signals import Playback, Recording, Source
from ..files.bag_reader import Bag
from ..files.bag_samples import read_samples
from ..scenario.model import Member, Scenario
from ..status import topics


def sources_from(bag: Bag, scenario: Scenario) -> tuple[dict[str, Source], list[str]]:
    """A source for each agent whose samples are in the bag, and notes for the user."""
    recordings, notes = {}, []
    for name, member in scenario.members.items():
        measurement = topics.of_agent(name, topics.MEASUREMENT)
        if not len(member.settings.rows):
            continue
        if member.sensor and (bag.find(member.sensor.topic) or not bag.find(measurement)):
            recordings[name], more = read_samples(bag, member.sensor.topic, member.sensor.fields)
            notes += more
        elif bag.find(measurement):
            recordings[name] = _measurements(bag, measurement, member)
        else:
            notes.append(f"the bag has no {measurement}, so {name} is emulated")
    if not recordings:
        raise bag.complaint("none of the scenario's sensors is in this bag")
    arrivals = {name: one.arrivals for name, one in recordings.items() if one.arrivals is not None}
    start = min(times[0] for times in arrivals.values())
    sources: dict[str, Source] = {
        name: Playback(replace(recordings[name], arrivals=times - start))
        for name, times in arrivals.items()
    }
    return sources, notes + bag.notes()


def _measurements(bag: Bag, topic: str, member: Member) -> Recording:
    """An emulator's messages begin with the sample's time."""
    fields = [f"data[{at}]" for at in range(1 + len(member.settings.rows))]
    read, _ = read_samples(bag, topic, fields)
    return Recording(member.settings.channels, read.values[:, 0], read.values[:, 1:], read.arrivals)
