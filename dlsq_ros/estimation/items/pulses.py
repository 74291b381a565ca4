"""Judges a load that never came to rest: a knock, a foot or a hand, or too brief an item."""

import numpy as np

from ..core.arrays import Array
from .stays import Stay

#: Seconds and samples. Nothing that is on for less is an item.
_KNOCK_SECONDS = 0.05
_KNOCK_SAMPLES = 2
#: A rebound is below empty by this share of the peak.
_REBOUND = 0.2
#: In its own lengths: how far a pulse can be from the stay that it belongs to.
_NEAR = 4.0
#: A pulse belongs to a stay that is so many times as long, and so near. The first pair is for a
#: step onto the scale, or the hand that places an item. The second is for a load that only dipped.
_BELONGING = ((8.0, _NEAR), (2.0, 0.5))
#: So many pulses in a row are no prelude to anything.
_MOST_WAITING = 8


def is_a_knock(pulse: Stay, times: Array, load: Array) -> bool:
    """`load` is counted from empty, and reaches beyond the pulse on both sides.

    After a knock, and in ringing, the scale swings below empty for about as long as above.
    """
    inside = np.flatnonzero((pulse.start <= times) & (times <= pulse.released))
    if not len(inside):
        return True
    peak = load[inside].max()
    high = inside[load[inside] > peak / 2]
    if len(high) <= _KNOCK_SAMPLES or times[high[-1]] - times[high[0]] < _KNOCK_SECONDS:
        return True
    # Of several swings above half the peak, the first stands for all.
    first = high[0]
    width = np.count_nonzero(high - first == np.arange(len(high)))
    reach = 2 * width
    sides = load[max(0, first - reach) : first], load[first + width : first + width + reach]
    return any(np.count_nonzero(side < -_REBOUND * peak) >= width for side in sides)


class Pulses:
    """Holds each pulse until it is clear whether it belongs to a stay next to it."""

    def __init__(self) -> None:
        self.waiting: list[Stay] = []
        #: The last stay, and how far it reaches with the pulses that belong to it.
        self._stay: Stay | None = None
        self._reached = 0.0

    def add(self, pulse: Stay) -> None:
        if self._stay and _belongs(pulse, self._stay, pulse.start - self._reached):
            self._reached = pulse.released
        else:
            self.waiting.append(pulse)

    def take_back(self) -> float:
        """Forget those that are waiting. Returns when the first of them began."""
        waiting, self.waiting = self.waiting, []
        return waiting[0].start

    def before(self, stay: Stay) -> list[Stay]:
        """All that are waiting, less those that belong to this stay."""
        waiting, self.waiting = self.waiting, []
        reached = stay.start
        while waiting and _belongs(waiting[-1], stay, reached - waiting[-1].released):
            reached = waiting.pop().start
        self._stay, self._reached = stay, stay.released
        return waiting

    def alone(self, empty_until: float) -> list[Stay]:
        """Those that no later stay can claim, if the scale has been empty until then."""
        last = self.waiting[-1]
        is_over = empty_until - last.released > _NEAR * last.duration
        count = len(self.waiting) if is_over else max(0, len(self.waiting) - _MOST_WAITING)
        alone, self.waiting = self.waiting[:count], self.waiting[count:]
        return alone


def _belongs(pulse: Stay, stay: Stay, gap: float) -> bool:
    return any(
        stay.duration >= longer * pulse.duration and gap <= near * pulse.duration
        for longer, near in _BELONGING
    )
