"""The candidates: linear filters that each estimate the level in their own way.

Each is a weighted sum of TAPS triangular averages of the signal. Such an average is a second
difference of the signal's double running sum, so a candidate costs the same at any length.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from .constants import AUTOREGRESSIONS, MISFIT_TERMS, SIGMAS, TAPS
from .resting import Rests

#: A candidate's outputs. The misfit terms are scaled so that white noise makes each as large as
#: the level's error. The rate and the acceleration are per sample.
LEVEL = 0
MISFITS = slice(1, 1 + MISFIT_TERMS)
RATE = -2
ACCELERATION = -1
_OUTPUTS = 3 + MISFIT_TERMS
_READS = TAPS + 2


class Shape(NamedTuple):
    """The degree of the fitted polynomial, and the tapered fraction of its Tukey window."""

    degree: int
    taper: float


#: A flat mean is best in white noise, and a Hann mean lets the least of a vibration through.
FLAT = Shape(0, 0.0)
TAPERED = Shape(0, 0.4)
HANN = Shape(0, 1.0)
LINE = Shape(1, 0.0)
PARABOLA = Shape(2, 0.0)


class Candidates(NamedTuple):
    """K filters. One's outputs are `weights @ sums[now - ages]`, for the double running sums."""

    #: (K,): the samples that each reaches back over, and those in which it sees the level rest.
    lengths: Array
    rests: Array
    #: (K,) each: a line or a parabola; a Hann mean.
    is_sloped: Array
    is_hann: Array
    #: (K, TAPS + 2) and (K, outputs, TAPS + 2).
    ages: Array
    weights: Array
    #: (K,): the level's standard deviation in white noise of 1.
    gains: Array

    def only(self, which: Array) -> "Candidates":
        """`which` is a mask, or places."""
        return Candidates(*(one[which] for one in self))


def joined(parts: Sequence[Candidates]) -> Candidates:
    return Candidates(*map(np.concatenate, zip(*parts, strict=True)))


@lru_cache(maxsize=16)
def polynomials(shapes: tuple[tuple[int, Shape], ...]) -> Candidates:
    """One filter for each (length, shape). Cached, as a full window always needs the same."""
    return joined([_polynomial(*shape) for shape in shapes])


@lru_cache(maxsize=1024)
def _polynomial(length: int, shape: Shape) -> Candidates:
    """The weighted fit of a polynomial to the last `length` samples, read at the newest."""
    knots = _knots(length, shape)
    sizes = (knots[2:] - knots[:-2]) / 2
    rows = _outputs_from_averages(knots, sizes, length, shape)
    gains = np.sqrt(np.sum(rows**2 / sizes, axis=1))
    rows[MISFITS] *= gains[LEVEL] / gains[MISFITS, None]
    slopes = np.diff(np.eye(len(knots)), axis=0) / np.diff(knots)[:, None]
    averages_from_sums = np.diff(slopes, axis=0) / sizes[:, None]
    ages = np.zeros((1, _READS), dtype=int)
    weights = np.zeros((1, _OUTPUTS, _READS))
    ages[0, : len(knots)] = knots + 1
    weights[0, :, : len(knots)] = rows @ averages_from_sums
    return Candidates(
        lengths=np.array([length]),
        rests=np.array([length]),
        is_sloped=np.array([shape.degree > 0]),
        is_hann=np.array([shape == HANN]),
        ages=ages,
        weights=weights,
        gains=gains[:1],
    )


def _knots(length: int, shape: Shape) -> Array:
    """Ages in samples. Each three in a row are the feet and the peak of one triangular average."""
    if length <= TAPS or shape == HANN:
        knots = np.linspace(-1, length, min(length, TAPS) + 2)
    else:  # with sharp ends
        knots = np.array([-1, *np.linspace(0, length - 1, TAPS), length])
    return np.rint(knots).astype(int)


def _outputs_from_averages(knots: Array, sizes: Array, length: int, shape: Shape) -> Array:
    """(outputs, averages), by the QR of the weighted powers of the age."""
    a, b, c = knots[:-2], knots[1:-1], knots[2:]
    ages = ((a + b + c) / 3 + 0.5) / length - 0.5
    powers = np.vander(ages, shape.degree + 1 + MISFIT_TERMS, increasing=True)
    # An average also spreads over its own triangle, which adds its variance to the square.
    powers[:, 2] += (((a - b) ** 2 + (b - c) ** 2 + (a - c) ** 2) / 36 - 1 / 6) / length**2
    into_the_taper = np.minimum(0.5, (0.5 - np.abs(ages)) / (shape.taper or 1e-9))
    root_weights = np.sqrt(sizes) * np.sin(math.pi * into_the_taper)
    Q, R = np.linalg.qr(root_weights[:, None] * powers)
    terms = Q.T * root_weights
    fitted = shape.degree + 1
    coefficients = np.linalg.solve(R[:fitted, :fitted], terms[:fitted])
    newest = 0.5 / length - 0.5
    derivatives = np.array([[1, newest, newest**2], [0, -1, -2 * newest], [0, 0, 2]])
    level, rate, acceleration = derivatives[:, :fitted] @ coefficients
    return np.vstack([level, terms[fitted:], rate / length, acceleration / length**2])


