"""Passes every row's newest samples on to everyone, by the shortest way."""

import math
from array import array
from collections.abc import Mapping
from contextlib import suppress

from ..core.arrays import Array
from ..core.wire import MalformedPayload
from . import block
from .block import Block

#: A line is its row's `source_id`, its version, and then its block.
_SOURCE, _VERSION, _BLOCK = range(3)
_CLOCK_OFFSET = _BLOCK + block.CLOCK_OFFSET
#: A line that has stopped has its version remembered for so many timeouts.
_TIMEOUTS_REMEMBERED = 2


def line_length(size: int) -> int:
    return _BLOCK + block.length_of(1, size)


class Flood:
    """Only a row's owner raises its version. A sick sensor has a line with no samples."""

    def __init__(self, size: int, timeout: float, incarnation: float) -> None:
        self._size = size
        self._length = line_length(size)
        self._timeout = timeout
        self._incarnation = incarnation
        self._next_expiry = -math.inf
        #: Each by `source_id`.
        self._versions: dict[float, float] = {}
        self._stopped_at: dict[float, float] = {}
        self._heard_at: dict[float, float] = {}
        #: On this agent's clock. Most agents only pass a line on, so it is not unpacked.
        self._lines: dict[float, array[float]] = {}
        self._own: Mapping[float, Block] = {}

    def hear(self, now: float, numbers: Array, clock_offset: float) -> None:
        length = self._length
        if len(numbers) % length:
            raise MalformedPayload
        lines = array("d", numbers.tobytes())
        versions = self._versions
        for start in range(0, len(lines), length):
            source = lines[start + _SOURCE]
            if lines[start + _VERSION] > versions.get(source, -math.inf):
                line = self._lines[source] = lines[start : start + length]
                line[_CLOCK_OFFSET] += clock_offset
                versions[source] = line[_VERSION]
                self._heard_at[source] = now

    def write(self, now: float, own: Mapping[float, Block]) -> None:
        """Call once a tick, with this agent's rows by their `source_id`."""
        self._own = own
        for source, one in own.items():
            latest = self._versions.get(source, 0.0)  # perhaps from before a restart
            version = max(latest + 1, math.nextafter(latest, math.inf), self._incarnation)
            self._versions[source] = version
            self._lines[source] = array("d", [source, version, *one.packed()])
            self._heard_at[source] = now
        if now > self._next_expiry:
            self._expire(now)

    def blocks(self) -> dict[float, Block]:
        """Of the rows that are heard."""
        blocks = dict(self._own)
        for source, line in self._lines.items():
            if source not in blocks:
                with suppress(MalformedPayload):
                    blocks[source] = Block.unpacked(line[_BLOCK:].tolist(), self._size, 0.0)
        return blocks

    def packed(self) -> bytes:
        return b"".join(self._lines.values())

    def _expire(self, now: float) -> None:
        """A line that has stopped is dropped. Its version is kept, so that no echo revives it."""
        for source, heard_at in list(self._heard_at.items()):
            if heard_at < now - self._timeout:
                del self._lines[source], self._heard_at[source]
                self._stopped_at[source] = now
        for source, stopped_at in list(self._stopped_at.items()):
            if source in self._lines:
                del self._stopped_at[source]
            elif stopped_at < now - _TIMEOUTS_REMEMBERED * self._timeout:
                del self._stopped_at[source], self._versions[source]
        self._next_expiry = min(self._heard_at.values(), default=now) + self._timeout
