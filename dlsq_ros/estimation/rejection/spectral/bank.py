"""Chooses the candidates for one window."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from . import candidates
from .candidates import FLAT, HANN, LINE, MISFITS, PARABOLA, TAPERED, Candidates
from .constants import REST, SIGMAS
from .sums import RunningSums
from .tones import Tones

#: Under `motion`, this share of its period is short enough to follow it, and too long for a tone.
_SHORTEST_CURVE = 1 / 6
_FEWEST_FOR_A_LINE = 6


class Scales(NamedTuple):
    #: Seconds between samples.
    step: float
    #: In samples: the window once it is full, and a period of `motion`, or 0.
    window: float
    period: float


class Bank(NamedTuple):
    """K candidates, shortest first."""

    filters: Candidates
    #: (K,): whether each reads the signal with its steady tones subtracted.
    is_toneless: Array
    #: Where each reads the running sums.
    places: Array


def choose(sums: RunningSums, tones: Tones, scales: Scales) -> Bank:
    fits = _polynomials(sums.count, scales)
    on_raw = [fits]
    on_toneless = [fits] if tones.steady else []
    if not (tones.calm or scales.period):
        on_raw = with_autoregressions(on_raw, sums)
    elif tones.steady:  # only to see whether the tones are a level that rests and moves
        on_raw = [fits.only(fits.is_hann)]
    every = candidates.joined([*on_raw, *on_toneless])
    order = np.argsort(every.lengths, kind="stable")
    filters = every.only(order)
    is_toneless = order >= sum(len(one.lengths) for one in on_raw)
    if scales.period:
        filters = with_lagging_means(filters)
    return Bank(filters, is_toneless, sums.places(filters.ages, is_toneless))


def with_autoregressions(parts: list[Candidates], sums: RunningSums) -> list[Candidates]:
    """A signal that is not calm may ring, and then these tell where it will come to rest."""
    return [*parts, *candidates.autoregressions(sums.of_raw)]


def with_lagging_means(filters: Candidates) -> Candidates:
    """Under `motion`, a mean lags the level by several times its misfit."""
    weights = filters.weights.copy()
    weights[~filters.is_sloped, MISFITS] *= SIGMAS
    return filters._replace(weights=weights)


def _polynomials(count: int, scales: Scales) -> Candidates:
    """Lengths rise by the square root of 2, from 4 to all the samples that there are."""
    half_octaves = range(4, math.floor(2 * math.log2(count) - 0.5) + 1)
    shortest_curve = scales.period * _SHORTEST_CURVE or REST * scales.window
    found = []
    for length in (*(round(2 ** (one / 2)) for one in half_octaves), count):
        shapes = [FLAT, HANN, TAPERED] if length > scales.window / 4 else [FLAT, HANN]
        if length >= max(shortest_curve, _FEWEST_FOR_A_LINE):
            shapes += [LINE, PARABOLA] if scales.period else [LINE]
        found += [(length, shape) for shape in shapes]
    return candidates.polynomials(tuple(found))
