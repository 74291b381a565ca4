"""A sensor's samples from a bag, timed as a live agent would time them."""

from array import array
from collections.abc import Sequence

import numpy as np

from ..core.errors import InputError
from ..core.signals import Recording
from .bag_reader import Bag
from .fields import FieldPath, StampPicker


def read_samples(bag: Bag, name: str, fields: Sequence[str]) -> tuple[Recording, list[str]]:
    """The fields of one topic, in order of arrival, and notes for the user."""
    if (topic := bag.find(name)) is None:
        raise bag.complaint(f"no topic {name}")
    paths, picker = [FieldPath(field) for field in fields], StampPicker()
    stamps, arrivals, values = array("d"), array("d"), array("d")
    for _, nanoseconds, raw in bag.messages([topic]):
        if (message := bag.decode(topic, raw)) is None:
            continue
        try:
            sample = [path.read(message) for path in paths]
        except InputError as error:
            raise InputError(f"{bag.path}: {topic} ({bag.topics[topic].type}): {error}") from None
        arrivals.append(nanoseconds / 1e9)
        stamps.append(picker.pick(message, arrivals[-1]) or np.nan)
        values.extend(sample)
    if not arrivals:
        raise bag.complaint(f"no readable message on {topic}")
    times = np.array(arrivals if picker.reason else stamps)
    timed = np.isfinite(times) if np.isfinite(times).any() else slice(None)
    times = np.where(np.isfinite(times), times, arrivals)
    samples = np.reshape(values, (len(times), len(paths)))
    notes = [f"{topic} {picker.reason}, so the time of recording is used"] * bool(picker.reason)
    return Recording(tuple(fields), times[timed], samples[timed], np.array(arrivals)[timed]), notes
