"""What is kept of a row's samples beside its level."""

import math
from collections import deque

from ..core.reading import RECENT_SAMPLES, Recent

#: A sensor with more samples a tick than this is averaged over each tick.
_MOST_A_TICK = 1.7
#: A batch of samples is let out at this many a tick, so that each is in several messages.
_RELEASED_A_TICK = RECENT_SAMPLES // 2
_LONGEST_BATCH = 4096
#: A sample that is this share of a tick late still belongs to it.
_SLACK = 0.01
#: Seconds over which the residual is smoothed. It must outlast the delays between agents.
_SMOOTHING = 0.25
#: Averaging time, in seconds, of the samples' running mean and standard deviation.
_MEMORY = 10.0


class RecentSamples:
    """The newest samples, at about one a tick or fewer. `tick` is in seconds."""

    def __init__(self, tick: float) -> None:
        self._tick = tick
        self._step = 0.0
        #: The samples of the slot that is being filled, and the stamp at which it ends.
        self._slot_stamps: list[float] = []
        self._slot_values: list[float] = []
        self._slot_end = math.inf
        self._waiting: deque[tuple[float, float]] = deque(maxlen=_LONGEST_BATCH)
        self._stamps: deque[float] = deque(maxlen=RECENT_SAMPLES)
        self._values: deque[float] = deque(maxlen=RECENT_SAMPLES)

    def add(self, stamp: float, value: float, step: float) -> None:
        """`step` is the sensor's usual seconds between samples; 0 until that is known."""
        if not step:
            return
        if step * _MOST_A_TICK > self._tick:
            self._step = step
            self._waiting.append((stamp, value))
            return
        self._step = self._tick
        if stamp > self._slot_end:
            self._close_slot()
        if not self._slot_stamps:
            # Slots are cut by the stamps, so sensors on one clock average over the same times.
            self._slot_end = (math.ceil(stamp / self._tick - _SLACK) + _SLACK) * self._tick
        self._slot_stamps.append(stamp)
        self._slot_values.append(value)
        if stamp + step > self._slot_end:
            self._close_slot()

    def release(self, clock_offset: float, added: float) -> Recent | None:
        """Call once a tick. `added` goes onto each value. None until there is a sample."""
        for _ in range(min(len(self._waiting), _RELEASED_A_TICK)):
            stamp, value = self._waiting.popleft()
            self._stamps.append(stamp)
            self._values.append(value)
        if not self._stamps:
            return None
        values = [value + added for value in self._values] if added else list(self._values)
        return Recent(clock_offset, self._step, list(self._stamps), values)

    def _close_slot(self) -> None:
        stamps, values = self._slot_stamps, self._slot_values
        first = stamps[0]
        since_first = sum([stamp - first for stamp in stamps]) / len(stamps)
        self._waiting.append((first + since_first, sum(values) / len(values)))
        self._slot_stamps, self._slot_values = [], []
        self._slot_end = math.inf


class Scatter:
    """Running statistics of a row's raw samples, independent of its rejector."""

    def __init__(self) -> None:
        self._count = 0
        self._mean = self._variance = 0.0
        #: Smoothed.
        self.residual = 0.0

    def add(self, value: float, residual: float, step: float) -> None:
        """`residual` is the sample less its level and its tones."""
        self._count += 1
        weight = max(1 / self._count, min(step / _MEMORY, 0.1))
        change = value - self._mean
        self._mean += weight * change
        self._variance = (1 - weight) * (self._variance + weight * change * change)
        self.residual += min(step / _SMOOTHING, 1.0) * (residual - self.residual)

    @property
    def side(self) -> float:
        """For `Reading.side`."""
        return math.copysign(1.0, self.residual) if self.residual else 0.0

    def about(self, level: float) -> float:
        """The RMS distance of the samples from `level`."""
        return math.hypot(level - self._mean, math.sqrt(self._variance))
