"""Decides what a message's time is."""

from collections import deque
from typing import Any


class StampPicker:
    """Takes a sample's time from its header, until the headers prove useless."""

    #: A header that stands still while this many seconds pass is not a clock.
    _FROZEN = 1.5
    #: Nor is one that leaps so often within so many seconds, while messages arrive evenly.
    _LEAPS = 4
    _LEAP_MEMORY = 10.0

    def __init__(self) -> None:
        #: Why headers are not used; empty while they are.
        self.reason = ""
        self._stamp: float | None = None
        self._since = 0.0
        self._first = self._last = 0.0
        self._count = 0
        self._leaps: deque[float] = deque(maxlen=self._LEAPS)

    def pick(self, message: Any, fallback: float) -> float | None:
        """`fallback` is the time of sending or arrival. None: a stray sample with no stamp."""
        if self.reason:
            return fallback
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        if stamp is None:
            self.reason = "has no header"
            return fallback
        seconds = float(stamp.sec + 1e-9 * stamp.nanosec)
        if self._keeps_leaping(seconds, fallback):
            self.reason = "has header stamps that do not keep time"
        elif seconds == 0 and self._stamp == 0:
            # Simulated time really is zero at first, but then the fallback is too.
            self.reason = "has zero header stamps" if fallback != self._since else ""
        elif seconds != self._stamp:
            self._stamp = seconds
            self._since = fallback
        elif fallback - self._since > self._FROZEN:
            self.reason = "has header stamps that stand still"
        return fallback if self.reason else seconds or None

    def _keeps_leaping(self, seconds: float, fallback: float) -> bool:
        gap, self._last, self._count = fallback - self._last, fallback, self._count + 1
        if self._stamp is None:
            self._first = fallback
            return False
        usual = (fallback - self._first) / self._count
        is_even = fallback - self._first > self._FROZEN and usual / 3 < gap < 3 * usual
        if is_even and seconds and abs(seconds - self._stamp - gap) > max(0.25, 5 * usual):
            self._leaps.append(fallback)
            return len(self._leaps) == self._LEAPS and fallback - self._leaps[0] < max(
                self._LEAP_MEMORY, 10 * usual
            )
        return False
