"""Passes every row's newest samples on to everyone, by the shortest way."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..core.arrays import EMPTY, Array
from ..core.wire import MalformedPayload
from . import block
from .block import Block

#: A line is its row's `source_id`, its version, and then its block.
_SOURCE, _VERSION, _BLOCK = range(3)
#: A line that has stopped is remembered for so many timeouts, so that no echo passes for news.
_TIMEOUTS_REMEMBERED = 3


def line_length(size: int) -> int:
    return _BLOCK + block.length_of(1, size)


class _Line(NamedTuple):
    version: float
    heard_at: float
    #: As it came, from an agent whose clock is `clock_offset` behind. Most agents only pass it on.
    numbers: "Array | list[float]"
    clock_offset: float


class Flood:
    """Only a row's owner raises its version. A sick sensor has a line with no samples."""

    def __init__(self, size: int, timeout: float, incarnation: float) -> None:
        self._size = size
        self._timeout = timeout
        self._version = incarnation
        self._lines: dict[float, _Line] = {}
        self._own: Mapping[float, Block] = {}

    def hear(self, now: float, numbers: Array, clock_offset: float) -> None:
        length = line_length(self._size)
        if len(numbers) % length:
            raise MalformedPayload
        sources = numbers[_SOURCE::length].tolist()
        versions = numbers[_VERSION::length].tolist()
        for at, (source, version) in enumerate(zip(sources, versions, strict=True)):
            known = self._lines.get(source)
            if known is None or version > known.version:
                line = numbers[at * length : (at + 1) * length]
                self._lines[source] = _Line(version, now, line, clock_offset)

    def write(self, now: float, own: Mapping[float, Block]) -> None:
        """Call once a tick, with this agent's rows by their `source_id`."""
        self._own = own
        for source, one in own.items():
            if known := self._lines.get(source):  # exceed the versions from before a restart
                self._version = max(self._version, known.version)
            version = max(self._version + 1, math.nextafter(self._version, math.inf))
            self._lines[source] = _Line(version, now, [source, version, *one.packed()], 0.0)
        forgotten = now - _TIMEOUTS_REMEMBERED * self._timeout
        for source in [key for key, line in self._lines.items() if line.heard_at < forgotten]:
            del self._lines[source]

    def blocks(self, now: float) -> dict[float, Block]:
        """Of the rows that are heard and have samples."""
        blocks = dict(self._own)
        for source, line in self._lines.items():
            if source not in blocks and line.heard_at >= now - self._timeout:
                numbers = np.asarray(line.numbers)[_BLOCK:].tolist()
                with suppress(MalformedPayload):
                    blocks[source] = Block.unpacked(numbers, self._size, line.clock_offset)
        return {source: one for source, one in blocks.items() if one.stamps}

    def packed(self, now: float) -> Array:
        lines = [line for line in self._lines.values() if line.heard_at >= now - self._timeout]
        if not lines:
            return EMPTY
        numbers = np.concatenate([line.numbers for line in lines])
        offsets = numbers[_BLOCK + block.CLOCK_OFFSET :: line_length(self._size)]
        offsets += [line.clock_offset for line in lines]
        return numbers
