"""When the catalogue of rows is sent along with the ledger."""

import math

#: Bytes in one packet. A message is lost if any of its packets is.
_PACKET = 1400


class Repeats:
    """After a change it is repeated for one timeout, and from then on once a timeout.

    A live link delivers at least once a timeout, so no acknowledgement is needed. The slow repeat
    serves an agent that joins, and that nobody listens to.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._repeat_until = self._sent_at = -math.inf
        self._has_just_sent = False

    def note_change(self, now: float) -> None:
        self._repeat_until = now + self._timeout
        self._has_just_sent = False

    def is_due(self, now: float, size: int, neighbours_have_it: bool) -> bool:
        """Call once a tick. `size` is the catalogue's, in bytes."""
        is_due = now <= self._repeat_until or now - self._sent_at >= self._timeout
        # On a lossy link, a whole timeout of long messages can all be lost, and the agent would
        # pass for dead. So every other one is short, unless a neighbour waits for the rows.
        if self._has_just_sent and size > _PACKET and neighbours_have_it:
            is_due = False
        if is_due:
            self._sent_at = now
        self._has_just_sent = is_due
        return is_due
