"""Decides what a message's time is."""

from collections import deque
from collections.abc import Sequence
from typing import Any


class StampPicker:
    """Takes a sample's time from its header, until the headers prove useless."""

    #: A header that stands still while this many seconds pass is not a clock.
    _FROZEN = 1.5
    #: Nor is one that leaps so often within so many seconds, while messages arrive evenly.
    _LEAPS = 4
    _LEAP_MEMORY = 10.0
    #: Nor one that gives a new reading the stamp of the last, so often within so many messages.
    _REPEATS = 5
    _REPEAT_MEMORY = 60

    def __init__(self) -> None:
        #: Why headers are not used; empty while they are.
        self.reason = ""
        self._stamp: float | None = None
        self._since = 0.0
        self._first = self._last = 0.0
        self._count = 0
        self._leaps: deque[float] = deque(maxlen=self._LEAPS)
        self._values: Sequence[float] = ()
        self._repeats: deque[int] = deque(maxlen=self._REPEATS)

    def pick(self, message: Any, fallback: float, values: Sequence[float] = ()) -> float | None:
        """The time of a message that holds `values`; None for a stray one with no stamp.

        `fallback` is the time of sending or arrival.
        """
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
        elif self._keeps_repeating(values):
            self.reason = "has header stamps too coarse to tell its readings apart"
        self._values = values
        return fallback if self.reason else seconds or None

    def _keeps_repeating(self, values: Sequence[float]) -> bool:
        """Of a message with the last one's stamp. If it has the same values too, it is a copy."""
        pairs = zip(values, self._values, strict=False)
        if not any(abs(new - old) > 0 for new, old in pairs):  # NaN is no new reading
            return False
        self._repeats.append(self._count)
        is_recent = self._count - self._repeats[0] < self._REPEAT_MEMORY
        return len(self._repeats) == self._REPEATS and is_recent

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
