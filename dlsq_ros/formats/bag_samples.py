"""A topic's samples from a bag, read and timed as a live agent would."""

from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import Recording, Sample
from dlsq_ros.estimation.timing.recorded import between_ticks

from .bag_reader import Bag
from .messages.pose_reader import PoseReader
from .messages.sensor_reader import SensorReader


def read_samples(
    bag: Bag, name: str, reader: SensorReader | PoseReader, channels: Sequence[str]
) -> tuple[Recording, list[str]]:
    """In order of arrival, and notes for the user."""
    if (topic := bag.find(name)) is None:
        raise bag.complaint(f"no topic {name}")
    stamps = array("d")
    arrivals = array("d")
    values = array("d")
    remarks = {}
    for arrival, sample in _samples_on(bag, topic, reader):
        if any(remark := (sample.causes, sample.doubt, sample.frame)):
            remarks[len(stamps)] = remark
        arrivals.append(arrival)
        stamps.append(sample.stamp)
        values.extend(sample.values)
    if not arrivals:
        why = getattr(reader, "passed_over", "") or "no readable message"
        raise bag.complaint(f"{why} on {topic}")
    notes = []
    came = between_ticks(np.array(arrivals))
    if reader.picker.reason:
        notes.append(f"{topic} {reader.picker.reason}, so the time of recording is used")
    samples = np.reshape(values, (len(stamps), len(channels)))
    taken = came if reader.picker.reason else np.array(stamps)
    return Recording(tuple(channels), taken, samples, came, remarks), notes


def _samples_on(
    bag: Bag, topic: str, reader: SensorReader | PoseReader
) -> Iterator[tuple[float, Sample]]:
    """Yields (bag time, sample). Skips messages that cannot be decoded or that give no sample."""
    for _, nanoseconds, raw in bag.messages([topic]):
        if (message := bag.decode(topic, raw)) is None:
            continue
        try:
            sample = reader.read(message, nanoseconds / 1e9)
        except InputError as error:
            raise InputError(f"{bag.path}: {topic} ({bag.topics[topic].type}): {error}") from None
        if sample is not None:
            yield nanoseconds / 1e9, sample
