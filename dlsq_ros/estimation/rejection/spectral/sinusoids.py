"""Least-squares fit of a level, with steps and a drift, plus a given number of sinusoids."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import numpy.fft
from numpy.polynomial.legendre import legvander

from ...core.arrays import Array

_Result = TypeVar("_Result")
#: A computation that pauses after each slice of work, so that it never holds up a timer.
Sliced = Generator[None, None, _Result]

EPSILON = float(np.finfo(float).eps)

#: The unit circle at so many angles. Between them, two terms of a series are exact to 1e-15.
_ANGLES = 8192
_CIRCLE = np.exp(1j * math.tau / _ANGLES * np.arange(_ANGLES))


def waves(omegas: Array, times: Array) -> Array:
    """exp(j omega t), (k, n). Cosines are most of a fit's cost, and a table is thrice as fast."""
    places = (omegas * (_ANGLES / math.tau))[:, None] * times
    nearest = np.rint(places)
    rest = (places - nearest) * (math.tau / _ANGLES)
    square = rest * rest
    turned = np.empty(rest.shape, dtype=complex)
    turned.real = 1 - square / 2
    turned.imag = rest - rest * square / 6
    turned *= _CIRCLE.take(nearest.astype(int) & (_ANGLES - 1))
    return turned


@dataclass(frozen=True)
class Samples:
    """`times` (n,) scaled to [-1, 1], `values` (n,), and what the level under the tones may do."""

    times: Array
    values: Array
    #: The times of the first samples after its steps.
    steps: tuple[float, ...] = ()
    #: Of the polynomial that it drifts along.
    degree: int = 0

    @cached_property
    def level_basis(self) -> Array:
        """Rows: the Legendre polynomials, then one for each step, which is 1 before it."""
        drift = legvander(self.times, self.degree).T if self.degree else [np.ones(len(self.times))]
        return np.concatenate([drift, self.times < np.array(self.steps)[:, None]])


class Fit:
    """The best coefficients for fixed `omegas` (k,), in radians per unit of scaled time.

    They are those of the level's basis, then of the cosines, then of the sines. `known` are the
    `waves` of these frequencies and times, if another fit has them.
    """

    def __init__(self, samples: Samples, omegas: Array, known: "Array | None" = None) -> None:
        self.samples = samples
        self.omegas = omegas
        self.waves = waves(omegas, samples.times) if known is None else known
        first = len(samples.level_basis)
        count = len(omegas)
        self.cosines = slice(first, first + count)
        self.sines = slice(first + count, None)
        self.basis = A = np.concatenate([samples.level_basis, self.waves.real, self.waves.imag])
        self._inverse = _inverse(A @ A.T)
        self.coefficients: Array = self._inverse @ (A @ samples.values)
        # A second pass wins back the digits that the normal equations lose.
        self.coefficients += self._inverse @ (A @ (samples.values - self.coefficients @ A))
        self.residual: Array = samples.values - self.coefficients @ A
        self.rss = max(float(self.residual @ self.residual), len(self.residual) * EPSILON**2)
        self.freedom = len(self.residual) - len(A) - count
        self.variance = self.rss / max(self.freedom, 1)
        #: Complex amplitudes: each tone is Re(phasor * exp(j omega t)).
        self.phasors: Array = self.coefficients[self.cosines] - 1j * self.coefficients[self.sines]

    def with_level(self, samples: Samples) -> "Fit":
        """The same tones, over another drift or other steps at the same times."""
        return Fit(samples, self.omegas, self.waves)

    def with_tone(self, omega: float) -> "Fit":
        omegas = np.append(self.omegas, omega)
        added = waves(omegas[-1:], self.samples.times)
        return Fit(self.samples, omegas, np.concatenate([self.waves, added]))

    def without_tone(self, place: int) -> "Fit":
        kept = np.arange(len(self.omegas)) != place
        return Fit(self.samples, self.omegas[kept], self.waves[kept])

    @cached_property
    def jacobian(self) -> Array:
        """Rows: the basis, then the slope of the fit along each frequency."""
        A, x = self.basis, self.coefficients[:, None]
        slopes = x[self.sines] * A[self.cosines] - x[self.cosines] * A[self.sines]
        return np.concatenate([A, self.samples.times * slopes])

    @cached_property
    def covariance(self) -> Array:
        """Of the coefficients and then the frequencies, for noise of unit variance."""
        return _inverse(self.jacobian @ self.jacobian.T)

    def explained_by_degrees(self, above: int) -> float:
        """How much the RSS would rise without the drift's terms above this degree."""
        rows = slice(above + 1, self.samples.degree + 1)
        x = self.coefficients[rows]
        return float(x @ _inverse(self._inverse[rows, rows]) @ x)

    def explained_by_steps(self) -> Array:
        """The same for each step."""
        rows = slice(self.samples.degree + 1, self.cosines.start)
        return self.coefficients[rows] ** 2 / self._inverse.diagonal()[rows]

    def explained_by_tones(self) -> Array:
        """The same for each tone: its cosine's share, and its sine's once the cosine is gone."""
        a, b = self.coefficients[self.cosines], self.coefficients[self.sines]
        variances = self._inverse.diagonal()
        of_a, of_b = variances[self.cosines], variances[self.sines]
        slope = self._inverse[self.cosines, self.sines].diagonal() / of_a
        left_of_b = np.maximum(of_b - slope**2 * of_a, EPSILON * np.abs(of_b))
        return a**2 / of_a + (b - slope * a) ** 2 / left_of_b


