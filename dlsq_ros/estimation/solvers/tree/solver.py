"""One agent of the tree: merges its children's rows with its own, and passes the estimate on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core import wire
from ...core.arrays import EMPTY, Array
from ...core.factor import SOURCE, Factor
from ...core.health import Alarm, Trouble, lacks_rows
from ...core.memo import Memo
from ...estimate import layout
from ...estimate.disagreement import suspects_in
from ...estimate.result import Estimate, Evidence
from ...role import Role
from ...samples.block import Block
from ...samples.solving import Gathered, Gatherer
from .. import gossip
from ..interface import Solver
from . import subtree
from .payload import VERSION, Payload
from .routing import Route, Router
from .subtree import Subtree

_LIFE_BITS = 20
#: A path in a tree ends by itself, so alarms need no limit on their hops.
_ANY_HOPS = 1 << 30


def _tag(name: str) -> float:
    return 1 + wire.digest(name, bits=48)


def _bits(name: str) -> int:
    """Its three bits in a Bloom filter of 52."""
    tag = int(_tag(name))
    return 1 << tag % 52 | 1 << tag // 52 % 52 | 1 << tag // 52**2 % 52


@dataclass(slots=True)
class _Message:
    """A neighbour's latest message, unpacked as far as it concerns this agent."""

    payload: Payload
    clock_offset: float
    up: Subtree | None = None
    samples: Block | None = None


