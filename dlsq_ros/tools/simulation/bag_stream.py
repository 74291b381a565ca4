"""A bag's topic, read only as it is played, so that memory does not grow with its length."""

import math
from collections.abc import Iterator
from itertools import chain, islice

from dlsq_ros.estimation.core.samples import ROUNDING, Sample
from dlsq_ros.formats.bag_reader import Bag
from dlsq_ros.formats.bag_samples import Reader, samples_on

#: So many samples show whether a topic's headers keep time.
_TRIED = 2000
#: Each with its times of recording and of sending.
_Samples = Iterator[tuple[float, float, Sample]]


class BagStream:
    """A `Source`. Times are the bag's, until `start_at` says which of them is second 0."""

    def __init__(self, topic: str, reader: Reader, samples: _Samples, last: float) -> None:
        self.topic = topic
        self.reader = reader
        self._samples = samples
        self._next = next(self._samples, None)
        self.first = self._next[0] if self._next else math.inf
        self._last = last
        self._start = 0.0

    def start_at(self, start: float) -> None:
        self._start = start

    @property
    def duration(self) -> float:
        return self._last - self._start

    def due(self, elapsed: float) -> list[Sample]:
        samples = []
        while self._next and self._next[0] - self._start <= elapsed + ROUNDING:
            samples.append(self._next[-1])
            self._next = next(self._samples, None)
        return samples


def open_stream(bag: Bag, name: str, reader: Reader) -> BagStream | None:
    """None unless the topic is there, and both its headers and the recorder kept time.

    If they did not, its times can be mended only from the whole of it.
    """
    if (topic := bag.find(name)) is None:
        return None
    samples = samples_on(bag, topic, reader)
    tried = list(islice(samples, _TRIED))
    if reader.picker.reason or not tried:
        return None
    last = 0
    for _, nanoseconds, _, _ in bag.stored([topic]):
        if nanoseconds < last:
            return None
        last = nanoseconds
    return BagStream(topic, reader, chain(tried, samples), last / 1e9)
