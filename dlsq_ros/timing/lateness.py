"""How late something stamped by another clock has arrived, with no agreement between clocks."""

import math

#: How fast two clocks may drift apart.
_DRIFT = 2e-4


class Lateness:
    """Measured against the quickest arrival so far, so a delay that never varies goes unseen."""

    def __init__(self) -> None:
        #: Own clock minus the other, at the quickest arrival.
        self.offset = math.inf
        self._now = self._stamp = 0.0

    def sent_at(self, now: float, stamp: float) -> float:
        """`stamp` on the own clock. Stamps rise, unless the other clock was set back."""
        known = self.offset + _DRIFT * (now - self._now) if stamp >= self._stamp else math.inf
        self.offset, self._now, self._stamp = min(known, now - stamp), now, stamp
        return stamp + self.offset
