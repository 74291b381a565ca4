"""Applies the policy to samples as they come, and tells a batch from a silence."""

import math
from collections import Counter

from .policy import LEAP_SECONDS, STRETCH, is_out_of_line

#: A slow sensor is silent only after missing this many of its own samples.
_MISSED_SAMPLES = 3
_LONGEST_BATCH = 30.0

#: Arrival on the agent's clock, stamp on the sensor's, and the raw value.
Timed = tuple[float, float, float]


class StampGate:
    """Lets samples through in rising order. One that is out of line waits for the next ones."""

    def __init__(self, timeout: float, dropped: Counter[str]) -> None:
        self._timeout = timeout
        self._dropped = dropped
        self._last: Timed = (-math.inf, -math.inf, 0.0)
        self._held: list[Timed] = []
        #: The usual seconds between stamps, and between arrivals.
        self.step = self.interval = 0.0
        self._backlog = 0.0
        self.heard_at = self.silent_at = -math.inf
        #: Whether the clock was set just before the samples that were last let through.
        self.was_set = False
        #: Whether the last sample was dropped with something new in it.
        self.lost = False

    def admit(self, sample: Timed) -> list[Timed]:
        now, stamp, value = sample
        self.was_set = self.lost = False
        held = self._held
        previous = held[-1] if held and held[-1][1] == stamp else self._last
        if stamp == previous[1]:
            self._dropped["repeated"] += 1
            self.lost = value != previous[2]
            return []
        if held:
            ahead = held[0][1] > self._last[1]
            if stamp > held[-1][1] and (ahead or stamp < self._last[1]):
                held.append(sample)
                return self._release() if ahead or len(held) == STRETCH else []
            self._dropped["stray stamp" if ahead else "out-of-order"] += len(held)
            self._held, self.lost = [], True
        then, last, _ = self._last
        lead = (stamp - last) - (now - then) if last > -math.inf else 0.0
        if stamp < last or lead > (2.5 * self.step or LEAP_SECONDS):
            self._held = [sample]
            return []
        self._pass(sample)
        return [sample]

    def _release(self) -> list[Timed]:
        held, self._held = self._held, []
        if is_out_of_line(held[0][1] - self._last[1], held[0][0] - self._last[0], self.step):
            self.was_set, self._last = True, (-math.inf, -math.inf, 0.0)
        for sample in held:
            self._pass(sample)
        return held

    def _pass(self, sample: Timed) -> None:
        now, stamp, _ = sample
        if math.isfinite(self._last[1]):
            gap, step = now - self.heard_at, stamp - self._last[1]
            # An outage must not pass for a slow sensor, so one gap can only stretch these a little.
            longest, step = self.silent_at - self.heard_at, min(step, 5 * self.step or step)
            self.interval += 0.1 * (min(gap, longest) - self.interval) if self.interval else gap
            self.step += 0.1 * (step - self.step) if self.step else step
            # A batch that covers some seconds will be followed by as long a wait.
            backlog = self._backlog + step - 1.1 * gap
            self._backlog = min(backlog, _LONGEST_BATCH) if backlog > 0 else 0.0
        self._last, self.heard_at = sample, now
        patience = max(self._timeout, _MISSED_SAMPLES * self.interval, 2 * self._backlog)
        self.silent_at = now + patience
