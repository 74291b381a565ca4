"""Picks the one agent that filters for all, and passes on what it finds.

The leader is an agent whose filters have warmed up, and among equals that of the least id. So one
that restarts does not take the job from one that has it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import EMPTY, Array
from ..core.wire import MalformedPayload
from .snapshot import Snapshot

HEADER = 3
_MADE_AT = HEADER + Snapshot._fields.index("made_at")
_LEADERS_REMEMBERED = 64
#: Seconds over which the time in transit is averaged.
_MEMORY = 2.0
#: An agent filters for itself while snapshots take longer than so many ticks and seconds to come,
#: and until they take only this share of that.
_SLOW_TICKS = 2.5
_SLOW_SECONDS = 0.025
_QUICK_AGAIN = 0.7


class _Offer(NamedTuple):
    is_cold: float
    author: float
    #: The author's own clock.
    beat: float
    heard_at: float
    snapshot: Snapshot | None
    #: The packed offer as it was received, to forward to the neighbours.
    numbers: Array


class Leader:
    def __init__(self, identity: float, size: int, rate: float, timeout: float) -> None:
        self._identity = identity
        self._size = size
        self._timeout = timeout
        self._slowest = max(_SLOW_TICKS / rate, _SLOW_SECONDS)
        self._remembered = max(1.0, _MEMORY * rate)
        self._offer: _Offer | None = None
        #: The last beat of each author, so that no echo revives one that has gone.
        self._beats: dict[float, float] = {}
        self._transit = self._ticks = 0.0
        self.is_slow = False

    def hear(self, now: float, numbers: Array, clock_offset: float) -> None:
        if len(numbers) < HEADER:
            raise MalformedPayload
        is_cold, author, beat, *rest = numbers.tolist()
        known = self._offer
        if author == self._identity or beat <= self._beats.get(author, -math.inf):
            return
        if known and known.author != author and (known.is_cold, known.author) < (is_cold, author):
            return
        snapshot = Snapshot.unpacked(rest, self._size, clock_offset) if rest else None
        self._offer = _Offer(is_cold, author, beat, now, snapshot, numbers.copy())
        self._beats.pop(author, None)
        self._beats[author] = beat
        if len(self._beats) > _LEADERS_REMEMBERED:
            del self._beats[next(iter(self._beats))]

    def is_another(self, now: float, is_warm: bool, can_lead: bool) -> bool:
        """Call once a tick. Whether another agent leads."""
        offer = self._offer
        if offer is None:
            return False
        outranks = can_lead and (not is_warm, self._identity) < (offer.is_cold, offer.author)
        if outranks or now - offer.heard_at > self._timeout:
            self._offer = None
            return False
        if offer.snapshot:
            transit = min(max(now - offer.snapshot.made_at, 0.0), self._timeout)
            self._ticks = min(self._ticks + 1, self._remembered)
            self._transit += (transit - self._transit) / self._ticks
            self.is_slow = self._transit > self._slowest * (_QUICK_AGAIN if self.is_slow else 1)
        return True

    @property
    def snapshot(self) -> Snapshot | None:
        """The other agent's."""
        return self._offer.snapshot if self._offer else None

    def passed_on(self) -> Array:
        offer = self._offer
        if offer is None:
            return EMPTY
        if offer.snapshot:
            offer.numbers[_MADE_AT] = offer.snapshot.made_at  # now on this agent's clock
        return offer.numbers

    def offered(self, now: float, is_warm: bool, snapshot: Snapshot | None) -> Array:
        head = not is_warm, self._identity, now
        return np.array([*head, *(snapshot.packed() if snapshot else ())], dtype=float)
