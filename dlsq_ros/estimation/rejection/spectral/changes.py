"""Notices that the level has changed, and allows for a change that another sensor has seen."""

import math
from typing import NamedTuple

#: A change is a move of so many standard errors.
_CHANGE = 10.0
#: The share of the window after which a level is no longer recent.
_RECENT = 0.1


class _Earlier(NamedTuple):
    time: float = -math.inf
    level: float = 0.0
    std: float = math.inf


class Changes:
    """Times and `window` are in seconds."""

    def __init__(self) -> None:
        self._earlier = _Earlier()
        self._changed_at = self.suspected_at = -math.inf

    def has_changed(self, time: float, level: float, std: float, window: float) -> bool:
        earlier = self._earlier
        is_change = abs(level - earlier.level) > _CHANGE * math.hypot(std, earlier.std)
        if is_change:
            self._changed_at = time
        # A sure level is kept for longer, to compare with while the bar is wide.
        if is_change or time - earlier.time > _RECENT * window * std / earlier.std:
            self._earlier = _Earlier(time, level, std)
        return is_change

    def suspect(self, time: float, window: float) -> bool:
        """False if it has just seen a change itself."""
        is_new = time - self._changed_at > _RECENT * window
        if is_new:
            self.suspected_at = time
        return is_new


def with_a_suspected_change(std: float, samples_since: float, length: int) -> float:
    """As if the winner's `length` samples were only those since the change."""
    return std * math.sqrt(length / samples_since) if samples_since < length else std
