"""Chooses the candidates for one window."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from . import candidates
from .candidates import FLAT, HANN, LINE, MISFITS, PARABOLA, TAPERED, Candidates
from .constants import FIRST_BAR, SIGMAS
from .resting import Rests
from .sums import RunningSums
from .tones import Tones

#: Under `motion`, this share of its period is short enough to follow it, and too long for a tone.
_SHORTEST_CURVE = 1 / 6
_FEWEST_FOR_A_LINE = 6
#: While a load keeps coming to rest, a candidate may reach back over so many of its long stays.
_STAYS = 2
#: Autoregressions are costly, and are not fitted before about the first error bar.
_NEARLY = 0.8


class Scales(NamedTuple):
    #: Seconds between samples.
    step: float
    #: In samples: the window once it is full, and a period of `motion`, or 0.
    window: float
    period: float
    #: For so many samples a signal must be flat, to be told from the crest of a swing.
    rest: float


class Bank(NamedTuple):
    """K candidates, shortest first."""

    filters: Candidates
    #: (K,): whether each reads the signal with its steady tones subtracted.
    is_toneless: Array
    #: Where each reads the running sums.
    places: Array


def choose(sums: RunningSums, tones: Tones, scales: Scales, rests: Rests | None) -> Bank:
    """`rests` are those of a load that is to be followed."""
    longest = with_stays(math.inf, rests)
    fits = _polynomials(sums.count, scales, longest)
    on_raw = [fits]
    on_toneless = [fits] if tones.steady else []
    has_a_bar = tones.exact or sums.count >= _NEARLY * FIRST_BAR * scales.window
    if has_a_bar and not (tones.calm or scales.period):
        on_raw = with_autoregressions(on_raw, sums, longest, rests)
    elif tones.steady:  # only for the bar to reach to, if the tones may be a load that rests
        on_raw = [fits.only(fits.is_hann)]
    every = candidates.joined([*on_raw, *on_toneless])
    order = np.argsort(every.lengths, kind="stable")
    filters = every.only(order)
    is_toneless = order >= sum(len(one.lengths) for one in on_raw)
    if scales.period:
        filters = with_lagging_means(filters)
    return Bank(filters, is_toneless, sums.places(filters.ages, is_toneless))


def with_stays(longest: float, rests: Rests | None) -> float:
    """A mean of many stays is steady, and is none of their levels."""
    return _STAYS * rests.long_stay if rests and rests.keep_coming else longest


def with_autoregressions(
    parts: list[Candidates], sums: RunningSums, longest: float, rests: Rests | None
) -> list[Candidates]:
    """A signal that is not calm may ring, and then these tell where it will come to rest."""
    return [*parts, *candidates.autoregressions(sums.of_raw, longest, rests)]


def with_lagging_means(filters: Candidates) -> Candidates:
    """Under `motion`, a mean lags the level by several times its misfit."""
    weights = filters.weights.copy()
    weights[~filters.is_sloped, MISFITS] *= SIGMAS
    return filters._replace(weights=weights)


def _polynomials(count: int, scales: Scales, longest: float) -> Candidates:
    """Lengths rise by the square root of 2, from 4 to all the samples that there are."""
    half_octaves = range(4, math.floor(2 * math.log2(count) - 0.5) + 1)
    shortest_curve = scales.period * _SHORTEST_CURVE or scales.rest
    found = []
    for length in (*(round(2 ** (one / 2)) for one in half_octaves), count):
        if length > longest:
            break
        shapes = [FLAT, HANN, TAPERED] if length > scales.window / 4 else [FLAT, HANN]
        if length >= max(shortest_curve, _FEWEST_FOR_A_LINE):
            shapes += [LINE, PARABOLA] if scales.period else [LINE]
        found += [(length, shape) for shape in shapes]
    return candidates.polynomials(tuple(found))
