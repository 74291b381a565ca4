"""One row's samples on their way to its rejector: screened, timed and counted."""

import math
from collections import Counter
from dataclasses import dataclass

from .arrays import LARGEST
from .rejection.interface import RejectionOptions, Tone

#: So many rising stamps in a row, all in the past, mean that time went back.
_REWIND = 5
#: A slow sensor is silent only after missing this many of its own samples.
_MISSED_SAMPLES = 3


@dataclass(frozen=True)
class ChannelReport:
    """A signal's level (None before any sample), its standard error if known, and its tones."""

    name: str
    level: float | None
    level_std: float | None = None
    tones: tuple[Tone, ...] = ()
    #: Why the level should not be trusted; empty if it can be.
    doubt: str = ""


class Channel:
    def __init__(
        self, name: str, options: RejectionOptions, timeout: float, dropped: Counter[str]
    ) -> None:
        self._name = name
        self._options = options
        self._timeout = timeout
        self._dropped = dropped
        self.rejector = options.build()
        self.latest: float | None = None
        self.heard_at = -math.inf
        self.silent_at = -math.inf
        #: The usual seconds between arrivals.
        self.interval = 0.0
        self._stamp = -math.inf
        self._late_stamp, self._late_run = -math.inf, 0

    def take(self, now: float, stamp: float, value: float) -> None:
        """A sample stamped by the sensor's clock, arriving at `now` on the agent's."""
        if not (abs(value) < LARGEST and abs(stamp) < LARGEST):
            self._dropped["non-finite"] += 1
            return
        if stamp <= self._stamp and not self._time_went_back(stamp):
            self._dropped["repeated" if stamp == self._stamp else "out-of-order"] += 1
            return
        self.rejector.update(stamp, value)
        self._stamp, self._late_run = stamp, 0
        if self.latest is not None:
            gap = now - self.heard_at
            # An outage must not pass for a slow sensor, so one gap can only stretch this a little.
            longest = self.silent_at - self.heard_at
            self.interval += 0.1 * (min(gap, longest) - self.interval) if self.interval else gap
        self.latest, self.heard_at = value, now
        self.silent_at = now + max(self._timeout, _MISSED_SAMPLES * self.interval)

    def report(self) -> ChannelReport:
        if self.latest is None:
            return ChannelReport(self._name, None)
        rejector = self.rejector
        return ChannelReport(
            self._name, rejector.level, rejector.level_std, rejector.tones(), rejector.doubt
        )

    def _time_went_back(self, stamp: float) -> bool:
        if stamp == self._stamp:
            return False
        if self._late_run == 0 or stamp < self._late_stamp:
            self._late_run = 1
        elif stamp > self._late_stamp:
            self._late_run += 1
        self._late_stamp = stamp
        if self._late_run < _REWIND:
            return False
        self.rejector = self._options.build()
        return True
