"""A topic's samples from a bag, read and timed as a live agent would."""

import math
from array import array
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import Recording, Sample
from dlsq_ros.estimation.timing.headers import StampPicker
from dlsq_ros.estimation.timing.recorded import between_ticks, keeps_pace, without_steps_back

from .bag_reader import Bag
from .messages.cdr import decode_doubles
from .messages.transforms import TF_TYPE, Transform, decode_transforms

_TF = "tf"
_TF_STATIC = "tf_static"


class Reader(Protocol):
    picker: StampPicker

    def read(self, message: Any, fallback: float) -> Sample | None: ...


def read_samples(
    bag: Bag, name: str, reader: Reader, channels: Sequence[str]
) -> tuple[Recording, list[str]]:
    """In order of arrival, and notes for the user."""
    if (topic := bag.find(name)) is None:
        raise bag.complaint(f"no topic {name}")
    times = array("d")
    values = array("d")
    remarks = {}
    for count, (arrival, sent, sample) in enumerate(samples_on(bag, topic, reader)):
        if sample.causes or sample.doubt or sample.frame:
            remarks[count] = sample.causes, sample.doubt, sample.frame
        times.extend((arrival, sent, sample.stamp))
        values.extend(sample.values)
    if not times:
        why = getattr(reader, "passed_over", "") or "no readable message"
        raise bag.complaint(f"{why} on {topic}")
    recorded, sent_at, stamps = np.reshape(times, (-1, 3)).T
    arrivals = between_ticks(without_steps_back(recorded))
    notes = []
    if reader.picker.reason:
        stamps, source = _without_headers(sent_at, recorded)
        notes.append(f"{topic} {reader.picker.reason}, so the time of {source} is used")
    samples = np.reshape(values, (len(stamps), len(channels)))
    return Recording(tuple(channels), stamps.copy(), samples, arrivals, remarks), notes


def read_measurements(bag: Bag, name: str, channels: Sequence[str]) -> Recording:
    """Of an emulator's topic, whose arrays hold the sample's time and then the `channels`."""
    if (topic := bag.find(name)) is None:
        raise bag.complaint(f"no topic {name}")
    width = 1 + len(channels)
    arrivals = array("d")
    numbers = array("d")
    for _, nanoseconds, raw, _ in bag.stored([topic]):
        if not (values := decode_doubles(raw)[:width].tolist()):
            bag.skip(topic)
            continue
        arrivals.append(nanoseconds / 1e9)
        numbers.extend(values + [math.nan] * (width - len(values)))
    if not arrivals:
        raise bag.complaint(f"no readable message on {topic}")
    table = np.reshape(numbers, (-1, width))
    came = between_ticks(without_steps_back(np.array(arrivals)))
    return Recording(tuple(channels), table[:, 0], table[:, 1:], came)


def read_transforms(bag: Bag) -> Iterator[tuple[float, bool, Transform]]:
    """All of /tf and /tf_static: the time of arrival, whether it is static, and the transform."""
    found = {bag.find(name): name == _TF_STATIC for name in (_TF, _TF_STATIC)}
    is_static = {topic: one for topic, one in found.items() if topic}
    topics = [topic for topic in is_static if bag.topics[topic].type == TF_TYPE]
    for topic, nanoseconds, raw in bag.messages(topics):
        try:
            decoded = decode_transforms(raw)
        except ValueError:
            bag.skip(topic)
        else:
            for transform in decoded:
                yield nanoseconds / 1e9, is_static[topic], transform


def _without_headers(sent: Array, recorded: Array) -> tuple[Array, str]:
    """The samples' times, and of what. Those of sending are free of the network's delays."""
    if keeps_pace(sent, recorded):
        return sent, "sending"
    return between_ticks(recorded), "recording"


def samples_on(bag: Bag, topic: str, reader: Reader) -> Iterator[tuple[float, float, Sample]]:
    """With their times of recording and of sending. Skips messages that give no sample."""
    for _, recorded, raw, sent in bag.stored([topic]):
        if (message := bag.decode(topic, raw)) is None:
            continue
        try:
            sample = reader.read(message, recorded / 1e9)
        except InputError as error:
            raise InputError(f"{bag.path}: {topic} ({bag.topics[topic].type}): {error}") from None
        if sample is not None:
            yield recorded / 1e9, sent / 1e9, sample
