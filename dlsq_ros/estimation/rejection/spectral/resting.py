"""Tells a load that rests at one level after another from a signal that swings."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from .bank import Bank
from .constants import CONTRAST, SIGMAS, TOLERANCE
from .history import MOMENTS, QUIET, History

#: The share of the window that each past moment stands for.
_DURATIONS = np.gradient(MOMENTS)
#: A mean that is shorter than half a rest cannot tell one from a crest.
_MOST_SHORTNESS = 4


class Resting(NamedTuple):
    #: The place of the Hann mean that sees the rests best.
    mean: int
    #: Whether the moves have been fitted as tones, as they are if they come in a rhythm.
    are_tones_false: bool


def find_resting(
    history: History, bank: Bank, floor: Array, shortness: Array, is_rhythm: bool
) -> Resting | None:
    """A rest is a moment at which a mean's misfit is far below its loudest, and about noise."""
    order = np.argsort(history.misfits)
    quiet_counts = _quiet_counts(order)
    quiet = history.ranked[np.arange(len(order)), quiet_counts - 1] + 1e-140
    contrast = CONTRAST / 2 if is_rhythm else CONTRAST
    has_rests = (history.loud > contrast * quiet) & (quiet < SIGMAS * floor)
    is_mean = bank.filters.is_hann & (shortness <= _MOST_SHORTNESS)
    found = np.flatnonzero(is_mean & ~bank.is_toneless & has_rests)
    for at in found[np.argsort(quiet[found])].tolist():
        rests = order[at, : quiet_counts[at]]
        spread = np.ptp(np.sort(history.levels[at, rests])[1:-1])
        if not _are_levels(spread, quiet[at], history.loud[at], is_rhythm):
            continue
        # The same mean, with and without the tones.
        twins = is_mean & (bank.filters.lengths == bank.filters.lengths[at])
        if np.ptp(history.levels[twins], axis=0).mean() < spread / CONTRAST:
            return Resting(at, are_tones_false=False)
        # Real tones can be subtracted, and leave the rests as flat.
        if is_rhythm or history.misfits[twins][:, rests].mean() > TOLERANCE * quiet[at]:
            return Resting(at, are_tones_false=True)
    return None


def _quiet_counts(order: Array) -> Array:
    """(K,): how many moments make up the quietest fifth, by count or by time if that is fewer."""
    by_time = np.sum(np.cumsum(_DURATIONS[order], axis=1) < 0.2, axis=1)
    return 1 + np.minimum(QUIET, by_time)


def _are_levels(spread: float, quiet: float, loud: float, is_rhythm: bool) -> bool:
    """The crests of a sinusoid are quiet too, but bend by more than loud^2 / spread."""
    return spread > 2 * loud and (is_rhythm or spread < loud**2 / quiet)
