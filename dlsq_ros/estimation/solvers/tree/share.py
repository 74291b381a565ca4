"""The layout of tree's share."""

from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np

from ...core import wire
from ...core.arrays import EMPTY, Array
from .. import gossip
from ..interface import MalformedShare, Parts
from ..left_out import check_packed
from .routing import Route

#: Changes with the layout, so that versions refuse each other.
VERSION = 3
HEADER = 8
#: Two lengths share a number.
_BASE = 1 << 24


@dataclass
class Share:
    route: Route
    #: A Bloom filter of the agents that the sender is set to listen to.
    listens: int
    #: The sender's clock.
    clock: float
    #: The tags of those of them that it does not hear.
    unheard: list[float] = field(default_factory=list)
    #: Packed, or empty. For the parent: the subtree's summary once it is complete, and its samples.
    up: Array = field(default_factory=lambda: EMPTY)
    samples: Array = field(default_factory=lambda: EMPTY)
    #: For the children: the decision.
    down: Array = field(default_factory=lambda: EMPTY)
    #: For all, since any may become the root: what `LeftOut` remembers.
    left_out: list[float] = field(default_factory=list)
    alarms_up: gossip.Rumours = field(default_factory=dict)
    alarms_down: gossip.Rumours = field(default_factory=dict)

    def packed(self, estimate: Array) -> Parts:
        """The header ends with the lengths of all the parts but the last, in their order."""
        rising = gossip.pack(self.alarms_up)
        falling = gossip.pack(self.alarms_down)
        pairs = (self.up, self.samples), (self.down, self.left_out), (self.unheard, rising)
        lengths = [len(first) * _BASE + len(second) for first, second in pairs]
        header = np.array([*self.route, self.listens, self.clock, *lengths], dtype=float)
        arrays = estimate, header, self.up, self.samples, self.down
        return arrays, [*self.left_out, *self.unheard, *rising, *falling]

    @classmethod
    def unpacked(cls, numbers: Array, size: int) -> "Share":
        if len(numbers) < HEADER:
            raise MalformedShare
        root, beat, parent, listens, clock, *pairs = numbers[:HEADER].tolist()
        if not all(map(wire.is_count, (listens, *pairs))):
            raise MalformedShare
        lengths = [length for pair in pairs for length in divmod(int(pair), _BASE)]
        edges = list(accumulate(lengths, initial=HEADER))
        if edges[-1] > len(numbers):
            raise MalformedShare
        up, samples, down, left_out, unheard, rising = (numbers[a:b] for a, b in pairwise(edges))
        check_packed(left_out.tolist(), size)
        return cls(
            route=Route(root, beat, parent),
            listens=int(listens),
            clock=clock,
            unheard=unheard.tolist(),
            up=up,
            samples=samples,
            down=down,
            left_out=left_out.tolist(),
            alarms_up=gossip.unpack(rising.tolist()),
            alarms_down=gossip.unpack(numbers[edges[-1] :].tolist()),
        )
