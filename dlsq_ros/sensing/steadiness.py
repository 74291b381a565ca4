"""Whether a level has been at rest for long enough to tare by."""

from collections import deque
from typing import NamedTuple

#: Seconds for which it must have rested, and between the looks that tell.
_REST, _LOOK = 2.0, 0.2
#: It may have moved by so many standard errors, and its bar may have shrunk by this factor.
_MOST_MOVED, _MOST_SHRUNK = 4.0, 3.0
#: Changes under this share of a level are rounding.
_ROUNDING = 1e-7


class _Look(NamedTuple):
    time: float
    level: float
    std: float


class Steadiness:
    def __init__(self) -> None:
        self._looks: deque[_Look] = deque(maxlen=round(_REST / _LOOK) + 1)

    def is_due(self, now: float) -> bool:
        return not self._looks or now - self._looks[-1].time > 0.99 * _LOOK

    def look(self, now: float, level: float, std: float | None) -> None:
        """`std` is None while the level is in doubt."""
        if std is None:
            self._looks.clear()
        else:
            self._looks.append(_Look(now, level, std))

    def objection(self, now: float, level: float, std: float) -> str:
        """Empty if the level, as it is now, is steady."""
        looks = [*self._looks, _Look(now, level, std)]
        if now - looks[0].time < 0.95 * _REST:
            return "its level is too new"
        levels, stds = [one.level for one in looks], sorted(one.std for one in looks)
        moved, rounding = max(levels) - min(levels), _ROUNDING * abs(level)
        usual_std = stds[len(stds) // 2]
        if moved > _MOST_MOVED * usual_std + rounding:
            return f"the load is not steady: it moved by {moved:.2g} in {now - looks[0].time:.1f} s"
        if max(stds[-1] / _MOST_SHRUNK, std) > _MOST_SHRUNK * usual_std + rounding:
            return "the load has only just changed"
        return ""
