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
#: A calm, full window with no slow tone in it waits this many times as long.
CALM_PATIENCE = 2
#: While all that a fit finds is the moves of a load, it waits for so many windows.
IDLE_WAIT = 2.0
#: The share after which the candidates are backtested again, unless the signal is calm.
_BACKTEST_WAIT = 0.1
#: Shares of the window: after so long a quiet, a stir is new for so long.
_QUIET = 0.5
_NEW = 0.25
#: Verdicts within a settled winner's length; at most within a rest; at least within the window.
_VERDICTS_A_LENGTH = 8
_VERDICTS_A_REST = 40
_VERDICTS_A_WINDOW = 160
#: In a calm signal, a step that the running mean misses takes more samples than this to show.
_CALM_WAIT = 12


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


class Onset:
    """Notices a residual far beyond its recent peaks, however much the signal rang before."""

    def __init__(self) -> None:
        self._peak = 0.0
        self._samples_left = 0

    def is_recent(self, residual: float) -> bool:
        """Call with each sample. True for a few in a row, as one alone does not move a verdict."""
        size = abs(residual)
        self._samples_left = FEWEST_SAMPLES if size > 2 * self._peak else self._samples_left - 1
        self._peak = max(size, self._peak * (1 - 1 / TAPS))
        return self._samples_left > 0


def samples_until_fit(values: Array, is_first: bool, until_first_bar: float) -> int:
    """Rows that started together must not all work in one tick, so the wait varies by a third."""
    stagger = 0.85 + 0.3 * (zlib.crc32((values[-16:] > values[-1]).tobytes()) % 64) / 64
    wait = min(stagger * len(values) * (_FIRST_WAIT if is_first else _USUAL_WAIT), until_first_bar)
    return max(round(wait), FEWEST_SAMPLES // 2, len(values) // round(1 / _LEAST_WAIT))


def samples_until_backtest(count: int, has_rhythm: bool) -> float:
    """One stay of a load that keeps coming to rest teaches little that the last ones did not."""
    return count * _BACKTEST_WAIT * (2 if has_rhythm else 1)


def samples_until_verdict(
    length: int,
    window: float,
    rest: float,
    is_settled: bool,
    is_calm: bool,
    is_foreseen: bool,
    moves: bool,
) -> int:
    """The winner has `length` samples. `rest` is how many a load usually rests for, or 0."""
    if is_foreseen:
        return int(min(length, _USUAL_WAIT * window))
    if moves:  # the level is carried along its rate, which soon goes stale
        return int(min(length, _USUAL_WAIT * window) / (4 * TAPS))
    of_the_winner = length / (_VERDICTS_A_LENGTH if is_settled else TAPS)
    longest = max(window / _VERDICTS_A_WINDOW, _CALM_WAIT * (is_calm and is_settled))
    return int(min(max(of_the_winner, rest / _VERDICTS_A_REST), longest))


def slices_a_sample(count: int) -> int:
    """Enough to finish a fit of `count` samples well before the next."""
    return math.ceil(2 * TAPS**2 / count)
