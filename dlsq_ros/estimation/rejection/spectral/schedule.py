"""When the costly steps are next due. All is counted in samples, so that runs repeat exactly."""

import math
import zlib
from dataclasses import dataclass

from ...core.arrays import Array
from .constants import FEWEST_SAMPLES, REST, TAPS

#: Shares of the samples so far after which the tones are fitted again: usually, at the soonest,
#: and before the first error bar.
_USUAL_WAIT = 0.2
_LEAST_WAIT = 0.05
_FIRST_WAIT = 0.5
#: While all that a fit finds is the moves of a load, it waits for this share instead.
IDLE_WAIT = 0.8
#: The share after which the candidates are backtested again, unless the signal is calm.
BACKTEST_WAIT = 0.1
#: Shares of the window: after so long a quiet, a stir is new for so long.
_QUIET = 0.5
_NEW = 0.25
#: Verdicts within the winner's length, and within the window if that is more.
_VERDICTS_A_LENGTH = 8
_VERDICTS_A_WINDOW = 160


@dataclass
class Schedule:
    #: Samples until the tones are fitted, the candidates backtested, and a verdict is reached.
    fit: float = FEWEST_SAMPLES
    backtest: float = math.inf
    verdict: float = 0
    #: Of a fit, with each sample. The first is done at once.
    slices: int = 1 << 30


class Stir:
    """Notes when a signal leaves its level after a long quiet, as a line that starts does."""

    def __init__(self) -> None:
        self._began_at = self._last_at = -math.inf

    def note(self, time: float, window: float) -> None:
        """Call whenever the signal is far from its level. Both are in seconds."""
        if time - self._last_at > _QUIET * window:
            self._began_at = time
        self._last_at = time

    def seconds_until_backtest(self, time: float, window: float) -> float:
        """Few while a stir is new and goes on, and ever more once it has ended."""
        if time - self._began_at > _NEW * window:
            return math.inf
        return max(REST * window, (time - self._last_at) / 2)


def samples_until_fit(values: Array, is_first: bool, until_first_bar: float) -> int:
    """Rows that started together must not all work in one tick, so the wait varies by a third."""
    stagger = 0.85 + 0.3 * (zlib.crc32((values[-16:] > values[-1]).tobytes()) % 64) / 64
    wait = min(stagger * len(values) * (_FIRST_WAIT if is_first else _USUAL_WAIT), until_first_bar)
    return max(round(wait), FEWEST_SAMPLES // 2, len(values) // round(1 / _LEAST_WAIT))


def samples_until_verdict(
    length: int, window: float, is_settled: bool, is_foreseen: bool, moves: bool
) -> int:
    """The output of a candidate of `length` samples changes little within a tenth of them."""
    if is_foreseen:
        return int(min(length, _USUAL_WAIT * window))
    if moves:  # the level is carried along its rate, which soon goes stale
        return int(min(length, _USUAL_WAIT * window) / (4 * TAPS))
    return int(
        min(length / (_VERDICTS_A_LENGTH if is_settled else TAPS), window / _VERDICTS_A_WINDOW)
    )


def slices_a_sample(count: int) -> int:
    """Enough to finish a fit of `count` samples well before the next."""
    return math.ceil(2 * TAPS**2 / count)
