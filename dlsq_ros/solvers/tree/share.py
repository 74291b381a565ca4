"""The layout of tree's share."""

from dataclasses import dataclass, field

import numpy as np

from ...core import wire
from ...core.arrays import EMPTY, Array
from .. import gossip
from ..interface import MalformedShare, Parts
from .routing import Route

_HEADER = 6
#: Two lengths share a number.
_BASE = 1 << 24


@dataclass
class Share:
    route: Route
    #: A Bloom filter of the agents that the sender is set to listen to.
    listens: int
    #: The tags of those of them that it does not hear.
    unheard: list[float] = field(default_factory=list)
    #: For the parent, once the subtree is complete; and for the children. Packed, or empty.
    up: Array = field(default_factory=lambda: EMPTY)
    down: Array = field(default_factory=lambda: EMPTY)
    alarms_up: gossip.Rumours = field(default_factory=dict)
    alarms_down: gossip.Rumours = field(default_factory=dict)
    #: The sender's clock, under `motion`.
    clock: float | None = None

    def packed(self, estimate: Array) -> Parts:
        rising, falling = gossip.pack(self.alarms_up), gossip.pack(self.alarms_down)
        lengths = len(self.up) * _BASE + len(self.down), len(self.unheard) * _BASE + len(rising)
        clock = [] if self.clock is None else [self.clock]
        header = np.array([*self.route, self.listens, *lengths, *clock], dtype=float)
        return (estimate, header, self.up, self.down), [*self.unheard, *rising, *falling]

    @classmethod
    def unpacked(cls, numbers: Array, moving: bool) -> "Share":
        start = _HEADER + 1 if moving else _HEADER
        if len(numbers) < start:
            raise MalformedShare
        root, beat, parent, listens, first, second, *clock = numbers[:start].tolist()
        if not all(map(wire.is_count, (listens, first, second))):
            raise MalformedShare
        (up, down), (unheard, rising) = divmod(int(first), _BASE), divmod(int(second), _BASE)
        end = start + up + down
        if end + unheard + rising > len(numbers):
            raise MalformedShare
        rest = numbers[end:].tolist()
        return cls(
            Route(root, beat, parent),
            int(listens),
            rest[:unheard],
            numbers[start : start + up],
            numbers[start + up : end],
            gossip.unpack(rest[unheard : unheard + rising]),
            gossip.unpack(rest[unheard + rising :]),
            *clock,
        )
