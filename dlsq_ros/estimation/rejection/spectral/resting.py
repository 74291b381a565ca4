"""Tells a load that keeps coming to rest from a signal that swings.

Like packs at a steady pace are also a constant plus harmonics, and a long mean of them is perfectly
steady. What sets them apart is that they stop. A swing is flat only on its crests, for a moment. A
load is flat for much of the time, and away from its mean. The moment of an item that travels along
a belt is a steady slope instead, and that counts as a rest too.

The signal is smoothed over one length after another, since ringing and hum hide the rests.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from .tones import Tones
from .window import median

#: The smoothing lengths reach from this share of the full window to this share of the samples.
_SHORTEST = 1 / 300
_LONGEST = 1 / 10
#: A smoothed signal keeps about so many points within its smoothing length.
_POINTS = 12
#: A moment is still if the signal moves by less than this share of a high quantile of its moves.
_STILL = 0.1
_LOUD = 0.97
#: A real move reaches this share of it.
_REAL_MOVE = 0.4
#: By degree, level or slope. A rest is at least so many deviations of the signal from its mean,
#: or climbs by so many. It wanders by at most this share of that.
_LEAST_SIZE = (0.2, 1.0)
_MOST_WANDER = (0.1, 0.03)
#: Two rests are one step, and so many are a habit.
_FEWEST_RESTS = 2
_HABIT = 4
#: Shares of the time at rest. Sinusoids have 0.06, and sums of harmonics seldom reach the first.
#: From there on the signal can be read either way, and from the second on it is a load.
_POSSIBLE = 0.18
_CERTAIN = 0.27
#: Both are so many times higher where a few tones explain everything but white noise.
_BESIDE_TONES = 1.45
_FEW_TONES = 5
#: Time spent idle at the mean is no evidence either way, up to this share of the window.
_MOST_IDLE = 0.9
#: In a backtest, a long pause counts for at most so many usual rests.
_MOST_WEIGHT = 2


class Moments(NamedTuple):
    """Places within the rests, with the samples since each one began, and its level."""

    places: Array
    since: Array
    levels: Array


@dataclass(frozen=True)
class Rests:
    """The k rests of a window, oldest first. Places and lengths are in samples."""

    #: The length of the Hann mean that shows them, and 0 if they are level or 1 if they slope.
    smoothing: int
    degree: int
    #: The share of the time spent at rest, leaving out idle periods.
    share: float
    #: (k,) each: the first place and the last, and the line through the rest at its middle.
    starts: Array
    ends: Array
    levels: Array
    slopes: Array
    #: Whether the moves were fitted as tones, which must then not be subtracted.
    are_tones_false: bool = False
    #: Whether it is a load, which is to be followed. Otherwise it may be one.
    is_certain: bool = False

    @property
    def keep_coming(self) -> bool:
        return len(self.starts) >= _HABIT

    @property
    def usual_length(self) -> float:
        return median(self.ends - self.starts)

    @property
    def total_length(self) -> float:
        return float(np.sum(self.ends - self.starts))

    @property
    def long_stay(self) -> float:
        """From the end of one rest to the end of the next: the upper quartile, or the newest."""
        stays = np.diff(self.ends)
        return float(max(np.sort(stays)[len(stays) * 3 // 4], stays[-1]))

    def moments(self, count: int, settling: int = 0) -> Moments:
        """So many, spread evenly over the rests from `settling` samples into each."""
        lengths = self.ends - self.starts
        spans = np.maximum(lengths - settling, 1e-9)
        # Of a few rests, each may have a noise of its own, so they count alike.
        most = _MOST_WEIGHT * median(spans) if self.keep_coming else lengths.min()
        weights = np.minimum(spans, most)
        totals = np.cumsum(weights)
        along = np.linspace(0, totals[-1], count)
        rest = totals.searchsorted(along)
        since = lengths[rest] - (totals[rest] - along) * (spans / weights)[rest]
        levels = self.levels[rest] + self.slopes[rest] * (since - lengths[rest] / 2)
        return Moments((self.starts[rest] + since).astype(int), since, levels)


def find_rests(raw: Array, toneless: Array, tones: Tones, window: float) -> Rests | None:
    """Both signals are (n,), on an even grid. `window` is in samples, once it is full."""
    if tones.calm and len(tones.fitted) < 2:  # noise, or noise and one sinusoid
        return None
    rests = _clearest(raw, window)
    if rests and tones.steady:
        rests = _beside_the_tones(rests, raw, toneless, is_rhythm=tones.harmonics() > 1)
    needed = _BESIDE_TONES if tones.calm and len(tones.fitted) <= _FEW_TONES else 1.0
    if rests is None or rests.share < needed * _POSSIBLE or _have_ended(rests, len(raw)):
        return None
    return replace(rests, is_certain=rests.share >= needed * _CERTAIN)


def _have_ended(rests: Rests, count: int) -> bool:
    """Whether the signal has now been moving for far longer than its moves take."""
    longest_move = np.max(rests.starts[1:] - rests.ends[:-1]) + 2 * rests.smoothing
    return bool(count - rests.ends[-1] > 2 * longest_move + rests.long_stay * rests.keep_coming)


def _beside_the_tones(rests: Rests, raw: Array, toneless: Array, is_rhythm: bool) -> Rests | None:
    with_tones, without = (_smooth(one, rests.smoothing) for one in (raw, toneless))
    runs = _still_runs(with_tones, rests.degree)
    assert runs is not None
    wanders = [
        _Lines(one.values, runs, rests.degree).wanders.mean() for one in (with_tones, without)
    ]
    if is_rhythm or wanders[1] > 1.1 * wanders[0]:
        return replace(rests, are_tones_false=True)
    # Real tones leave the rests as flat. A slow one may be all that set them apart.
    return _rests_of(without, rests.degree)


def _clearest(signal: Array, window: float) -> Rests | None:
    """Those of the smoothing that shows the most, short of one that blurs them."""
    best = None
    for length in _lengths(max(4.0, _SHORTEST * window), _LONGEST * len(signal)):
        smooth = _smooth(signal, length)
        if best and best.keep_coming and _blurs(smooth, best):
            break
        for degree in (0, 1):
            found = _rests_of(smooth, degree)
            if found and (best is None or found.share > best.share):
                best = found
    return best


def _blurs(smooth: "_Smooth", rests: Rests) -> bool:
    """Whether it misses the levels of a good part of the rests."""
    middles = ((rests.starts + rests.ends) / 2 - smooth.origin) / smooth.hop
    misses = np.abs(smooth.values.take(middles.astype(int), mode="clip") - rests.levels)
    return bool(np.mean(misses > _LEAST_SIZE[0] * smooth.values.std()) > 1 / 3)


def _lengths(shortest: float, longest: float) -> Iterator[int]:
    """They rise by the square root of 2."""
    for half_octave in range(math.ceil(2 * math.log2(shortest)), int(2 * math.log2(longest)) + 1):
        yield round(2 ** (half_octave / 2))


class _Smooth(NamedTuple):
    """Hann means of `length` samples, `hop` samples apart. The first is centred on `origin`."""

    values: Array
    length: int
    hop: int
    origin: float


def _smooth(signal: Array, length: int) -> _Smooth:
    hop = max(1, round(length / _POINTS))
    skipped = len(signal) % hop
    blocks = signal[skipped:].reshape(-1, hop) @ np.full(hop, 1 / hop)
    weights = _hann(round(length / hop))
    origin = skipped + (len(weights) * hop - 1) / 2
    return _Smooth(np.convolve(blocks, weights, "valid"), length, hop, origin)


@lru_cache
def _hann(count: int) -> Array:
    weights = np.hanning(count + 2)[1:-1]
    return weights / weights.sum()


class _Runs(NamedTuple):
    """(k,) each: points of a smoothed signal, and for how many of them it was seen to be still."""

    starts: Array
    stops: Array
    still: Array
    #: How many points were looked at.
    seen: int


def _still_runs(smooth: _Smooth, degree: int) -> _Runs | None:
    """Where the signal hardly moves, or for degree 1 hardly bends, beside how much it can.

    None if that is too seldom for a load.
    """
    lag = max(1, round(smooth.length / smooth.hop / (3 if degree else 4)))
    rises = smooth.values[lag:] - smooth.values[:-lag]
    if degree:
        bends = np.abs(rises[lag:] - rises[:-lag])
        moves = np.maximum(bends[lag:], bends[:-lag])
    else:
        moves = np.abs(rises[lag:]) + np.abs(rises[:-lag])
    place = int(len(moves) * _LOUD)
    loud = np.partition(moves, place)[place]
    is_still = np.zeros(len(moves) + 2, dtype=bool)
    is_still[1:-1] = moves < _STILL * loud
    if np.count_nonzero(is_still) < _POSSIBLE * len(moves):
        return None
    starts, stops = np.flatnonzero(is_still[1:] != is_still[:-1]).reshape(-1, 2).T
    lasts = stops - starts >= lag
    starts, stops = starts[lasts], stops[lasts]
    # The crests of a ringing that has nearly died are still too, but no real move lies beside them.
    is_real = np.maximum.reduceat(moves, np.append(0, starts)) > _REAL_MOVE * loud
    is_beside_a_move = is_real[:-1] | is_real[1:]
    starts, stops = starts[is_beside_a_move], stops[is_beside_a_move]
    return _Runs(starts, stops + len(smooth.values) - len(moves), stops - starts, len(moves))


class _Lines:
    """The level, or the line, that fits each run of `values` best. Arrays are (k,)."""

    def __init__(self, values: Array, runs: _Runs, degree: int) -> None:
        counts = runs.stops - runs.starts
        firsts = np.cumsum(counts) - counts
        run = np.repeat(np.arange(len(counts)), counts)
        within = np.arange(len(run)) - firsts[run]
        taken = values[runs.starts[run] + within]
        centred = within - (counts[run] - 1) / 2
        # The ends of a run have something of the moves in them, so they count for little.
        weights = ((counts[run] / 2) ** 2 - centred**2) ** 2
        self.levels = np.bincount(run, weights * taken) / np.bincount(run, weights)
        left = taken - self.levels[run]
        self.slopes = np.zeros(len(counts))
        if degree:
            weights *= centred
            self.slopes = np.bincount(run, weights * left) / np.bincount(run, weights * centred)
            left -= self.slopes[run] * centred
        #: The RMS distance from it.
        self.wanders = np.sqrt(np.bincount(run, left * left) / counts)
        #: How far each climbs, or else how far it is from the mean of all the values.
        self.sizes = np.abs(self.slopes * counts if degree else self.levels - values.mean())


def _rests_of(smooth: _Smooth, degree: int) -> Rests | None:
    runs = _still_runs(smooth, degree)
    if runs is None or len(runs.still) < _FEWEST_RESTS or runs.still.sum() < _POSSIBLE * runs.seen:
        return None
    lines = _Lines(smooth.values, runs, degree)
    least_size = _LEAST_SIZE[degree] * smooth.values.std()
    is_away = lines.sizes > least_size
    is_steady = lines.wanders < _MOST_WANDER[degree] * np.maximum(lines.sizes, least_size)
    if is_steady.sum() < _FEWEST_RESTS:
        return None
    share = _share_at_rest(runs.still[is_steady] / runs.seen, is_away[is_steady])
    if share < _POSSIBLE:
        return None
    # A mean is mostly made of the middle half of its samples, so those were at rest.
    beyond = smooth.length / 4
    return Rests(
        smoothing=smooth.length,
        degree=degree,
        share=share,
        starts=smooth.origin + smooth.hop * runs.starts[is_steady] - beyond,
        ends=smooth.origin + smooth.hop * (runs.stops[is_steady] - 1) + beyond,
        levels=lines.levels[is_steady],
        slopes=lines.slopes[is_steady] / smooth.hop,
    )


def _share_at_rest(shares: Array, is_away: Array) -> float:
    """Time at the mean is no evidence either way. Nor is the longest rest, such as a pause."""
    counts = is_away & (np.arange(len(shares)) != shares.argmax())
    return float(shares[counts].sum() / (1 - min(shares[~counts].sum(), _MOST_IDLE)))
