"""When the costly steps are next due. All is counted in samples, so that runs repeat exactly."""

import math
import zlib
from dataclasses import dataclass

from ...core.arrays import Array
from .constants import FEWEST_SAMPLES, TAPS

#: Shares of the samples so far after which the tones are fitted again: usually, at the soonest,
#: and before the first error bar.
_USUAL_WAIT = 0.2
_LEAST_WAIT = 0.05
_FIRST_WAIT = 0.5


@dataclass
class Schedule:
    #: Samples until the tones are fitted, the candidates backtested, and a verdict is reached.
    fit: float = FEWEST_SAMPLES
    backtest: float = math.inf
    verdict: float = 0
    #: Of a fit, with each sample. The first is done at once.
    slices: int = 1 << 30


def samples_until_fit(values: Array, is_first: bool, until_first_bar: float) -> int:
    """Rows that started together must not all work in one tick, so the wait varies by a third."""
    stagger = 0.85 + 0.3 * (zlib.crc32((values[-16:] > values[-1]).tobytes()) % 64) / 64
    wait = min(stagger * len(values) * (_FIRST_WAIT if is_first else _USUAL_WAIT), until_first_bar)
    return max(round(wait), FEWEST_SAMPLES // 2, len(values) // round(1 / _LEAST_WAIT))


def samples_until_verdict(length: int, window: float, is_foreseen: bool, moves: bool) -> int:
    """A candidate of so many samples changes little within one of its taps."""
    tap = min(length, _USUAL_WAIT * window) / TAPS
    if is_foreseen:
        return int(tap * TAPS)
    return int(tap / 4 if moves else tap)


def slices_a_sample(count: int) -> int:
    """Enough to finish a fit of `count` samples well before the next."""
    return math.ceil(2 * TAPS**2 / count)
