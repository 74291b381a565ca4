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
from .constants import BACKTESTS, CONTRAST, FEWEST_SAMPLES, REST, TOLERANCE
from .history import MOMENTS, History
from .resting import Resting, find_resting
from .sinusoids import EPSILON
from .sums import RunningSums
from .tones import Tones

#: A misfit of so many usual errors is a surprise.
_SURPRISING = 10.0
#: A short candidate that is this many usual errors from the level has seen something new.
_UNORDINARY = 4.0
#: Turns the quietest fifth of the misfits into the noise's standard deviation.
_QUIET_TO_STD = 2.5


class TrackRecord(NamedTuple):
    #: The error that each has lately had.
    usual: Array
    #: The place of the one whose usual error is least.
    usual_winner: int
    #: The misfit up to which it is only noise, and beyond which it is a surprise.
    tolerated: Array
    surprising: Array
    #: How far each may be from the level with nothing having changed.
    ordinary: Array
    #: At least 1: how much less each is to be believed for being shorter than a rest.
    shortness: Array
    #: Whether each is so short that the crest of a swing looks flat to it.
    is_brief: Array
    #: The standard deviation of a sample's white noise.
    noise: float
    is_calm: bool


def backtest(
    bank: Bank, sums: RunningSums, tones: Tones, scales: Scales, roughness: float
) -> TrackRecord:
    """`roughness` is the noise's standard deviation as successive samples tell it."""
    history = _run(bank, sums)
    noise = with_quiet_moments(roughness, history, bank, sums.count, scales)
    floor = _error_in_noise(noise, bank, sums, tones)
    shortness = with_shortness(np.ones(len(floor)), bank, scales)
    usual = with_usual_misfit(floor, history, tones)
    surprising = _SURPRISING * usual

    swings = _swings(history, bank, scales)
    resting = with_rests(None, history, bank, floor, shortness, tones, scales)
    if resting is None:
        usual = with_swinging_lines(usual, swings, bank)
    winner = int(np.argmin(usual * shortness))
    if resting is not None:
        winner = min(winner, resting.mean)
        usual = _at_rest(usual, resting, history, bank, floor)
    usual = with_averaged_swings(usual, swings, bank, winner)

    ordinary = _UNORDINARY * usual
    if tones.steady and resting is None:  # a change is looked for only without the tones
        ordinary = only_without_tones(ordinary, bank)
        surprising = only_without_tones(surprising, bank)
    return TrackRecord(
        usual=usual,
        usual_winner=winner,
        tolerated=(TOLERANCE**2 if tones.calm else TOLERANCE) * floor,
        surprising=surprising,
        ordinary=ordinary,
        shortness=shortness,
        is_brief=bank.filters.rests < 2 * REST * scales.window,
        noise=noise,
        is_calm=tones.calm,
    )


def _run(bank: Bank, sums: RunningSums) -> History:
    ago = (MOMENTS * (sums.count - bank.filters.lengths)[:, None]).astype(int)
    outputs = bank.filters.weights[:, :RATE] @ sums.read(bank.places, ago[:, None, :])
    return History(outputs[:, LEVEL], np.sqrt(np.mean(outputs[:, MISFITS] ** 2, axis=1)))


def with_quiet_moments(
    noise: float, history: History, bank: Bank, count: int, scales: Scales
) -> float:
    """The noise is no more than the best short candidate's quiet misfit, over its gain.

    A fast vibration makes successive samples differ, and is no noise. Long candidates have too
    short a past to measure anything. Under `motion` the minimum is over many, and so too low.
    """
    lengths = bank.filters.lengths
    gains = bank.filters.gains
    is_short = lengths <= max(count / FEWEST_SAMPLES, lengths[0])
    least = _QUIET_TO_STD * float(np.min(history.quiet[is_short] / gains[is_short]))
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
    return np.maximum(factors, REST * scales.window / bank.filters.rests) ** 2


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


def with_rests(
    resting: None,
    history: History,
    bank: Bank,
    floor: Array,
    shortness: Array,
    tones: Tones,
    scales: Scales,
) -> Resting | None:
    """A load that rests at one level after another swings too, and is to be followed."""
    if scales.period or tones.exact:
        return resting
    return find_resting(history, bank, floor, shortness, is_rhythm=tones.harmonics() > 2)


def with_swinging_lines(errors: Array, swings: Array, bank: Bank) -> Array:
    """A line follows a slow swing closely, so it has little misfit and is wrong by the swing."""
    return np.maximum(errors, swings * bank.filters.is_sloped)


def _at_rest(errors: Array, resting: Resting, history: History, bank: Bank, floor: Array) -> Array:
    """Only the rests count. Tones that were fitted to the moves must not be subtracted."""
    errors = np.maximum(floor, np.minimum(errors, 2 * history.quiet))
    if resting.are_tones_false:
        errors[bank.is_toneless] += np.ptp(history.levels)
    return errors


def with_averaged_swings(errors: Array, swings: Array, bank: Bank, winner: int) -> Array:
    """What the usual winner averages away is disturbance, however well a short one follows it."""
    lengths = bank.filters.lengths
    return np.maximum(errors, swings * (2 * lengths < lengths[winner]))


def only_without_tones(limits: Array, bank: Bank) -> Array:
    """No limit for the candidates that still have the tones in them."""
    return np.where(bank.is_toneless, limits, math.inf)
