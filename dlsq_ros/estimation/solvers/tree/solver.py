"""One agent of the tree: folds its children's triangles into its own, and passes the answer on."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...core import wire
from ...core.arrays import EMPTY, Array
from ...core.health import Alarm, Trouble
from ...core.reading import Reading, lag_factor
from ...timing.lateness import Lateness
from .. import gossip, solved
from ..conclusion import Concluder
from ..interface import Parts, Solver
from ..role import Role
from . import decision, samples, summary
from .decision import Decision
from .exclusion import Exclusion
from .routing import Route, Router
from .samples import Block, SampleFolder
from .share import VERSION, Share
from .summary import Summary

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
class _Message:
    """A neighbour's latest message, unpacked as far as it concerns this agent."""

    share: Share
    sent_at: float
    up: Summary | None = None
    samples: Block | None = None
    down: Decision | None = None


class Tree(Solver):
    def __init__(self, role: Role, incarnation: float, exclude_misfits: bool) -> None:
        self._role = role
        self._moving = bool(role.motion)
        self.fingerprint = wire.digest("tree", role.names, self._moving, VERSION)
        self._exclusion = Exclusion(role) if exclude_misfits and len(role.rows) else None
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
        self._clocks: defaultdict[str, Lateness] = defaultdict(lambda: Lateness(role.shares_clock))
        self._first_tick = math.inf
        self._decision: Decision | None = None
        self._determined = False
        #: The root's `LeftOut`, packed, as last heard.
        self._left_out: list[float] = []
        self._was_root = False
        self.wants_samples = not solved.why_not([role])
        self._sample_folder = SampleFolder(role)
        self._concluder = Concluder(role, exclude_misfits)
        self._sampled_rows = 0
        # The last fold, kept while its inputs stay the same.
        self._folded_from: object = None
        self._folded: tuple[Summary, Array] | None = None

    def hear(self, now: float, sender: str, estimate: Array, numbers: Array) -> bool:
        size = len(estimate)
        heard = Share.unpacked(numbers, size)
        message = _Message(heard, self._clocks[sender].sent_at(now, heard.clock))
        is_child = heard.route.parent == self._tag
        if is_child and len(heard.up):
            message.up = summary.unpack(heard.up, size, self._moving)
        if is_child and len(heard.samples):
            message.samples = samples.unpack(heard.samples, size, message.sent_at - heard.clock)
        if len(heard.down):
            message.down = decision.unpack(estimate, heard.down, self._moving)
        self._messages[sender] = message
        return True

    def step(
        self, now: float, readings: list[Reading | None], heard: list[str], own_alarms: list[Alarm]
    ) -> Parts:
        linked, one_way = self._two_way_links(heard)
        share, is_awaiting = self._route(now, heard, linked)
        readings, suspects, excluded = self._exclude_a_misfit(readings)

        children = {
            name: one for name, one in linked.items() if one.share.route.parent == self._tag
        }
        agreed = all(message.share.route.root == self.router.root for message in linked.values())
        whole = None
        if agreed and not is_awaiting and all(message.up for message in children.values()):
            messages = list(children.values())
            whole, share.up = self._fold(now, readings, suspects, messages, self._checksum(linked))
            rising = [message.share.alarms_up for message in messages]
            share.alarms_up = gossip.nearest(own_alarms + excluded + one_way, rising, _ANY_HOPS)
            if self.wants_samples:
                share.samples = self._fold_samples(now, readings, children, whole)

        found, share.alarms_down = self._find_decision(now, whole, share.alarms_up, linked)
        share.left_out = self._left_out
        self.alarms = one_way + [Alarm(kind, who) for kind, (_, who) in share.alarms_down.items()]
        if found is None or whole is None:
            self.alarms.append(Alarm(Trouble.SETTLING))
        if found is not None:
            self._decision = found
            share.down = decision.pack(found)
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

    def _route(
        self, now: float, heard: list[str], linked: dict[str, _Message]
    ) -> tuple[Share, bool]:
        """Begins this tick's share. Also returns whether some neighbour may still be starting."""
        self._first_tick = min(self._first_tick, now)
        router = self.router
        router.update(now, {name: message.share.route for name, message in linked.items()})
        parent = self._tags[router.parent] if router.parent else 0.0
        share = Share(Route(router.root, router.beat, parent), self._listens, now)
        silent = [tag for name, tag in self._tags.items() if name not in heard]
        if now - self._first_tick <= self._role.timing.timeout:
            return share, bool(silent)
        share.unheard = silent
        return share, False

    def _exclude_a_misfit(
        self, readings: list[Reading | None]
    ) -> tuple[list[Reading | None], summary.Suspects, list[Alarm]]:
        troubles = {alarm.trouble for alarm in self.alarms}
        is_trusted = self._determined and Trouble.PROVISIONAL not in troubles
        if self._exclusion and self._decision and is_trusted:
            return self._exclusion.review(readings, self._decision, Trouble.EXCLUDED in troubles)
        return readings, summary.NO_SUSPECTS, []

    def _fold_samples(
        self,
        now: float,
        readings: list[Reading | None],
        children: dict[str, _Message],
        whole: Summary,
    ) -> Array:
        """The subtree's samples, packed for the parent. The root filters their solutions."""
        blocks = self._sample_folder.own_block(readings)
        blocks |= {name: message.samples for name, message in children.items() if message.samples}
        self._sampled_rows = 0
        if (found := self._sample_folder.align(blocks)) is None:
            return EMPTY
        fold, aligned = found
        if not self.router.is_root:
            return fold.packed(aligned)
        if fold.row_count > 1 and not (whole.checksum or fold.problem.undetermined):
            self._sampled_rows = fold.row_count
            self._concluder.filters.update(now, aligned, fold.problem, fold.row_count)
        return EMPTY

    def _two_way_links(self, heard: list[str]) -> tuple[dict[str, _Message], list[Alarm]]:
        linked = {}
        alarms = []
        for name in heard:
            message = self._messages[name]
            if (
                self._tag in message.share.unheard
                or message.share.listens & self._bits != self._bits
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

    def _fold(
        self,
        now: float,
        readings: list[Reading | None],
        suspects: summary.Suspects,
        children: list[_Message],
        checksum: int,
    ) -> tuple[Summary, Array]:
        inputs = readings, suspects, checksum, [message.share.up.tobytes() for message in children]
        if self._folded is None or self._moving or inputs != self._folded_from:
            widening = 1.0
            parts = [message.up for message in children if message.up]
            if self._moving:
                parts = [
                    message.up.later(now - message.sent_at) for message in children if message.up
                ]
                rows = self._decision.rows if self._decision else 0
                widening = lag_factor(rows, self._role.dimension)
            whole = summary.fold(
                [summary.summarise(self._role, readings, widening, suspects), *parts], checksum
            )
            self._folded_from, self._folded = inputs, (whole, summary.pack(whole, self._moving))
        return self._folded

    def _find_decision(
        self, now: float, whole: Summary | None, alarms: gossip.Rumours, linked: dict[str, _Message]
    ) -> tuple[Decision | None, gossip.Rumours]:
        was_root = self._was_root
        self._was_root = self.router.is_root
        if self.router.parent is not None:
            message = linked[self.router.parent]
            if message.down:
                self._left_out = message.share.left_out
            if message.down and self._moving:
                return message.down.later(now - message.sent_at), message.share.alarms_down
            return message.down, message.share.alarms_down
        if self.router.is_root and not was_root:
            self._concluder.left_out.adopt(self._left_out)
        if not self.router.is_root or whole is None or whole.checksum:
            return None, alarms if self.router.is_root else {}
        found, own_alarms = self._decide(now, whole, alarms, linked)
        return found, gossip.nearest(own_alarms, [alarms], _ANY_HOPS)

    def _decide(
        self, now: float, whole: Summary, alarms: gossip.Rumours, linked: dict[str, _Message]
    ) -> tuple[Decision, list[Alarm]]:
        concluder = self._concluder
        silent = Trouble.SILENT_AGENT in alarms or Trouble.SILENT_SENSOR in alarms
        for message in linked.values() if silent else ():
            concluder.hear_of_left_out(message.share.left_out)
        has_all = self._sampled_rows >= max(2, whole.rows) and not whole.flags & summary.UNSAMPLED
        decided = decision.decide(
            now, whole, self._role, concluder, silent, has_all, self.tolerance
        )
        self._left_out = concluder.left_out.packed()
        return decided
