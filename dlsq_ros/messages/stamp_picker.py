"""Decides what a message's time is."""

from typing import Any


class StampPicker:
    """Takes a sample's time from its header, until the headers prove useless."""

    #: A header that stands still while this many seconds pass is not a clock.
    _FROZEN = 1.5

    def __init__(self) -> None:
        #: Why headers are not used; empty while they are.
        self.reason = ""
        self._stamp: float | None = None
        self._since = 0.0

    def pick(self, message: Any, fallback: float) -> float | None:
        """`fallback` is the time of sending or arrival. None: a stray sample with no stamp."""
        if self.reason:
            return fallback
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        if stamp is None:
            self.reason = "has no header"
            return fallback
        seconds = float(stamp.sec + 1e-9 * stamp.nanosec)
        if seconds == 0 and self._stamp == 0:
            # Simulated time really is zero at first, but then the fallback is too.
            self.reason = "has zero header stamps" if fallback != self._since else ""
        elif seconds != self._stamp:
            self._stamp, self._since = seconds, fallback
        elif fallback - self._since > self._FROZEN:
            self.reason = "has header stamps that stand still"
        return fallback if self.reason else seconds or None
