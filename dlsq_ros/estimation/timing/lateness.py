"""How late something stamped by another clock has arrived, with no agreement between clocks."""

import math

#: How fast two clocks may drift apart.
_DRIFT = 2e-4
#: Seconds. Under simulated time, stamps that usually arrive this near their time are of that clock.
_NEAR = 0.15
#: The usual delay is a mean of so many arrivals, and starts afresh after a jump of so many seconds.
_MEMORY = 50
_JUMP = 2.0


class Lateness:
    """Latency is measured against the least seen so far, so a constant delay goes unseen.

    Simulated time is known only roughly between two messages on /clock, so that the quickest
    arrival would mislead. But all follow that one clock: with `may_be_shared`, stamps are believed.
    """

    def __init__(self, may_be_shared: bool = False) -> None:
        #: Own clock minus the other.
        self.offset = math.inf
        self._may_be_shared = may_be_shared
        self._quickest = math.inf
        self._now = self._stamp = self._usual = 0.0
        self._count = 0

    def sent_at(self, now: float, stamp: float) -> float:
        """`stamp` on the own clock. Stamps rise, unless the other clock was set back."""
        known = self._quickest + _DRIFT * (now - self._now) if stamp >= self._stamp else math.inf
        self._quickest = min(known, now - stamp)
        self._now = now
        self._stamp = stamp
        self.offset = (
            0.0 if self._may_be_shared and self._is_shared(now - stamp) else self._quickest
        )
        return stamp + self.offset

    def _is_shared(self, delay: float) -> bool:
        """Whether the stamps are neither always late, nor usually early."""
        self._count = 1 if abs(delay - self._usual) > _JUMP else min(self._count + 1, _MEMORY)
        self._usual += (delay - self._usual) / self._count
        return self._quickest < _NEAR and self._usual > -_NEAR
