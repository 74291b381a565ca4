"""The test of rows that every solver shares: do they disagree, and can one of them be blamed?"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array

#: Standard deviations past which rows disagree. Noise alone does that once in 1.7 million.
SIGNIFICANT = 5.0
#: Past so many, the error bar begins to widen.
_NOTICEABLE = 2.0
#: A row is blamed only if chance would single one out less often than this.
_BY_CHANCE = 0.01
#: And only if leaving out any other leaves this many times as much.
_RUNNER_UP = 4.0
#: So many of the rows that fit worst are looked at one by one.
SUSPECTS = 6
#: A residual under this share of the levels is rounding.
ROUNDING = 1e-9
#: Seconds that a disagreement must last. After a step, levels lag unequally for a moment.
_PATIENCE = 0.5


class Noise(NamedTuple):
    """What noise alone would leave of the residual sum of squares, RSS.

    RSS is then a sum of chi-squares with the mean `expected`, and a variance of at most
    2 `expected` `largest`, where `largest` is the variance of the noisiest row.
    """

    expected: float
    largest: float

    def excess(self, rss: float) -> float:
        """The part of RSS that is taken for a real disagreement."""
        return max(0.0, rss - self.expected - _NOTICEABLE * self._deviation())

    def explains(self, rss: float) -> bool:
        margin = SIGNIFICANT * self._deviation() + SIGNIFICANT**2 * self.largest
        return rss <= self.expected + margin

    def _deviation(self) -> float:
        return math.sqrt(2 * self.expected) * math.sqrt(self.largest)


def explained_by_each(residuals: Array, leverages: Array) -> Array:
    """What leaving each row out would take off RSS: e^2 / (1 - h), with h its leverage."""
    spare = 1 - leverages
    return (spare > 1e-9) * residuals**2 / np.maximum(spare, 1e-9)


def worst_first(residuals: Array, leverages: Array, named: Array) -> Array:
    """Indices of the suspects, among the mask `named`. Of equals, who moves y most comes first."""
    scores = explained_by_each(residuals, leverages) * (1 + 1e-6 * leverages)
    order = np.argsort(-scores, kind="stable")
    return order[named[order]][:SUSPECTS]


def culprit(
    rss: float, rss_without: Sequence[float], count: int, spare: int, noise: Noise | None
) -> int | None:
    """Which suspect alone is wrong, given the RSS without each; None if the data cannot tell.

    Its deleted residual must be significant against the others' own scatter. Student's t gives that
    a chance of at most (RSS without / RSS)^((spare - 1) / 2), for each of `count` rows. Where
    `sigma` says how well healthy rows fit, it is enough that the others fit within that `noise`.
    """
    if spare < 2 or len(rss_without) < 2:
        return None
    best, runner_up = sorted(max(one, 0.0) for one in rss_without)[:2]
    if runner_up <= best + 1e-6 * rss:
        return None
    chance = count * min(1.0, best / rss) ** ((spare - 1) / 2)
    is_clear = chance < _BY_CHANCE and (runner_up > _RUNNER_UP * best or chance < _BY_CHANCE**2)
    if noise and noise.explains(best):
        is_clear = runner_up > best + SIGNIFICANT**2 * noise.largest
    return int(np.argmin(rss_without)) if is_clear else None


class Persistence:
    """Tells a disagreement that lasts from one that passes. It may pause for `pause` seconds."""

    def __init__(self, pause: float = 0.0) -> None:
        self._pause = pause
        self._since = math.inf
        self._until = -math.inf

    def has_lasted(self, now: float, disagrees: bool) -> bool:
        self._since = min(self._since, now) if disagrees else math.inf
        if now - self._since >= _PATIENCE:
            self._until = now + self._pause
        return now <= self._until
