"""Least-squares fit of a level, steps in it and a given number of sinusoids."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...arrays import Array

_Result = TypeVar("_Result")
#: A computation in slices. Each yields its nominal cost in seconds, so a caller can pace it.
Sliced = Generator[float, None, _Result]

_MOST_ITERATIONS = 25
_ROUND_OFF = 1e-15


def cost(numbers: int) -> float:
    """Nominal seconds for a slice that works through so many numbers."""
    return 1e-4 + 1e-8 * numbers


@dataclass(frozen=True)
class Samples:
    """`times` (n,) scaled to [-1, 1], `values` (n,), and the times at which the level stepped."""

    times: Array
    values: Array
    steps: tuple[float, ...] = ()

    def basis(self, omegas: Array) -> Array:
        """Rows: 1, one for each step (1 before it), the cosines, the sines."""
        first, count = 1 + len(self.steps), len(omegas)
        rows = np.empty((first + 2 * count, len(self.times)))
        rows[0] = 1.0
        for row, step in zip(rows[1:], self.steps, strict=False):
            row[:] = self.times < step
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
        first = 1 + len(samples.steps)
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
        return float(self._linearised[0]) * len(self.residual)

    def explained(self) -> Array:
        """How much the RSS would rise without each tone, (k,)."""
        count, first = len(self.omegas), self._cosines.start
        pairs = [[first + at, first + count + at] for at in range(count)]
        return np.array(
            [
                self.coefficients[pair]
                @ _inverse(self._inverse[np.ix_(pair, pair)])
                @ self.coefficients[pair]
                for pair in pairs
            ]
        )

    def gauss_newton(self) -> tuple[Array, float]:
        """The next change of the frequencies, and the fall in RSS it promises."""
        return self._linearised[1:]

    @cached_property
    def _linearised(self) -> tuple[float, Array, float]:
        basis, weights = self._basis, self.coefficients[:, None]
        slopes = self.samples.times * (
            weights[self._sines] * basis[self._cosines]
            - weights[self._cosines] * basis[self._sines]
        )
        jacobian = np.concatenate([basis, slopes])
        inverse = _inverse(jacobian @ jacobian.T)
        gradient = jacobian @ self.residual
        change = inverse @ gradient
        return inverse[0, 0], change[len(basis) :], float(change @ gradient)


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


def significant(before: float, after: float, count: int) -> bool:
    """Whether a fall in RSS over `count` samples is more than fitting noise would give."""
    return count * math.log(before / after) > 5 * math.log(count)
