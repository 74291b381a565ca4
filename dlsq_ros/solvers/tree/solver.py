"""One agent of the tree: folds its children's triangles into its own, and passes the answer on."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...core import wire
from ...core.arrays import Array
from ...core.health import Alarm, Trouble
from ...core.reading import Reading, lag_factor
from ...timing.lateness import Lateness
from .. import gossip
from ..interface import Parts, Solver
from ..role import Role
from . import decision, summary
from .decision import Decision
from .exclusion import Exclusion
from .routing import Route, Router
from .share import Share
from .summary import Summary

_SHARE_VERSION = 2
_LIFE_BITS = 20
#: A path in a tree ends by itself, so alarms need no limit on their hops.
_ANY_HOPS = 1 << 30


def _tag(name: str) -> float:
    return 1 + wire.digest(name, bits=48)


def _bits(name: str) -> int:
    """Its three bits in a Bloom filter of 52."""
    tag = int(_tag(name))
    return 1 << tag % 52 | 1 << tag // 52 % 52 | 1 << tag // 52**2 % 52


@dataclass
class _Word:
    """A neighbour's latest message, unpacked as far as it concerns this agent."""

    share: Share
    sent_at: float
    up: Summary | None
    down: Decision | None


class Tree(Solver):
    def __init__(self, role: Role, incarnation: float, exclude_misfits: bool) -> None:
        self._role, self._moving = role, bool(role.motion)
        self.fingerprint = wire.digest("tree", role.names, self._moving, _SHARE_VERSION)
        self._exclusion = Exclusion(role) if exclude_misfits and len(role.rows) else None
        self.alarms = []
        self._tag, self._bits = _tag(role.name), _bits(role.name)
        self._tags = {name: _tag(name) for name in role.listens_to}
        self._listens = 0
        #: Each link's number is added at one of its ends, and taken away at the other.
        self._link_numbers = {}
        for name in role.listens_to:
            self._listens |= _bits(name)
            number = int(wire.digest(*sorted((name, role.name))))
            self._link_numbers[name] = number if role.name < name else -number
        # A restarted agent gets a new id as root, since its beat counts from zero again.
        rank, life = wire.digest(role.name, bits=32), wire.digest(incarnation, bits=_LIFE_BITS)
        self.router = Router(rank * 2**_LIFE_BITS + life, self._tag, role.timing.timeout)
        self._words: dict[str, _Word] = {}
        self._clocks: defaultdict[str, Lateness] = defaultdict(Lateness)
        self._first_tick = math.inf
        self._decision: Decision | None = None
        self._determined = False
        # The last fold and the root's last decision, kept while their inputs stay the same.
        self._folded_from: object = None
        self._folded: tuple[Summary, Array] | None = None
        self._decided: tuple[Summary, Decision, list[Alarm]] | None = None

    def hear(self, now: float, sender: str, estimate: Array, share: Array) -> bool:
        heard, up, down = Share.unpacked(share, self._moving), None, None
        if len(heard.up) and heard.route.parent == self._tag:
            up = summary.unpack(heard.up, len(estimate), self._moving)
        if len(heard.down):
            down = decision.unpack(estimate, heard.down, self._moving)
        sent_at = now if heard.clock is None else self._clocks[sender].sent_at(now, heard.clock)
        self._words[sender] = _Word(heard, sent_at, up, down)
        return True

    def step(
        self, now: float, readings: list[Reading | None], heard: list[str], own_alarms: list[Alarm]
    ) -> Parts:
        self._first_tick = min(self._first_tick, now)
        starting = now - self._first_tick <= self._role.timing.timeout
        linked, one_way = self._two_way_links(heard)
        router = self.router
        router.update(now, {name: word.share.route for name, word in linked.items()})
        parent = self._tags[router.parent] if router.parent else 0.0
        share = Share(Route(router.root, router.beat, parent), self._listens)
        share.clock = now if self._moving else None
        silent = [name for name in self._tags if name not in heard]
        awaited = starting and bool(silent)
        if not starting:
            share.unheard = [self._tags[name] for name in silent]

        children = [word for word in linked.values() if word.share.route.parent == self._tag]
        agreed = all(word.share.route.root == router.root for word in linked.values())
        whole, suspects = None, summary.NO_SUSPECTS
        if self._exclusion and self._decision and self._determined:
            troubles = {alarm.trouble for alarm in self.alarms}
            if Trouble.PROVISIONAL not in troubles:
                readings, suspects, excluded = self._exclusion.review(
                    readings, self._decision, Trouble.EXCLUDED in troubles
                )
                own_alarms = own_alarms + excluded
        if agreed and not awaited and all(word.up for word in children):
            whole, share.up = self._fold(now, readings, suspects, children, self._checksum(linked))
            rising = [word.share.alarms_up for word in children]
            share.alarms_up = gossip.nearest(own_alarms + one_way, rising, _ANY_HOPS)

        found, share.alarms_down = self._find_decision(now, whole, share.alarms_up, linked)
        self.alarms = one_way + [Alarm(kind, who) for kind, (_, who) in share.alarms_down.items()]
        if found is None or whole is None:
            self.alarms.append(Alarm(Trouble.SETTLING))
        if found is not None:
            self._decision, share.down = found, decision.pack(found)
            self._determined = Trouble.RANK_LOST not in share.alarms_down
        self.vouches = found is not None
        estimate = self._decision.estimate if self._decision else np.zeros(self._role.dimension)
        return share.packed(estimate)

    def estimate(self) -> "Array | None":
        return self._decision.estimate if self._decision and self._determined else None

    def covariance(self) -> Array:
        assert self._decision is not None
        return self._decision.covariance()

    def rate(self) -> "Array | None":
        return self._decision.rate if self._decision and self._determined else None

    def _two_way_links(self, heard: list[str]) -> tuple[dict[str, _Word], list[Alarm]]:
        linked, alarms = {}, []
        for name in heard:
            word = self._words[name]
            if self._tag in word.share.unheard or word.share.listens & self._bits != self._bits:
                alarms.append(Alarm(Trouble.ONE_WAY, f"between {self._role.name} and {name}"))
            else:
                linked[name] = word
        return linked, alarms

    def _checksum(self, linked: dict[str, _Word]) -> int:
        """The sum over a set of agents is zero only if each link has both its ends counted alike.

        While a subtree moves, it is counted twice or not at all. The root sees that here.
        """
        return sum(self._link_numbers[name] for name in linked)

    def _fold(
        self,
        now: float,
        readings: list[Reading | None],
        suspects: summary.Suspects,
        children: list[_Word],
        checksum: int,
    ) -> tuple[Summary, Array]:
        inputs = readings, suspects, checksum, [word.share.up.tobytes() for word in children]
        if self._folded is None or self._moving or inputs != self._folded_from:
            widening, parts = 1.0, [word.up for word in children if word.up]
            if self._moving:
                parts = [word.up.later(now - word.sent_at) for word in children if word.up]
                rows = self._decision.rows if self._decision else 0
                widening = lag_factor(rows, self._role.dimension)
            whole = summary.fold(
                [summary.summarise(self._role, readings, widening, suspects), *parts], checksum
            )
            self._folded_from, self._folded = inputs, (whole, summary.pack(whole, self._moving))
        return self._folded

    def _find_decision(
        self, now: float, whole: Summary | None, alarms: gossip.Rumours, linked: dict[str, _Word]
    ) -> tuple[Decision | None, gossip.Rumours]:
        if self.router.parent is not None:
            word = linked[self.router.parent]
            if word.down and self._moving:
                return word.down.later(now - word.sent_at), word.share.alarms_down
            return word.down, word.share.alarms_down
        if not self.router.is_root or whole is None or whole.checksum:
            return None, alarms if self.router.is_root else {}
        if self._decided is None or self._decided[0] is not whole:
            self._decided = whole, *decision.decide(whole, self._role.names, self._moving)
        return self._decided[1], gossip.nearest(self._decided[2], [alarms], _ANY_HOPS)
