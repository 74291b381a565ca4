"""Least-squares fit of a level, steps in it and a given number of sinusoids."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import numpy.polynomial.legendre

from ...arrays import Array
from .pacing import Sliced, cost

_MOST_ITERATIONS = 25
_ROUND_OFF = 1e-15


@dataclass(frozen=True)
class Samples:
    """`times` (n,) scaled to [-1, 1], `values` (n,), and what the level under the tones may do."""

    times: Array
    values: Array
    #: The times at which it stepped.
    steps: tuple[float, ...] = ()
    #: Of the polynomial that it drifts along.
    degree: int = 0

    @property
    def trend_rows(self) -> list[int]:
        return list(range(1 + len(self.steps), 1 + len(self.steps) + self.degree))

    @cached_property
    def level_basis(self) -> Array:
        """Rows: 1, one for each step (1 before it), the Legendre polynomials."""
        polynomials = np.polynomial.legendre.legvander(self.times, self.degree).T
        before = [self.times < step for step in self.steps]
        return np.vstack([polynomials[0], *before, polynomials[1:]])

    def basis(self, omegas: Array) -> Array:
        """Rows: those of the level, the cosines, the sines."""
        first, count = len(self.level_basis), len(omegas)
        rows = np.empty((first + 2 * count, len(self.times)))
        rows[:first] = self.level_basis
        angles = np.outer(omegas, self.times)
        np.cos(angles, out=rows[first : first + count])
        np.sin(angles, out=rows[first + count :])
        return rows


def _inverse(gram: Array) -> Array:
    """Unlike a pseudo-inverse, this makes a direction the data cannot see huge, not zero."""
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(), 1e-100))
    eigenvalues, vectors = np.linalg.eigh(gram * scale * scale[:, None])
    vectors = vectors * scale[:, None]
    return (vectors / np.maximum(eigenvalues, _ROUND_OFF)) @ vectors.T


class Fit:
    """The best level, steps and amplitudes for fixed `omegas` (radians per unit of scaled time)."""

    def __init__(self, samples: Samples, omegas: Array) -> None:
        self.samples = samples
        self.omegas = omegas
        self._basis = basis = samples.basis(omegas)
        self._inverse = _inverse(basis @ basis.T)
        self.coefficients: Array = self._inverse @ (basis @ samples.values)
        # A second pass wins back the digits that the normal equations lose.
        self.coefficients += self._inverse @ (basis @ (samples.values - self.coefficients @ basis))
        self.residual: Array = samples.values - self.coefficients @ basis
        self.rss = max(float(self.residual @ self.residual), len(self.residual) * _ROUND_OFF**2)
        self.cost = cost(2 * basis.size)
        first = len(samples.level_basis)
        self._cosines = slice(first, first + len(omegas))
        self._sines = slice(first + len(omegas), None)

    @property
    def freedom(self) -> int:
        return len(self.residual) - len(self.coefficients) - len(self.omegas)

    @property
    def variance(self) -> float:
        return self.rss / max(self.freedom, 1)

    @property
    def phasors(self) -> Array:
        """Complex amplitudes: each tone is Re(phasor * exp(j omega t))."""
        return self.coefficients[self._cosines] - 1j * self.coefficients[self._sines]

    @property
    def inflation(self) -> float:
        """The level's variance over that of a plain mean, counting the unknown frequencies."""
        return float(self.covariance[0, 0]) * len(self.residual)

    @cached_property
    def jacobian(self) -> Array:
        """Rows: the basis, then the slope of the fit along each frequency."""
        return self._with_slopes(self.samples.times, self._basis)

    @cached_property
    def covariance(self) -> Array:
        """Of the coefficients and then the frequencies, for noise of unit variance."""
        return _inverse(self.jacobian @ self.jacobian.T)

    def leverage(self, times: Array, tones_only: bool = False) -> float:
        """The largest variance of the fitted value at `times`, for noise of unit variance."""
        basis = replace(self.samples, times=times).basis(self.omegas)
        if tones_only:
            level = np.zeros((self._cosines.start, len(times)))
            basis = np.vstack([level, basis[len(basis) - 2 * len(self.omegas) :]])
        slopes = self._with_slopes(times, basis)
        return float(np.abs(np.sum(slopes * (self.covariance @ slopes), axis=0)).max())

    def explained(self) -> Array:
        """How much the RSS would rise without each tone, (k,)."""
        count, first = len(self.omegas), self._cosines.start
        return np.array([self.explained_by([at, at + count]) for at in range(first, first + count)])

    def explained_by(self, rows: list[int]) -> float:
        """How much the RSS would rise without these rows of the basis."""
        sizes = self.coefficients[rows]
        return float(sizes @ _inverse(self._inverse[np.ix_(rows, rows)]) @ sizes)

    def gauss_newton(self) -> tuple[Array, float]:
        """The next change of the frequencies, and the fall in RSS it promises."""
        gradient = self.jacobian @ self.residual
        change = self.covariance @ gradient
        return change[len(self._basis) :], float(change @ gradient)

    def _with_slopes(self, times: Array, basis: Array) -> Array:
        cosines, sines, weights = self._cosines, self._sines, self.coefficients[:, None]
        slopes = times * (weights[sines] * basis[cosines] - weights[cosines] * basis[sines])
        return np.concatenate([basis, slopes])


def refine(fit: Fit, nyquist: float) -> Sliced[Fit]:
    """Move all frequencies together to the nearest minimum of the RSS."""
    for _ in range(_MOST_ITERATIONS if len(fit.omegas) else 0):
        change, promised = fit.gauss_newton()
        yield fit.cost
        if promised < max(1e-3 * fit.variance, len(fit.residual) * (10 * _ROUND_OFF) ** 2):
            break
        # The linearisation holds for about a radian of phase at the window's ends.
        change = change / max(1.0, float(np.abs(change).max()))
        for shortened in (1.0, 0.25, 0.05):
            omegas = np.clip(np.abs(fit.omegas + shortened * change), 1e-3, nyquist)
            trial = Fit(fit.samples, omegas)
            yield trial.cost
            if trial.rss < fit.rss:
                break
        else:
            break
        fit, gained = trial, fit.rss - trial.rss
        if gained < 1e-3 * fit.rss:  # arrived, or crawling along a valley that leads nowhere
            break
    return fit


def price_of_a_tone(count: int) -> float:
    """What a tone must explain, in variances of the noise, among `count` samples."""
    return 5 * math.log(count)


def significant(before: float, after: float, count: int) -> bool:
    """Whether a fall in RSS over `count` samples is more than fitting noise would give."""
    return count * math.log(before / after) > price_of_a_tone(count)
