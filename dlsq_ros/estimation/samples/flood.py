"""Passes every row's newest samples on to everyone, by the shortest way."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ..core.arrays import EMPTY, Array
from ..core.wire import MalformedPayload
from . import block
from .block import Block

#: A line is its row's `source_id`, its version, and then its block.
_SOURCE, _VERSION, _BLOCK = range(3)
#: A line that has stopped has its version remembered for so many timeouts.
_TIMEOUTS_REMEMBERED = 2


def line_length(size: int) -> int:
    return _BLOCK + block.length_of(1, size)


#: When it was heard, the line as it came, and how far that agent's clock is behind.
#: Most agents only pass a line on, so it is not unpacked.
_Line = tuple[float, "Array | list[float]", float]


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
        self._lines: dict[float, _Line] = {}
        self._own: Mapping[float, Block] = {}

    def hear(self, now: float, numbers: Array, clock_offset: float) -> None:
        length = self._length
        if len(numbers) % length:
            raise MalformedPayload
        lines = numbers.reshape(-1, length)
        for at, (source, version) in enumerate(lines[:, :_BLOCK].tolist()):
            if version > self._versions.get(source, -math.inf):
                self._versions[source] = version
                self._lines[source] = now, lines[at], clock_offset

    def write(self, now: float, own: Mapping[float, Block]) -> None:
        """Call once a tick, with this agent's rows by their `source_id`."""
        self._own = own
        for source, one in own.items():
            latest = self._versions.get(source, 0.0)  # perhaps from before a restart
            version = max(latest + 1, math.nextafter(latest, math.inf), self._incarnation)
            self._versions[source] = version
            self._lines[source] = now, [source, version, *one.packed()], 0.0
        if now > self._next_expiry:
            self._expire(now)

    def blocks(self) -> dict[float, Block]:
        """Of the rows that are heard."""
        blocks = dict(self._own)
        for source, (_, line, clock_offset) in self._lines.items():
            if source not in blocks:
                numbers = np.asarray(line)[_BLOCK:].tolist()
                with suppress(MalformedPayload):
                    blocks[source] = Block.unpacked(numbers, self._size, clock_offset)
        return blocks

    def packed(self) -> Array:
        if not self._lines:
            return EMPTY
        _, lines, clock_offsets = zip(*self._lines.values(), strict=True)
        numbers = np.concatenate(lines)
        numbers[_BLOCK + block.CLOCK_OFFSET :: self._length] += clock_offsets
        return numbers

    def _expire(self, now: float) -> None:
        """A line that has stopped is dropped. Its version is kept, so that no echo revives it."""
        for source, (heard_at, _, _) in list(self._lines.items()):
            if heard_at < now - self._timeout:
                del self._lines[source]
                self._stopped_at[source] = now
        for source, stopped_at in list(self._stopped_at.items()):
            if source in self._lines:
                del self._stopped_at[source]
            elif stopped_at < now - _TIMEOUTS_REMEMBERED * self._timeout:
                del self._stopped_at[source], self._versions[source]
        self._next_expiry = (
            min((line[0] for line in self._lines.values()), default=now) + self._timeout
        )