def autoregressions(sums: Array, longest: float, rests: Rests | None) -> list[Candidates]:
    """Where a signal that rings will come to rest, from its double running `sums`.

    An autoregression A(q) is fitted to its differences, with taps 1, 2, 4, ... samples apart.
    A(q) z / A(1) is then the level plus white noise, and a short mean is taken of that.
    """
    return [_of_order(sums, order, averaged, longest, rests) for order, averaged in AUTOREGRESSIONS]


def _of_order(
    sums: Array, order: int, averaged: int, longest: float, rests: Rests | None
) -> Candidates:
    reads = order + averaged + 2
    strides = 2 ** np.arange(math.floor(math.log2(len(sums) / max(reads, 3 * order))) + 1)
    strides = strides[strides * (reads - 1) - 1 <= longest]
    if rests:
        strides = strides[strides * (order + 3) < rests.usual_length]
    taps = _fitted_taps(sums, strides, order, rests)
    # With a root near 1 it follows a trend, and there is no rest to predict.
    settles = taps.sum(axis=1) > 1 / TAPS
    taps = taps[settles] / taps[settles].sum(axis=1, keepdims=True)
    strides = strides[settles]
    rows = np.tensordot(taps, _delayed_means(order, averaged), 1)
    gains = np.sqrt(np.sum(rows**2, axis=2) / strides[:, None])
    rows[:, MISFITS] *= (gains[:, :1] / gains[:, MISFITS])[:, :, None]
    ages = strides[:, None] * np.minimum(np.arange(_READS), reads - 1)
    none = np.zeros(len(strides), dtype=bool)
    return Candidates(
        lengths=ages[:, -1] - 1,
        rests=strides * averaged,
        is_sloped=none,
        is_hann=none,
        ages=ages,
        weights=np.diff(rows, 2) / strides[:, None, None] ** 2,
        gains=2 * gains[:, LEVEL],  # doubled, as the taps have been fitted to the same noise
    )


def _fitted_taps(sums: Array, strides: Array, order: int, rests: Rests | None) -> Array:
    """(strides, order + 1). Reweighted least squares, so that the level's steps do not count."""
    reach = strides[:, None] * np.arange(order + 4)
    moments = np.linspace(0, 1, 8 * TAPS) ** 1.5 * (len(sums) - 1 - reach[:, -1:])
    if rests and len(strides):
        places = np.array([rests.moments(8 * TAPS, one).places for one in reach[:, -1].tolist()])
        moments = np.clip(len(sums) - 3 - places, 0, len(sums) - 1 - reach[:, -1:])
    steps = np.diff(sums[::-1][moments.astype(int)[:, :, None] + reach[:, None, :]], 3)
    steps /= np.abs(steps).max(axis=(1, 2), keepdims=True, initial=1e-300)
    newest = steps[:, :, :1]
    past = steps[:, :, 1:]
    weights = np.ones_like(newest)
    middle = moments.shape[1] // 2
    for _ in range(4):
        weighted = (past * weights).transpose(0, 2, 1)
        normal = weighted @ past
        ridge = 1e-13 * np.trace(normal, axis1=1, axis2=2)[:, None, None] + 1e-100
        a = np.linalg.solve(normal + ridge * np.eye(order), weighted @ newest)
        squares = (newest - past @ a) ** 2
        usual = np.partition(squares, middle, axis=1)[:, middle, None]
        weights = 1 / (1 + squares / (SIGMAS**2 * usual + 1e-100))
    return np.hstack([np.ones((len(strides), 1)), -a[:, :, 0]])


@lru_cache
def _delayed_means(order: int, count: int) -> Array:
    """(order + 1, outputs, TAPS + 4): a mean of `count` values and its misfits, at each delay."""
    x = (np.arange(count) + 0.5) / count
    root = np.sqrt(np.sin(math.pi * x))
    terms = (
        np.linalg.qr(root[:, None] * np.vander(x, 1 + MISFIT_TERMS, increasing=True))[0].T * root
    )
    delayed = np.zeros((order + 1, _OUTPUTS, _READS + 2))
    for delay, rows in enumerate(delayed):
        rows[: len(terms), 2 + delay : 2 + delay + count] = terms / terms[LEVEL].sum()
    return delayed
