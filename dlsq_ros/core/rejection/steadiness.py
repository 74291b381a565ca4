"""Judges a filter's level by how much it still moves, for methods with no error model."""

import math

_SWING_LEFT = 0.1  # of the raw signal's swing
_NEGLIGIBLE = 1e-3  # of the level
_NO_RANGE = (math.inf, -math.inf)


class Steadiness:
    """Compares the ranges of the level and of the raw signal over successive spans of time."""

    def __init__(self, span: float) -> None:
        self._span = span
        self._verdict = "the filter is warming up"
        self._start = math.nan
        self._values = self._levels = _NO_RANGE

    def doubt(self, time: float, value: float, level: float) -> str:
        """Take one sample and the level after it; say why the level is doubtful, if it is."""
        if math.isnan(self._start):
            self._start = time
        self._values = (min(self._values[0], value), max(self._values[1], value))
        self._levels = (min(self._levels[0], level), max(self._levels[1], level))
        if time - self._start >= self._span:
            allowed = max(
                _SWING_LEFT * (self._values[1] - self._values[0]), _NEGLIGIBLE * abs(level)
            )
            steady = self._levels[1] - self._levels[0] <= allowed
            self._verdict = "" if steady else "the level still swings"
            self._start, self._values, self._levels = time, _NO_RANGE, _NO_RANGE
        return self._verdict
