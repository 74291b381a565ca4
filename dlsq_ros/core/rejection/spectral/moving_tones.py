"""Fits tones on top of a level that moves, by letting a spline take the level."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import EMPTY, Array
from .anomalies import find_outliers
from .noise import Noise
from .pacing import Sliced, cost
from .signal_model import Model
from .sinusoids import Fit, Samples, price_of_a_tone, refine, significant
from .spectrum import amplitude_spectrum, grid_step

_DEGREE = 5
_KNOTS_PER_PERIOD = 3.5
#: Only what is this many times faster than `motion` can be a tone.
_SLOWEST_TONE = 2.0
_RESOLUTION = 1e-7
_MEDIAN_OF = 11
_AHEAD = np.linspace(1.0, 1.2, 7)
#: With fewer spare samples than this, a few odd ones pass for a tone.
_FEWEST_FREEDOMS = 60
#: The spline's error at any frequency, as a share of the level's deviation.
_SPLINE_ENDS = 2e-4
#: Slow leftovers are motion that is too fast when they pass this many deviations of the noise,
#: and this share of the level's own deviation.
_OF_NOISE, _OF_MOTION = 3.0, 0.2


@dataclass(frozen=True)
class _OnSpline(Samples):
    pieces: int = 1

    @cached_property
    def level_basis(self) -> Array:
        """Uniform B-splines, by the recursion of Cox and de Boor."""
        places = (self.times + 1) / 2 * self.pieces
        pieces = np.clip(places.astype(int), 0, self.pieces - 1)
        within, weights = places - pieces, np.ones((1, len(places)))
        for degree in range(1, _DEGREE + 1):
            rising = (within + np.arange(degree)[::-1, None]) / degree * weights
            weights = np.vstack([weights - rising, np.zeros_like(within)])
            weights[1:] += rising
        rows = np.zeros((self.pieces + _DEGREE, len(places)))
        rows[pieces + np.arange(_DEGREE + 1)[:, None], np.arange(len(places))] = weights
        return rows[rows.any(axis=1)]  # a gap can leave some with no sample


def fit_tones(
    times: Array, values: Array, motion: float, max_tones: int, guess: tuple[float, ...]
) -> Sliced[Model]:
    """A model of the tones alone, for a level that moves at up to `motion` rad/s.

    Its `level_std` is the error of the tones, with whatever the newest samples hold that is neither
    motion, tone nor white noise. It is `blurred` if there is much of that.
    """
    origin, half_span = float(times[0] + times[-1]) / 2, float(times[-1] - times[0]) / 2
    pieces = max(1, math.ceil(_KNOTS_PER_PERIOD * motion * half_span / math.pi))
    if len(times) < max(2 * (pieces + _DEGREE), 2 * _MEDIAN_OF) or np.ptp(values) == 0:
        return Model(0.0, count=len(times), exact=np.ptp(values) == 0)
    kept = ~_spikes(values)
    scaled = (times[kept] - origin) / half_span
    samples = _OnSpline(scaled, values[kept] - np.median(values), pieces=pieces)
    floor = _RESOLUTION * samples.values.std() + 1e-14 * float(np.abs(values[kept]).max()) + 1e-100
    search = _ToneSearch(samples, _SLOWEST_TONE * motion * half_span, floor)
    fit = yield from search.run(np.array(guess) * half_span, max_tones)

    order = np.argsort(fit.omegas)
    white = max(_spread(np.diff(fit.residual, 2)) / math.sqrt(6), floor)
    slow = math.sqrt(max(0.0, _spread(fit.residual) ** 2 - white**2))
    lately = fit.residual[-max(_MEDIAN_OF, len(fit.residual) // 8) :]
    # Slow leftovers do not average out, so they make the tones far less sure than noise does.
    density = white**2 + max(0.0, fit.variance - 2 * white**2) * len(fit.residual) / pieces
    forecast = density * fit.leverage(_AHEAD, tones_only=True)
    return Model(
        0.0,
        level_std=math.sqrt(max(0.0, _spread(lately) ** 2 - 3 * white**2) + forecast),
        noise=white,
        count=len(fit.residual),
        exact=fit.variance < floor**2,
        blurred=slow > max(_OF_NOISE * white, _OF_MOTION * float(_level(fit).std())),
        origin=origin,
        half_span=half_span,
        swing=float(np.ptp(fit.samples.values)),
        omegas=tuple((fit.omegas[order] / half_span).tolist()),
        phasors=tuple(fit.phasors[order].tolist()),
    )


def _spread(residual: Array) -> float:
    """The standard deviation, from a quantile, so that a burst of outliers does not count."""
    return float(np.quantile(np.abs(residual), 0.68))


def _level(fit: Fit) -> Array:
    return fit.coefficients[: len(fit.samples.level_basis)] @ fit.samples.level_basis


def _come_and_go(fit: Fit) -> Array:
    """Which tones are all but absent from a quarter of the window, as those of a kink are."""
    waves = (fit.phasors[:, None] * np.exp(1j * np.outer(fit.omegas, fit.samples.times))).real
    quarters = np.linspace(0, len(fit.residual), 4, endpoint=False).astype(int)
    missing = -np.add.reduceat(waves * fit.residual, quarters, axis=1)
    return np.max(missing - 0.5 * np.add.reduceat(waves**2, quarters, axis=1), axis=1) > 0


def _spikes(values: Array) -> Array:
    """Samples so far from their neighbours that they would bend the spline."""
    around = sliding_window_view(np.pad(values, _MEDIAN_OF // 2, "reflect"), _MEDIAN_OF)
    distances = np.abs(values - np.median(around, axis=1))
    usual = float(np.quantile(np.abs(np.diff(values)), 0.8))
    return distances > (10 * usual or math.inf)


class _ToneSearch:
    def __init__(self, samples: _OnSpline, slowest: float, floor: float) -> None:
        self._samples, self._slowest, self._floor = samples, slowest, floor
        self._step = grid_step(samples.times)

    def run(self, guess: Array, max_tones: int) -> Sliced[Fit]:
        fit = yield from self._cleaned(Fit(self._samples, guess))
        if len(guess) and self._weakest(fit) is not None:
            fit = Fit(self._samples, EMPTY)
        while len(fit.omegas) < max_tones and (richer := (yield from self._add_tone(fit))):
            fit = yield from self._cleaned(richer)
        while (weakest := self._weakest(fit)) is not None:
            fit = yield from self._cleaned(Fit(fit.samples, np.delete(fit.omegas, weakest)))
        return fit

    def _cleaned(self, fit: Fit) -> Sliced[Fit]:
        """Refined, and once more without its outliers."""
        yield fit.cost
        fit = yield from refine(fit, math.pi / self._step)
        kept, samples = ~find_outliers(fit.residual, self._floor), fit.samples
        if kept.all():
            return fit
        samples = replace(samples, times=samples.times[kept], values=samples.values[kept])
        return (yield from refine(Fit(samples, fit.omegas), math.pi / self._step))

    def _add_tone(self, fit: Fit) -> Sliced[Fit | None]:
        count = len(fit.residual)
        if fit.variance < self._floor**2 or fit.freedom < count / 4:
            return None
        omegas, amplitudes = amplitude_spectrum(fit.samples.times, fit.residual, self._step)
        yield cost(4 * len(omegas))
        amplitudes[amplitudes < self._least_amplitudes(fit, omegas)] = 0.0
        peak = int(amplitudes.argmax())
        if not significant(fit.rss, max(fit.rss - count * amplitudes[peak] ** 2, 1e-300), count):
            return None
        start = Fit(fit.samples, np.append(fit.omegas, omegas[peak]))
        richer = yield from refine(start, math.pi / self._step)
        real = significant(fit.rss, richer.rss, count) and not _come_and_go(richer).all()
        plain = richer.freedom >= _FEWEST_FREEDOMS or richer.rss < fit.rss / 10
        return richer if real and plain else None

    def _least_amplitudes(self, fit: Fit, omegas: Array) -> Array:
        """The spline's own error looks like weak tones, which fall off with its degree."""
        motion, size = self._slowest / _SLOWEST_TONE, float(_level(fit).std())
        errors = 5 * size * (motion / np.maximum(omegas, motion)) ** (_DEGREE + 1)
        return np.where(omegas < self._slowest, np.inf, errors + _SPLINE_ENDS * size)

    def _weakest(self, fit: Fit) -> int | None:
        """A tone that is too slow, small or brief, or is no peak in the noise around it."""
        if not len(fit.omegas):
            return None
        times, blind = fit.samples.times, int(self._slowest / math.pi)
        noise = Noise(times, fit.residual, self._step, fit.omegas, blind)
        densities = [max(noise.near(omega), self._floor**2) for omega in fit.omegas]
        too_small = np.abs(fit.phasors) < self._least_amplitudes(fit, fit.omegas)
        scores = np.where(too_small | _come_and_go(fit), 0.0, fit.explained() / densities)
        return int(scores.argmin()) if scores.min() < 2 * price_of_a_tone(len(times)) else None
