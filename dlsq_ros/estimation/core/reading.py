"""What a channel says of its row at one tick."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from .arrays import Array

_Numbers = TypeVar("_Numbers", float, Array)

#: The share of a moving level's variance that is lag, and so common to all sensors.
_SHARED_LAG = 0.15
#: A frame's name is packed into so many numbers, of six bytes each.
FRAME_DOUBLES = 6
#: Each message repeats so many of a row's samples, so that a few lost messages leave no gap.
RECENT_SAMPLES = 12


class Recent(NamedTuple):
    """A row's newest samples, oldest first."""

    #: The agent's clock minus the sensor's, from the sample with the least latency so far.
    clock_offset: float
    #: The usual seconds between them.
    step: float
    #: On the sensor's clock.
    stamps: Sequence[float]
    values: Sequence[float]


class Reading(NamedTuple):
    level: float
    #: Its standard error if it is `trusted`, and otherwise about how far off it may be.
    std: float
    trusted: bool
    #: Under `motion`: the level's change per second, and how many seconds ago it was sampled.
    rate: float = 0.0
    age: float = 0.0
    #: In 1/s: how fast the standard error grows with age.
    growth: float = 0.0
    #: The sign of the smoothed residual. Rows with correlated errors tend to have the same.
    side: float = 0.0
    #: None if the sensor is sick, or if its samples are not to be solved before they are filtered.
    recent: Recent | None = None

    @property
    def present_level(self) -> float:
        return self.level + self.rate * self.age


def aged(std: _Numbers, age: _Numbers, growth: _Numbers) -> _Numbers:
    """The standard error of a level that was carried forward along its rate for `age` seconds."""
    x = (age * growth) ** 2
    return std * (1 + x + x * x) ** 0.5


def lag_factor(rows: float, unknowns: int) -> float:
    """Widens moving levels' errors, since spare rows average out their noise but not their lag."""
    return math.sqrt(1 + _SHARED_LAG * max(0.0, rows / unknowns - 1))
