"""Backtests the candidates against the levels at which a load is known to have rested.

Elsewhere a candidate's error must be guessed from its misfit. Here it can be measured: with
hindsight each rest's level is known, and so is what each candidate made of it at the time.
"""

import math
from statistics import NormalDist

import numpy as np

from ...core.arrays import Array
from .bank import Bank
from .history import SURPRISING, UNORDINARY, Habits, History
from .resting import Moments, Rests

#: Bounds on a candidate's error over its misfit. Ringing shows more in the misfit than in the
#: level. On a slope, a mean lags by four times its misfit.
_LEAST_WORTH = 1 / 3
_MOST_WORTH = 4.0
#: A miss or a misfit is news from so many times the largest that was seen at rest.
_BEYOND_THE_LARGEST = 1.5
#: A candidate's usual misfit is well known if it fits into the rests so many times.
_FEWEST_SPANS = 5
#: Luck seldom makes the long candidates' misfits so many times too small, on average.
_LUCK = 2.5


def habits_at_rest(
    history: History, rests: Rests, moments: Moments, offset: float, bank: Bank, floor: Array
) -> Habits:
    """`history` was taken at `moments`, less `offset`. `floor` is each one's least error."""
    fits = moments.since >= bank.filters.lengths[:, None]
    misses = _Ranked(np.abs(history.levels + offset - moments.levels), fits)
    misfits = _Ranked(history.misfits, fits)
    misfit = np.maximum(floor, misfits.quantile(0.5))
    # Of two rests, the noisier one counts.
    share = 0.5 if rests.keep_coming else 0.75
    miss = misses.quantile(share) / NormalDist().inv_cdf((1 + share) / 2)
    # One that is about as long as the rests is their level itself, and its miss says nothing.
    is_measured = bank.filters.lengths * _FEWEST_SPANS <= rests.total_length
    least = np.where(is_measured, _LEAST_WORTH, 1.0) * misfit
    # A miss far beyond the misfit may be a small step, or creep, within what passed for a rest.
    # The bar covers it, but it is no reason to prefer a longer candidate.
    usual = np.maximum(floor, np.clip(miss, least, _MOST_WORTH * misfit))
    worth = usual / misfit
    usual = with_correlated_noise(usual, misfit, bank, rests.total_length)
    return Habits(
        usual=usual,
        least_std=miss,
        worth=worth,
        ordinary=np.maximum(UNORDINARY * usual, _BEYOND_THE_LARGEST * misses.quantile(1)),
        surprising=np.maximum(SURPRISING * misfit, _BEYOND_THE_LARGEST * misfits.quantile(1)),
    )


def with_correlated_noise(errors: Array, misfits: Array, bank: Bank, seen: float) -> Array:
    """A long candidate fits into the `seen` samples only once or twice, and may fit by luck.

    Noise that a driver has smoothed is as dense at its length as at the longest length that can
    be measured. A vibration is not: its density falls with the length.
    """
    filters = bank.filters
    is_mean = filters.is_hann & (bank.is_toneless == bank.is_toneless.any())
    lengths = filters.lengths[is_mean]
    densities = misfits[is_mean] / filters.gains[is_mean]
    last = lengths.searchsorted(seen / _FEWEST_SPANS, "right") - 1
    beyond = densities[(lengths >= 2 * lengths[last]) & (lengths <= seen)]
    if last < 0 or not len(beyond) or densities[last] < densities[:last].max(initial=0) / 2:
        return errors
    if np.exp(np.log(beyond).mean()) < densities[last] / _LUCK:
        return errors
    return np.maximum(errors, (filters.lengths >= lengths[last]) * densities[last] * filters.gains)


class _Ranked:
    """Each candidate's `values` (K, moments), at the moments when it `fits` within the rest.

    One that never does has a little of a move in it, and is judged by its better moments.
    """

    def __init__(self, values: Array, fits: Array) -> None:
        counts = fits.sum(axis=1)
        self._values = np.sort(np.where(fits | (counts == 0)[:, None], values, math.inf))
        self._lasts = np.where(counts > 0, counts - 1, 0.4 * values.shape[1])

    def quantile(self, share: float) -> Array:
        return self._values[np.arange(len(self._values)), (share * self._lasts).astype(int)]
