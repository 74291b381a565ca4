"""Runs each candidate over the window's past, to learn what error it usually has on this signal.

A candidate's misfit is the size of the next few polynomial terms in its own span. It is scaled to
equal the candidate's error in white noise, and whatever else leaks through shows in it too.
Arrays are (K,), for the K candidates, shortest first.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from .bank import Bank, Scales
from .candidates import LEVEL, MISFITS, RATE
from .constants import BACKTESTS, CONTRAST, FEWEST_SAMPLES, TOLERANCE
from .hindsight import habits_at_rest
from .history import MOMENTS, SURPRISING, UNORDINARY, Habits, History
from .noise import Noise
from .resting import Moments, Rests
from .sinusoids import EPSILON
from .sums import RunningSums
from .tones import Tones

#: Turns the quietest fifth of the misfits into the noise's standard deviation.
_QUIET_TO_STD = 2.5
#: A mean of a wandering signal is off by about these shares of its swings, and of its whole range.
_OF_SWINGS = 1 / 3
_OF_WANDER = 1 / 10


class TrackRecord(NamedTuple):
    #: As in `Habits`.
    usual: Array
    least_std: Array
    worth: Array
    ordinary: Array
    surprising: Array
    #: The place of the one whose usual error is least.
    usual_winner: int
    #: The misfit up to which it is only noise.
    tolerated: Array
    #: At least 1: how much less each is to be believed for being shorter than a rest.
    shortness: Array
    #: Whether each is so short that the crest of a swing looks flat to it.
    is_brief: Array
    #: The places of those that follow what may be a load that rests, and may be harmonics.
    rivals: Array
    #: The standard deviation of a sample's white noise.
    noise: float
    is_calm: bool
    #: Whether the signal is a load that keeps coming to rest.
    is_resting: bool


def backtest(
    bank: Bank, sums: RunningSums, tones: Tones, scales: Scales, noise: Noise, rests: Rests | None
) -> TrackRecord:
    lengths = bank.filters.lengths
    moments = rests.moments(BACKTESTS) if rests and rests.is_certain else None
    history = _run(bank, sums, moments)
    white = with_gaps_filled(noise.roughness, noise.filling)
    white = with_quiet_moments(white, history, bank, sums.count, scales, noise.filling)
    white = max(white, noise.unsnapped)
    floor = _error_in_noise(white, bank, sums, tones)
    shortness = with_shortness(np.ones(len(floor)), bank, scales)
    if rests and moments:
        habits = habits_at_rest(history, rests, moments, sums.offset, bank, floor)
    else:
        habits = _habits(history, bank, tones, scales, floor, shortness)
    longest_rival = rests.smoothing if rests and not moments else 0
    return TrackRecord(
        *habits,
        usual_winner=int(np.argmin(habits.usual * shortness)),
        tolerated=(TOLERANCE**2 if tones.calm else TOLERANCE) * floor,
        shortness=shortness,
        is_brief=bank.filters.rests < 2 * scales.rest,
        rivals=np.flatnonzero((lengths <= longest_rival) & ~bank.is_toneless),
        noise=white,
        is_calm=tones.calm,
        is_resting=moments is not None,
    )


def _habits(
    history: History, bank: Bank, tones: Tones, scales: Scales, floor: Array, shortness: Array
) -> Habits:
    """With no rests to go by, a candidate's error is told from its misfit and its swings."""
    usual = with_usual_misfit(floor, history, tones)
    surprising = SURPRISING * usual
    swings = _swings(history, bank, scales)
    usual = with_swinging_lines(usual, swings, bank)
    usual = with_averaged_swings(usual, swings, bank, winner=int(np.argmin(usual * shortness)))
    ordinary = UNORDINARY * usual
    if tones.steady:  # a change is looked for only without the tones
        ordinary = only_without_tones(ordinary, bank)
        surprising = only_without_tones(surprising, bank)
    least_std = with_smooth_noise(usual, swings, history, bank, scales)
    least_std = with_wander(least_std, swings, history, bank, tones, scales)
    return Habits(usual, least_std, np.ones(len(usual)), ordinary, surprising)


def _run(bank: Bank, sums: RunningSums, moments: Moments | None) -> History:
    """At `moments`, as far as each candidate has a past there, or else all over the window."""
    earliest = (sums.count - bank.filters.lengths)[:, None]
    if moments:
        ago = np.clip(sums.count - 1 - moments.places, 0, earliest)
    else:
        ago = (MOMENTS * earliest).astype(int)
    outputs = bank.filters.weights[:, :RATE] @ sums.read(bank.places, ago[:, None, :])
    misfits = np.sqrt(np.mean(outputs[:, MISFITS] ** 2, axis=1))
    return History(outputs[:, LEVEL], misfits)


def with_gaps_filled(noise: float, filling: float) -> float:
    """A sample beside a gap fills several slots, so a mean has fewer samples than it seems to."""
    return noise * math.sqrt(filling)


