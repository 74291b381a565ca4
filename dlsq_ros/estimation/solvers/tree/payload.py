"""The layout of tree's payload."""

from collections.abc import Sized
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate

import numpy as np

from ...core.arrays import EMPTY, Array
from ...core.wire import MalformedPayload
from ...estimate.missing_rows import check_packed
from .. import gossip
from .routing import Route

#: Changes with the layout, so that versions refuse each other.
VERSION = 5
HEADER = 11


@dataclass(slots=True)
class Payload:
    route: Route
    #: A Bloom filter of the agents that the sender is set to listen to.
    listens: int
    #: When `down` holds, on the sender's clock.
    time: float
    #: The tags of those of them that it does not hear.
    unheard: list[float] = field(default_factory=list)
    #: Packed, or empty. For the parent: the subtree's rows once it is complete, and their samples.
    up: Array = field(default_factory=lambda: EMPTY)
    samples: Array = field(default_factory=lambda: EMPTY)
    #: For the children: the estimate.
    down: Array = field(default_factory=lambda: EMPTY)
    #: For all, since any may become the root: `Estimate.memory`.
    memory: Array = field(default_factory=lambda: EMPTY)
    alarms_up: gossip.Rumours = field(default_factory=dict)
    alarms_down: gossip.Rumours = field(default_factory=dict)

    def packed(self) -> list[Array]:
        """The header ends with where each part but the last ends, in their order."""
        rising = gossip.pack(self.alarms_up)
        falling = gossip.pack(self.alarms_down)
        parts: list[Sized] = [self.up, self.samples, self.down, self.memory, self.unheard, rising]
        _, *ends = accumulate(map(len, parts), initial=HEADER)
        header = np.array([*self.route, self.listens, self.time, *ends], dtype=float)
        rest = np.array([*self.unheard, *rising, *falling], dtype=float)
        return [header, self.up, self.samples, self.down, self.memory, rest]

    @classmethod
    def unpacked(cls, numbers: Array, size: int, child_of: float) -> "Payload":
        """What goes up is unpacked only if the sender's parent has the tag `child_of`."""
        if (count := len(numbers)) < HEADER:
            raise MalformedPayload
        root, beat, parent, listens, time, *ends = numbers[:HEADER].tolist()
        up, samples, down, memory, unheard, rising = map(int, ends)
        if not HEADER <= up <= samples <= down <= memory <= unheard <= rising <= count:
            raise MalformedPayload
        route = Route(root, beat, parent)
        parts = EMPTY, EMPTY, numbers[samples:down], numbers[down:memory]
        payload = cls(route, int(listens), time, numbers[memory:unheard].tolist(), *parts, {}, {})
        if memory > down:
            check_packed(payload.memory, size)
        if count > rising:
            payload.alarms_down = _rumours(numbers[rising:].tobytes())
        if parent == child_of:
            payload.up = numbers[HEADER:up]
            payload.samples = numbers[up:samples]
            payload.alarms_up = _rumours(numbers[unheard:rising].tobytes())
        return payload


@lru_cache(maxsize=64)
def _rumours(packed: bytes) -> gossip.Rumours:
    """The same few come in every message while something is wrong. They are never written to."""
    return gossip.unpack(np.frombuffer(packed).tolist())
