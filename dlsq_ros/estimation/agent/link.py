"""What an agent remembers of one in-neighbour, to tell new messages from stale ones."""

import math
from collections import deque

from ..core.health import Alarm, Trouble
from ..core.wire import Trailer
from ..timing.lateness import Lateness

_REMEMBERED_INCARNATIONS = 8


class Link:
    """Incarnations are compared only for equality, so no two clocks need to agree."""

    def __init__(self, timeout: float, shares_clock: bool) -> None:
        self._lateness = Lateness(shares_clock)
        self._timeout = timeout
        self._incarnation: float | None = None
        self._sequence = 0.0
        #: The last (incarnation, sequence) of the neighbour's earlier lives.
        self._retired: deque[tuple[float | None, float]] = deque(maxlen=_REMEMBERED_INCARNATIONS)
        self._changed_at = -math.inf
        self.heard_at = -math.inf
        self.foreign_at = -math.inf
        self.twin_at = -math.inf

    def objection(self, now: float, trailer: Trailer) -> str | None:
        """Why this message is to be dropped; None if it is new."""
        if trailer.incarnation == self._incarnation:
            # After a silence, accept any other number, so that one corrupt one cannot block us.
            silent = now - self.heard_at > self._timeout and trailer.sequence != self._sequence
            if trailer.sequence > self._sequence or silent:
                return None
            return "repeated" if trailer.sequence == self._sequence else "old"
        ended_at = max(
            (last for life, last in self._retired if life == trailer.incarnation), default=None
        )
        if ended_at is None:
            return None
        if trailer.sequence > ended_at:
            if now - self.heard_at > self._timeout:
                return None  # the other agent of this name has gone
            if now - self._changed_at > self._timeout:
                self.twin_at = now  # too late for a delayed message: two agents share a name
        return "old"

    def clock_offset(self, now: float, sent_at: float) -> float:
        """How far the neighbour's clock is behind, given a time on it that has just come."""
        return self._lateness.sent_at(now, sent_at) - sent_at

    def accept(self, now: float, trailer: Trailer) -> None:
        if trailer.incarnation != self._incarnation:
            self._retired.append((self._incarnation, self._sequence))
            self._incarnation = trailer.incarnation
            self._changed_at = now
        self._sequence = trailer.sequence
        self.heard_at = now


def heard_lately(
    links: dict[str, Link], horizon: float, joined_at: float, alarms: list[Alarm]
) -> list[str]:
    """The neighbours that were heard since `horizon`. What is wrong is added to `alarms`."""
    heard = []
    for name, link in links.items():
        if link.heard_at >= horizon:
            heard.append(name)
        elif link.foreign_at < horizon:
            alarms.append(Alarm(Trouble.SILENT_AGENT, name))
            if joined_at >= horizon:  # too early to settle for an answer without it
                alarms.append(Alarm(Trouble.SETTLING))
        if link.foreign_at >= horizon:
            alarms.append(Alarm(Trouble.OTHER_SCENARIO, name))
        if link.twin_at >= horizon:
            alarms.append(Alarm(Trouble.NAME_CLASH, name))
    return heard
