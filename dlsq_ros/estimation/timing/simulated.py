"""Simulated time between the messages on /clock, which may be half a second apart."""

from collections import deque
from itertools import pairwise
from statistics import median, median_low
from typing import NamedTuple

#: The speed is taken over so many messages, and the last few anchor the line.
_MEMORY = 10
_ANCHORS = 4
#: Wall seconds. Over shorter steps, the jitter of arrival would swamp the speed.
_SHORTEST_STEP = 0.015
#: A step had a pause or a late message if its speed is further from the median than this share,
#: or than so many median deviations.
_JITTER = 0.1
_USUAL_DEVIATIONS = 5
#: With no message, time goes on for so many usual intervals, or wall seconds if that is longer.
_COASTING_INTERVALS = 1.5
_COASTING_SECONDS = 0.05


class _Message(NamedTuple):
    wall: float
    simulated: float


class SimulatedClock:
    """All times are in seconds. `wall` is any steady clock."""

    def __init__(self) -> None:
        self._anchors: deque[_Message] = deque(maxlen=_ANCHORS)
        #: Messages that are far enough apart to measure the speed by.
        self._spaced: deque[_Message] = deque(maxlen=_MEMORY)
        self._speed = self._coasting = 0.0
        self._latest = self._latest_arrival = 0.0
        #: How often it has gone back, as when a bag loops.
        self.restarts = 0

    @property
    def has_started(self) -> bool:
        return bool(self._anchors)

    def tell(self, wall: float, simulated: float) -> None:
        anchors = self._anchors
        if anchors and simulated < anchors[-1].simulated:
            anchors.clear()
            self._spaced.clear()
            self.restarts += 1
            self._latest = self._latest_arrival = simulated
        if not simulated or (anchors and simulated == anchors[-1].simulated):
            return
        anchors.append(_Message(wall, simulated))
        if not self._spaced or wall - self._spaced[-1].wall >= _SHORTEST_STEP:
            self._spaced.append(anchors[-1])
            self._measure_the_speed()

    def at(self, wall: float) -> float:
        """0 until it has started. The message that was least delayed sets the line."""
        if not self._anchors:
            return 0.0
        on_the_line = max(one.simulated + self._speed * (wall - one.wall) for one in self._anchors)
        return min(on_the_line, self._anchors[-1].simulated + self._speed * self._coasting)

    def now(self, wall: float) -> float:
        """The same, but it goes back only at a restart."""
        self._latest = max(self._latest, self.at(wall))
        return self._latest

    def of_arrival(self, wall: float) -> float:
        """Simulated receive time. Monotonic, as a backward stamp would reset the estimator."""
        self._latest_arrival = max(self._latest_arrival, self.at(wall))
        return self._latest_arrival

    def _measure_the_speed(self) -> None:
        steps = [(b.wall - a.wall, b.simulated - a.simulated) for a, b in pairwise(self._spaced)]
        if steps:
            self._speed = _usual_speed(steps)
            interval = median(waited for waited, _ in steps)
            self._coasting = max(_COASTING_INTERVALS * interval, _COASTING_SECONDS)


def _usual_speed(steps: list[tuple[float, float]]) -> float:
    """`steps` are wall and simulated seconds. Summed, the jitter of neighbouring steps cancels."""
    speeds = [advance / waited for waited, advance in steps]
    middle = median_low(speeds)
    deviations = [abs(speed - middle) for speed in speeds]
    limit = min(_JITTER * middle, _USUAL_DEVIATIONS * median(deviations))
    usual = [step for step, deviation in zip(steps, deviations, strict=True) if deviation <= limit]
    return sum(advance for _, advance in usual) / sum(waited for waited, _ in usual)