def at_once(job: Sliced[_Result]) -> _Result:
    while True:
        try:
            next(job)
        except StopIteration as finished:
            return finished.value


def refine(fit: Fit, nyquist: float, slowest: float) -> Sliced[Fit]:
    """Gauss-Newton: move all frequencies together to the nearest minimum of the RSS.

    It gives up once a frequency is falling and below `slowest`.
    """
    while len(fit.omegas):
        gradient = fit.jacobian @ fit.residual
        change = fit.covariance @ gradient
        yield
        if change @ gradient < fit.variance / len(gradient):  # well within the noise
            break
        # The linearisation holds for about a radian of phase at the window's ends.
        change = change[len(fit.basis) :] / max(1.0, np.abs(change[len(fit.basis) :]).max())
        for shortened in (change, change / 4):
            trial = Fit(fit.samples, np.minimum(np.abs(fit.omegas + shortened), nyquist))
            yield
            if trial.rss < fit.rss:
                break
        else:
            break
        is_lost = trial.omegas.min() < min(slowest, fit.omegas.min())
        fit, gained = trial, fit.rss - trial.rss
        if is_lost or gained < max(fit.variance, fit.rss / 100):  # arrived, or crawling
            break
    return fit


def amplitude_spectrum(times: Array, values: Array, step: float) -> tuple[Array, Array]:
    """Angular frequencies up to pi / step, and the amplitude at each.

    Samples go to the nearest slot of an even grid: good enough to find a peak, and no more.
    """
    gridded = np.bincount(np.rint((times - times[0]) / step).astype(int), weights=values)
    size = 4 << math.ceil(math.log2(len(gridded)))
    amplitudes = np.abs(np.fft.rfft(gridded, size)) * (2 / len(values))
    return np.arange(len(amplitudes)) * (math.tau / (size * step)), amplitudes


def _inverse(gram: Array) -> Array:
    """Unlike a pseudo-inverse, this makes a direction the data cannot see huge, not zero."""
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(), 1e-100))
    scale = scale * scale[:, None]
    scaled = gram * scale
    scaled.flat[:: len(gram) + 1] += 4 * EPSILON * len(gram)  # more than rounding can take away
    return np.linalg.inv(scaled) * scale
