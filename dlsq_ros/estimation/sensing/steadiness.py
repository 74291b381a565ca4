"""Whether a level has been at rest for long enough to tare by.

Its error bar is no guide, as that stays wide for a while after a change. So the level's movement is
held against the scatter of its samples.
"""

from collections import deque
from statistics import median
from typing import NamedTuple

from ..rejection.spectral.outliers import MAD_TO_STD

#: Seconds for which the level must have been steady, and between checks.
_REST = 2.0
_LOOK = 0.2
#: It may have moved by so many deviations of its smoothed residual, and this share of its bar.
_OF_SCATTER = 2.5
_OF_BAR = 0.1
#: Changes under this share of a level are rounding.
_ROUNDING = 1e-7


class Look(NamedTuple):
    time: float
    level: float
    std: float
    #: Smoothed over about the time between checks.
    residual: float


class Rest(NamedTuple):
    #: Empty if the level is steady.
    objection: str
    #: How far the level is then known to be off at most, as a share of its error bar.
    share_of_bar: float = 1.0


class Steadiness:
    def __init__(self) -> None:
        self._looks: deque[Look] = deque(maxlen=round(_REST / _LOOK) + 1)

    def is_due(self, now: float) -> bool:
        return not self._looks or now - self._looks[-1].time > 0.99 * _LOOK

    def add(self, look: Look | None) -> None:
        """None while the level is in doubt."""
        if look is None:
            self._looks.clear()
        else:
            self._looks.append(look)

    def judge(self, present: Look) -> Rest:
        looks = [*self._looks, present]
        seconds = present.time - looks[0].time
        if seconds < 0.95 * _REST:
            return Rest(f"its reading has not settled for {_REST:g} s yet")
        lag = median(one.residual for one in looks)
        scatter = MAD_TO_STD * median(abs(one.residual - lag) for one in looks)
        levels = [one.level for one in looks]
        moved = max(max(levels) - min(levels), abs(lag))
        allowed = _OF_SCATTER * scatter + _OF_BAR * min(one.std for one in looks)
        if moved > allowed + _ROUNDING * abs(present.level):
            return Rest(f"the load is not steady: it moved by {moved:.2g} in {seconds:.1f} s")
        return Rest("", min(1.0, max(allowed, moved) / (present.std or 1.0)))