class Tree(Solver):
    def __init__(self, role: Role, incarnation: float) -> None:
        self._role = role
        self._moves = bool(role.motion)
        self.fingerprint = wire.digest("tree", role.names, self._moves, VERSION)
        self.alarms = []
        self._tag = _tag(role.name)
        self._bits = _bits(role.name)
        self._tags = {name: _tag(name) for name in role.listens_to}
        self._listens = 0
        #: Each link's number is added at one of its ends, and taken away at the other.
        self._link_numbers = {}
        for name in role.listens_to:
            self._listens |= _bits(name)
            number = int(wire.digest(*sorted((name, role.name))))
            self._link_numbers[name] = number if role.name < name else -number
        # A restarted agent gets a new id as root, since its beat counts from zero again.
        rank = wire.digest(role.name, bits=32)
        life = wire.digest(incarnation, bits=_LIFE_BITS)
        self.router = Router(rank * 2**_LIFE_BITS + life, self._tag, role.timing.timeout)
        self._messages: dict[str, _Message] = {}
        self._first_tick = math.inf
        self._estimate: Estimate | None = None
        self._memory = EMPTY
        self._gatherer = Gatherer()
        # Set anew at each tick: the outgoing payload, the two-way neighbours, and the children.
        self._payload = Payload(Route(0.0, 0.0, 0.0), 0, 0.0)
        self._linked: dict[str, _Message] = {}
        self._children: dict[str, _Message] = {}
        self._is_complete = False
        # Cached results, which are recomputed only when their inputs change.
        self._merged = Memo[Array]()
        self._whole = Memo[Evidence | None]()
        self._packed = Memo[Array]()
        self._unpacked = Memo[Estimate]()
        self._subtrees = {name: Memo[Subtree]() for name in role.listens_to}

    def hear(self, now: float, sender: str, numbers: Array, clock_offset: float) -> bool:
        size = self._role.dimension
        heard = Payload.unpacked(numbers, size, self._tag)
        message = _Message(heard, clock_offset)
        if len(heard.up):
            offset = clock_offset if self._moves else 0.0
            message.up = self._subtrees[sender].of(
                (heard.up.tobytes(), offset),
                lambda: subtree.unpack(heard.up, size, self._moves, offset),
            )
            if len(heard.samples):
                message.samples = Block.unpacked(heard.samples.tolist(), size, clock_offset)
        self._messages[sender] = message
        return True

    def gather(
        self, now: float, own: Factor, heard: list[str], own_alarms: list[Alarm]
    ) -> Evidence | None:
        linked, self.alarms = self._two_way_links(heard)
        self._linked = linked
        is_awaiting = self._route(now, heard)
        self._children = {
            name: one for name, one in linked.items() if one.payload.route.parent == self._tag
        }
        children = [one.up for one in self._children.values() if one.up]
        agreed = all(one.payload.route.root == self.router.root for one in linked.values())
        self._is_complete = agreed and not is_awaiting and len(children) == len(self._children)
        if not self._is_complete:
            return None

        rising = [one.payload.alarms_up for one in self._children.values()]
        self._payload.alarms_up = gossip.nearest(own_alarms + self.alarms, rising, _ANY_HOPS)
        inputs = self._inputs(now, own, children)
        if self.router.is_root:
            return self._whole.of(inputs, lambda: self._evidence(self._joined(own, children)))
        self._payload.up = self._merged.of(inputs, lambda: self._merge(now, own, children))
        return None

    def spread(self, now: float, estimate: Estimate | None) -> Estimate | None:
        sent = self._payload
        if self.router.parent is not None:
            estimate = self._take_from(now, self._linked[self.router.parent])
        elif self.router.is_root:
            found = list(estimate.alarms) if estimate else []
            sent.alarms_down = gossip.nearest(found, [sent.alarms_up], _ANY_HOPS)
        if estimate and self.router.is_root:
            sent.down = self._packed.of(estimate, partial(layout.pack, estimate))
            self._remember(estimate.memory)
            if estimate.alarms:  # they go down with the others
                estimate = replace(estimate, alarms=())
        sent.memory = self._memory
        self.alarms += [Alarm(kind, who) for kind, (_, who) in sent.alarms_down.items()]
        if estimate is None or not self._is_complete:
            self.alarms.append(Alarm(Trouble.SETTLING))
        self._estimate = estimate or self._estimate
        return self._estimate

    def fold(self, own: Mapping[float, Block]) -> Gathered | None:
        if not self._is_complete:
            return None
        blocks = {source: block for source, block in own.items() if block.stamps}
        heard = {
            self._tags[name]: one.samples for name, one in self._children.items() if one.samples
        }
        is_one_sensor = len(heard) + bool(blocks) == 1
        gathered = self._gatherer.gather(blocks | heard, is_one_sensor)
        if gathered and not self.router.is_root:
            self._payload.samples = np.array(gathered.rows.reduce(gathered.aligned).packed())
        return gathered if len(self._payload.down) and self.router.is_root else None

    def payload(self, now: float) -> list[Array]:
        return self._payload.packed()

    def _route(self, now: float, heard: list[str]) -> bool:
        """Begins this tick's payload. Returns whether some neighbour may still be starting."""
        self._first_tick = min(self._first_tick, now)
        router = self.router
        router.update(now, {name: one.payload.route for name, one in self._linked.items()})
        parent = self._tags[router.parent] if router.parent else 0.0
        self._payload = Payload(Route(router.root, router.beat, parent), self._listens, now)
        silent = [tag for name, tag in self._tags.items() if name not in heard]
        if now - self._first_tick <= self._role.timing.timeout:
            return bool(silent)
        self._payload.unheard = silent
        return False

    def _two_way_links(self, heard: list[str]) -> tuple[dict[str, _Message], list[Alarm]]:
        linked = {}
        alarms = []
        for name in heard:
            message = self._messages[name]
            if (
                self._tag in message.payload.unheard
                or message.payload.listens & self._bits != self._bits
            ):
                alarms.append(Alarm(Trouble.ONE_WAY, f"between {self._role.name} and {name}"))
            else:
                linked[name] = message
        return linked, alarms

    def _checksum(self, linked: dict[str, _Message]) -> int:
        """The sum over a set of agents is zero only if each link has both its ends counted alike.

        While a subtree moves, it is counted twice or not at all. The root sees that here.
        """
        return sum(self._link_numbers[name] for name in linked)

    def _inputs(self, now: float, own: Factor, children: list[Subtree]) -> object:
        """All that the subtree's rows depend on. While anything is wrong, that includes time."""
        is_usual = not (self._moves or (self._estimate and self._estimate.probe))
        if self.router.is_root and lacks_rows(map(Alarm, self._payload.alarms_up)):
            is_usual = False  # the neighbours' memories count too
        return (own, children, list(self._linked)) if is_usual else now

    def _joined(self, own: Factor, children: list[Subtree]) -> Subtree:
        has_probe = self._estimate is not None and self._estimate.probe is not None
        sources = own.table[SOURCE].tolist() if has_probe else ()
        names = {source: own.name_of(source) for source in sources if source}
        return subtree.joined(
            Subtree(own, self._checksum(self._linked), has_probe, names), children
        )

    def _evidence(self, whole: Subtree) -> Evidence | None:
        if whole.checksum:
            return None
        is_short = lacks_rows(map(Alarm, self._payload.alarms_up))
        memories = [self._memory, *(one.payload.memory for one in self._linked.values())]
        return Evidence(whole.factor, is_short, memories if is_short else (), whole.has_suspects)

    def _merge(self, now: float, own: Factor, children: list[Subtree]) -> Array:
        """The subtree's rows, packed for the parent."""
        probe = self._estimate.probe if self._estimate else None
        whole = self._joined(own, children)
        suspects = suspects_in(now, whole.factor, probe) if probe else None
        return subtree.pack(subtree.reduced(now, whole, suspects))

    def _take_from(self, now: float, parent: _Message) -> Estimate | None:
        """The parent's estimate is passed on as it came, with the time at which it held."""
        heard = parent.payload
        sent = self._payload
        sent.alarms_down = heard.alarms_down
        if not len(heard.down):
            return None
        unpack = partial(layout.unpack, heard.down, self._role.dimension)
        try:
            estimate = self._unpacked.of(heard.down.tobytes(), unpack)
        except wire.MalformedPayload:
            return None
        sent.down = heard.down
        sent.time = heard.time + parent.clock_offset
        self._remember(heard.memory)
        return layout.later(estimate, min(max(now - sent.time, -1e6), 1e6))

    def _remember(self, memory: Array) -> None:
        if len(memory):
            self._memory = memory
