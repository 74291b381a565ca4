"""Applies the policy to samples as they come, and tells a batch from a silence."""

import math
from collections import Counter
from typing import Any, NamedTuple

from .policy import LEAP_SECONDS, STRETCH, is_out_of_line

#: A slow sensor is silent only after missing this many of its own samples.
_MISSED_SAMPLES = 3
_LONGEST_BATCH = 30.0


class Timed(NamedTuple):
    #: `arrival` is the receive time on the agent's clock, and `stamp` is on the sensor's clock.
    arrival: float
    stamp: float
    #: One reading, or all that a sample holds.
    raw: Any


_NO_SAMPLE = Timed(-math.inf, -math.inf, 0.0)


class StampGate:
    """Lets samples through in rising order. One that is out of line waits for the next ones."""

    def __init__(self, timeout: float, dropped: Counter[str]) -> None:
        self._timeout = timeout
        self._dropped = dropped
        self._last = _NO_SAMPLE
        self._held: list[Timed] = []
        #: The usual seconds between stamps, and between arrivals.
        self.step = self.interval = 0.0
        self._backlog = 0.0
        self.heard_at = self.silent_at = -math.inf
        #: Whether the clock was set just before the samples that were last let through.
        self.was_set = False
        #: Whether the last call dropped data, and not just an exact duplicate.
        self.lost = False

    def admit(self, sample: Timed) -> list[Timed]:
        self.was_set = self.lost = False
        if self._drop_if_repeated(sample):
            return []
        if self._held:
            are_ahead = self._held[0].stamp > self._last.stamp
            follows_them = sample.stamp > self._held[-1].stamp
            if follows_them and (are_ahead or sample.stamp < self._last.stamp):
                self._held.append(sample)
                return self._release() if are_ahead or len(self._held) == STRETCH else []
            self._dropped["stray stamp" if are_ahead else "out-of-order"] += len(self._held)
            self._held = []
            self.lost = True
        if self._is_suspect(sample):
            self._held = [sample]
            return []
        self._pass(sample)
        return [sample]

    def _drop_if_repeated(self, sample: Timed) -> bool:
        held = self._held
        previous = held[-1] if held and held[-1].stamp == sample.stamp else self._last
        if sample.stamp != previous.stamp:
            return False
        self._dropped["repeated"] += 1
        self.lost = sample.raw != previous.raw
        return True

    def _is_suspect(self, sample: Timed) -> bool:
        """Whether its stamp goes back, or advances much further than the time of arrival."""
        if self._last is _NO_SAMPLE:
            return False
        advance = sample.stamp - self._last.stamp
        wait = sample.arrival - self._last.arrival
        return advance < 0 or advance - wait > (2.5 * self.step or LEAP_SECONDS)

    def _release(self) -> list[Timed]:
        held = self._held
        self._held = []
        advance = held[0].stamp - self._last.stamp
        wait = held[0].arrival - self._last.arrival
        if is_out_of_line(advance, wait, self.step):
            self.was_set = True
            self._last = _NO_SAMPLE
        for sample in held:
            self._pass(sample)
        return held

    def _pass(self, sample: Timed) -> None:
        now = sample.arrival
        if self._last is not _NO_SAMPLE:
            gap = now - self.heard_at
            step = sample.stamp - self._last.stamp
            # An outage must not pass for a slow sensor, so one gap can only stretch these a little.
            longest = self.silent_at - self.heard_at
            step = min(step, 5 * self.step or step)
            self.interval += 0.1 * (min(gap, longest) - self.interval) if self.interval else gap
            self.step += 0.1 * (step - self.step) if self.step else step
            # A batch that covers some seconds will be followed by as long a wait.
            backlog = self._backlog + step - 1.1 * gap
            self._backlog = min(backlog, _LONGEST_BATCH) if backlog > 0 else 0.0
        self._last = sample
        self.heard_at = now
        patience = max(self._timeout, _MISSED_SAMPLES * self.interval, 2 * self._backlog)
        self.silent_at = now + patience
