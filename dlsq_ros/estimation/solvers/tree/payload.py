"""The layout of tree's payload."""

from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np

from ...core import wire
from ...core.arrays import EMPTY, Array
from ...core.wire import MalformedPayload
from ...estimate.missing_rows import check_packed
from .. import gossip
from .routing import Route

#: Changes with the layout, so that versions refuse each other.
VERSION = 4
HEADER = 8
#: Two lengths share a number.
_BASE = 1 << 24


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
        """The header ends with the lengths of all the parts but the last, in their order."""
        rising = gossip.pack(self.alarms_up)
        falling = gossip.pack(self.alarms_down)
        pairs = (self.up, self.samples), (self.down, self.memory), (self.unheard, rising)
        lengths = [len(first) * _BASE + len(second) for first, second in pairs]
        header = np.array([*self.route, self.listens, self.time, *lengths], dtype=float)
        rest = np.array([*self.unheard, *rising, *falling], dtype=float)
        return [header, self.up, self.samples, self.down, self.memory, rest]

    @classmethod
    def unpacked(cls, numbers: Array, size: int) -> "Payload":
        if len(numbers) < HEADER:
            raise MalformedPayload
        root, beat, parent, listens, time, *pairs = numbers[:HEADER].tolist()
        if not all(map(wire.is_count, (listens, *pairs))):
            raise MalformedPayload
        lengths = [length for pair in pairs for length in divmod(int(pair), _BASE)]
        edges = list(accumulate(lengths, initial=HEADER))
        if edges[-1] > len(numbers):
            raise MalformedPayload
        up, samples, down, memory = [numbers[a:b] for a, b in pairwise(edges[:5])]
        check_packed(memory, size)
        payload = cls(Route(root, beat, parent), int(listens), time, [], up, samples, down, memory)
        if rest := numbers[edges[4] :].tolist():
            unheard, rising = lengths[4:]
            payload.unheard = rest[:unheard]
            payload.alarms_up = gossip.unpack(rest[unheard : unheard + rising])
            payload.alarms_down = gossip.unpack(rest[unheard + rising :])
        return payload