def with_quiet_moments(
    noise: float, history: History, bank: Bank, count: int, scales: Scales, filling: float
) -> float:
    """The noise is no more than the best short candidate's quiet misfit, over its gain.

    A fast vibration makes successive samples differ, and is no noise. Long candidates have too
    short a past to measure anything. Under `motion` the minimum is over many, and so too low.
    """
    lengths = bank.filters.lengths
    gains = bank.filters.gains
    # The line across a gap has no noise, so a candidate must be longer than the gaps.
    first = min(lengths.searchsorted(round(lengths[0] * (2 * filling - 1))), len(lengths) - 1)
    short = slice(first, lengths.searchsorted(max(count / FEWEST_SAMPLES, lengths[first]), "right"))
    least = _QUIET_TO_STD * float(np.min(history.quiet[short] / gains[short]))
    return min(noise, least * CONTRAST if scales.period else least)


def _error_in_noise(noise: float, bank: Bank, sums: RunningSums, tones: Tones) -> Array:
    """The least that each can have: of white noise, of the subtracted tones' fit, and rounding."""
    filters = bank.filters
    of_the_tones = bank.is_toneless * tones.error(filters.lengths / sums.count)
    magnitudes = np.abs(filters.weights[:, LEVEL]).sum(axis=1) * sums.largest + abs(sums.offset)
    rounding = 4 * EPSILON * magnitudes + tones.rounding + 1e-140
    return np.hypot(noise * filters.gains, of_the_tones) + rounding


def with_shortness(factors: Array, bank: Bank, scales: Scales) -> Array:
    """(rest / length)^2 for one that is shorter than a rest, as a crest looks flat to it."""
    return np.maximum(factors, scales.rest / bank.filters.rests) ** 2


def with_usual_misfit(errors: Array, history: History, tones: Tones) -> Array:
    """At least the median misfit. In a calm signal that counts only beyond what chance gives."""
    return np.maximum(errors, history.median / (TOLERANCE if tones.calm else 1))


def _swings(history: History, bank: Bank, scales: Scales) -> Array:
    """How far each one's level goes out and back, at any pace. Steps and ramps give 0."""
    levels = history.levels
    swings = np.zeros(len(history.levels))
    for lag in (1, 2, 4, 8):
        above_earlier = levels[:, lag:-lag] - levels[:, : -2 * lag]
        above_later = levels[:, lag:-lag] - levels[:, 2 * lag :]
        crests = np.minimum(above_earlier, above_later)
        troughs = -np.maximum(above_earlier, above_later)
        peaks = np.sort(np.maximum(crests, troughs))
        swings = np.maximum(swings, peaks[:, -(BACKTESTS - 2 * lag) // 10] / 2)
    if scales.period:  # lines and parabolas are too long to follow a tone, and swing with y
        swings[bank.filters.is_sloped] = 0.0
    return swings


def with_swinging_lines(errors: Array, swings: Array, bank: Bank) -> Array:
    """A line follows a slow swing closely, so it has little misfit and is wrong by the swing."""
    return np.maximum(errors, swings * bank.filters.is_sloped)


def with_smooth_noise(
    stds: Array, swings: Array, history: History, bank: Bank, scales: Scales
) -> Array:
    """A short candidate follows noise that is smooth, so it fits well and is off by its swings.

    Noise never pauses. Swings far beyond the quiet moments' misfit were something else.
    """
    is_short = bank.filters.lengths < scales.window / 4
    of_the_noise = np.minimum(swings, CONTRAST * history.quiet)
    return stds if scales.period else np.maximum(stds, of_the_noise * is_short)


def with_wander(
    stds: Array, swings: Array, history: History, bank: Bank, tones: Tones, scales: Scales
) -> Array:
    """A signal that wanders as slowly as the window can, by luck, fit a long candidate well.

    The longest Hann mean that has a past to go by must swing without pause, and the fit of the
    tones must have left something slow unexplained. Steps, ramps and fast tones do not do both.
    """
    filters = bank.filters
    is_probe = filters.is_hann & (filters.lengths < scales.window / 4)
    probes = np.flatnonzero(is_probe & (bank.is_toneless == bank.is_toneless.any()))
    if scales.period or not len(probes):
        return stds
    ceaseless = min(swings[probes[-1]], CONTRAST * history.quiet[probes[-1]])
    return np.maximum(stds, min(_OF_SWINGS * ceaseless, _OF_WANDER * tones.wander))


def with_averaged_swings(errors: Array, swings: Array, bank: Bank, winner: int) -> Array:
    """What the usual winner averages away is disturbance, however well a short one follows it."""
    lengths = bank.filters.lengths
    return np.maximum(errors, swings * (2 * lengths < lengths[winner]))


def only_without_tones(limits: Array, bank: Bank) -> Array:
    """No limit for the candidates that still have the tones in them."""
    return np.where(bank.is_toneless, limits, math.inf)
