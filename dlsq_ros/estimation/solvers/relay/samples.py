"""Passes every row's newest samples on, so that each agent can solve them at common times."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.reading import Recent
from ..solved import wire
from ..solved.alignment import Aligned, Aligner, Stream

#: Beyond this many rows the samples would fill the messages, and relay goes without them.
MOST_ROWS = 32
#: A line is its row's key, its version, and then the samples.
LINE_SIZE = 2 + wire.size_of(rows=1)
_KEY = 0
_VERSION = 1


class SampleTable:
    """By the catalogue's keys. A row whose sensor is sick has a line with no samples."""

    def __init__(self) -> None:
        self._lines: dict[float, list[float]] = {}
        self._streams: dict[float, Stream] = {}
        self._aligner = Aligner()

    def write(self, key: float, version: float, recent: Recent | None) -> None:
        self._take([key, version, *wire.pack([recent or wire.NO_SAMPLES])], recent)

    def merge(self, lines: Array, clock_offset: float) -> None:
        """Take what is newer from a neighbour, whose clock is `clock_offset` behind."""
        for line in lines.reshape(-1, LINE_SIZE).tolist():
            known = self._lines.get(line[_KEY])
            if known is None or line[_VERSION] > known[_VERSION]:
                line[2 + wire.CLOCK_OFFSET] += clock_offset
                self._take(line, wire.unpack(line[2:])[0])

    def has_samples(self, key: float) -> bool:
        return key in self._streams

    def align(self, keys: Sequence[float], is_one_sensor: bool) -> Aligned:
        return self._aligner.align([self._streams[key] for key in keys], is_one_sensor)

    def packed(self, keys: Sequence[float]) -> Array:
        numbers: list[float] = []
        for key in keys:
            numbers += self._lines.get(key, ())
        return np.array(numbers)

    def _take(self, line: list[float], recent: Recent | None) -> None:
        key = line[_KEY]
        self._lines[key] = line
        if recent is None or not recent.stamps:
            self._streams.pop(key, None)
            return
        if key not in self._streams:
            self._streams[key] = Stream()
        self._streams[key].extend(recent)
