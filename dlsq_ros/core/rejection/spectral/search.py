"""Decides which tones, steps and outliers a window of samples holds."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import EMPTY, Array
from .anomalies import PERSISTENT, find_outliers, find_step, step_holds
from .noise import Noise
from .pacing import Sliced, cost
from .sinusoids import Fit, Samples, price_of_a_tone, refine, significant
from .spectrum import amplitude_spectrum, grid_step

_MOST_STEPS = 12
_CONVINCING_STEP = 32  # samples
_MOST_REFUSALS = 2
_FEWEST_FREEDOMS = 4
#: Structure below this share of the signal's spread is rounding.
_RESOLUTION = 1e-7
#: A tone may raise the level's variance by this factor without explaining as much.
_HARMLESS_INFLATION = 1.5
#: No fit may leave the level this many times as uncertain, in variance, as a plain mean does.
_HOPELESS_INFLATION = 20.0


class Guess(NamedTuple):
    """What an earlier window held, to be tried first."""

    #: In rad/s, and in seconds.
    omegas: tuple[float, ...] = ()
    steps: tuple[float, ...] = ()
    #: Refuse a peak of coloured noise at once. That is quick, but several slow tones that are
    #: not yet fitted pass for such noise too.
    coloured: bool = False
    #: The signal has changed inside the window, so a poor fit is no hint of a drift.
    changed: bool = False


class Search:
    """Works on times scaled to [-1, 1] and on values of about unit size.

    With a `degree`, the level may drift along a polynomial.
    """

    def __init__(self, times: Array, values: Array, max_tones: int, degree: int = 0) -> None:
        self._max_tones = max_tones
        self._max_steps = _MOST_STEPS
        self._coloured = False
        self.origin = float(times[0] + times[-1]) / 2
        self.half_span = float(times[-1] - times[0]) / 2
        self.offset = float(np.median(values))
        distances = np.abs(values - self.offset)
        self.scale = float(max(np.median(distances) or distances.mean(), 1e-30 * distances.max()))
        self._all = Samples(
            (times - self.origin) / self.half_span, (values - self.offset) / self.scale, (), degree
        )
        self._outliers = np.zeros(len(times), dtype=bool)
        self.grid_step = grid_step(self._all.times)
        self._nyquist = math.pi / self.grid_step
        slope = float(np.median(np.abs(np.diff(self._all.values)))) / self.grid_step
        stamp_rounding = slope * math.ulp(self.origin) / self.half_span
        self.floor = max(_RESOLUTION, 1e-14 * abs(self.offset) / self.scale, stamp_rounding)
        # A coarse sensor that mostly repeats one value has no spread by the median: its other
        # readings are not outliers for that.
        self.least_noise = max(self.floor, _quantum(self._all.values))

    def run(self, guess: Guess) -> Sliced[Fit]:
        yield cost(8 * len(self._outliers))
        steps = ((time - self.origin) / self.half_span for time in guess.steps)
        self._all = replace(self._all, steps=tuple(step for step in steps if -1 < step < 1))
        self._coloured = guess.coloured
        fit = (yield from self._confirm(np.array(guess.omegas))) if guess.omegas else None
        if fit is None:
            self._coloured &= not guess.omegas  # the tones must first be found again
            fit = yield from self._from_nothing()
        while self._drop_false_step(fit):
            # A new search is dear, so it waits until the tones at hand expose no more of them.
            while self._drop_false_step(fit := self._fit(fit.omegas)):
                yield fit.cost
            fit = yield from self._from_nothing()
        return fit

    def _confirm(self, omegas: Array) -> Sliced[Fit | None]:
        """The fit near `omegas` (rad/s), if those are still the tones, all and only."""
        fit = yield from self._clean(self._fit(omegas * self.half_span))
        fit = yield from refine(fit, self._nyquist)
        cleaned = yield from self._clean(fit)
        if cleaned is not fit:
            fit = yield from refine(cleaned, self._nyquist)
        unsure = _crowded(fit) and not self.is_exact(fit)
        if unsure or self._idle_tone(fit) is not None or (yield from self._add_tone(fit)):
            return None
        return fit

    def _from_nothing(self) -> Sliced[Fit]:
        """Add the strongest remaining tone until none is worth its place."""
        fit = yield from self._clean(self._fit(EMPTY))
        for _ in range(self._max_tones + 2 * _MOST_STEPS):
            richer = yield from self._add_tone(fit)
            if richer is None:
                break
            fit = yield from self._clean(richer)
            if len(fit.samples.steps) > len(richer.samples.steps):
                fit = self._fit(EMPTY)  # some tones were only imitating the step
            elif fit is not richer:
                fit = yield from refine(fit, self._nyquist)
        while (idle := self._idle_tone(fit)) is not None:
            fit = yield from refine(self._fit(np.delete(fit.omegas, idle)), self._nyquist)
        return fit

    def _drop_false_step(self, fit: Fit) -> bool:
        """Forget the smallest step that `fit` does not bear out, and look for no more."""
        steps, count = fit.samples.steps, len(fit.residual)
        starts = np.searchsorted(fit.samples.times, steps).tolist()
        # Tones that crowd together can imitate anything brief, and so vouch for a false step.
        needed = _CONVINCING_STEP if _crowded(fit) else PERSISTENT
        false = []
        for index, (at, size) in enumerate(zip(starts, fit.coefficients[1:], strict=False)):
            edges = [0, count, *starts[:index], *starts[index + 1 :]]
            support = min(abs(at - edge) for edge in edges)
            if support < needed or not step_holds(fit.residual, at, size, support):
                false.append((abs(size), steps[index]))
        if false:
            kept = tuple(step for step in steps if step != min(false)[1])
            self._all, self._max_steps = replace(self._all, steps=kept), 0
        return bool(false)

    def without_noise_peaks(self, fit: Fit) -> Sliced[tuple[Fit, Noise]]:
        """Drop each tone that does not stand out from the noise near its own frequency."""
        while True:
            noise = self._noise(fit)
            yield cost(16 * len(fit.residual))
            if self.is_exact(fit) or not len(fit.omegas):
                return fit, noise
            scores = _clearances(fit, noise)
            if scores.min() > 1:
                return fit, noise
            plainer = self._fit(np.delete(fit.omegas, scores.argmin()))
            fit = yield from refine(plainer, self._nyquist)

    def ends_in_outliers(self) -> bool:
        return bool(self._outliers[-PERSISTENT:].all())

    def is_exact(self, fit: Fit) -> bool:
        return fit.variance < self.floor**2

    def _noise(self, fit: Fit) -> Noise:
        blind = fit.samples.degree // 2
        return Noise(fit.samples.times, fit.residual, self.grid_step, fit.omegas, blind)

    def _fit(self, omegas: Array) -> Fit:
        if not self._outliers.any():
            return Fit(self._all, omegas)
        kept = ~self._outliers
        times, values = self._all.times[kept], self._all.values[kept]
        return Fit(replace(self._all, times=times, values=values), omegas)

    def _clean(self, fit: Fit) -> Sliced[Fit]:
        """Set outliers aside and give steps their own level; `fit` itself if nothing changes."""
        for _ in range(_MOST_STEPS + 3):
            if self.is_exact(fit) and not self._outliers.any():
                break
            residual = fit.residual
            if self._outliers.any():
                residual = self._all.values - fit.coefficients @ self._all.basis(fit.omegas)
            outliers = find_outliers(residual, self.least_noise)
            yield fit.cost
            changed = bool((outliers != self._outliers).any())
            # Samples that only graze the threshold must not keep the loop going.
            if changed and np.abs(residual[outliers != self._outliers]).max() ** 2 > (
                30 * np.mean(residual[~outliers] ** 2)
            ):
                self._outliers = outliers
            elif (at := self._new_step(fit)) is not None:
                self._all = replace(self._all, steps=(*self._all.steps, at))
            else:
                break
            fit = self._fit(fit.omegas)
            yield fit.cost
        return fit

    def _new_step(self, fit: Fit) -> float | None:
        if len(self._all.steps) >= self._max_steps:
            return None
        at = find_step(fit.residual, self.least_noise)
        if at is None:
            return None
        time = float(fit.samples.times[at - 1] + fit.samples.times[at]) / 2
        return None if time in self._all.steps else time

    def _add_tone(self, fit: Fit) -> Sliced[Fit | None]:
        count = len(fit.residual)
        full = len(fit.omegas) >= self._max_tones or fit.freedom - 3 < _FEWEST_FREEDOMS
        if full or self.is_exact(fit):
            return None
        omegas, amplitudes = amplitude_spectrum(fit.samples.times, fit.residual, self.grid_step)
        yield cost(4 * len(omegas))
        amplitudes[0] = 0.0
        for _ in range(1 + _MOST_REFUSALS):
            peak = int(amplitudes.argmax())
            # Refining costs the most, so skip it where even thrice the peak's energy is too little.
            hoped = max(fit.rss - 1.5 * count * amplitudes[peak] ** 2, 1e-300)
            if amplitudes[peak] < self.floor or not significant(fit.rss, hoped, count):
                return None
            start = Fit(fit.samples, np.append(fit.omegas, omegas[peak]))
            yield start.cost
            richer = yield from refine(start, self._nyquist)
            if not significant(fit.rss, richer.rss, count):
                return None
            if self._coloured and _clearances(richer, self._noise(richer))[-1] <= 1:
                return None
            if _spares_the_level(fit, richer) and not _has_twins(richer):
                return richer
            amplitudes[np.abs(omegas - omegas[peak]) < math.pi] = 0.0
        return None

    def _idle_tone(self, fit: Fit) -> int | None:
        """A tone to drop: a twin, one that hides the level, or one that explains too little."""
        if not len(fit.omegas):
            return None
        if _has_twins(fit):
            order = np.argsort(fit.omegas)
            return int(order[np.diff(fit.omegas[order]).argmin()])
        if fit.variance * fit.inflation > _HOPELESS_INFLATION * fit.samples.values.var():
            return int(fit.omegas.argmin())  # refining slid it onto the level
        explained, count = fit.explained(), len(fit.residual)
        weakest = int(explained.argmin())
        visible = explained[weakest] > count * self.floor**2 / 2
        needed = visible and significant(fit.rss + explained[weakest], fit.rss, count)
        return None if needed else weakest


def _clearances(fit: Fit, noise: Noise) -> Array:
    """Above 1 for each tone that is more than a peak of the noise near its own frequency."""
    densities = np.array([noise.near(omega) for omega in fit.omegas])
    needed = 2 * price_of_a_tone(len(fit.residual)) * densities  # twice, as they are estimates
    explained = fit.explained()
    # No one peak of noise outweighs all the rest, however loud a poor fit makes the rest seem.
    return np.where(
        (densities > noise.variance) & (explained < 3 * fit.rss), explained / needed, np.inf
    )


def _crowded(fit: Fit) -> bool:
    """Whether two tones, or a tone and the level, drift apart by under half a cycle a window."""
    return bool(np.any(np.diff(np.sort(fit.omegas), prepend=0.0) < math.pi / 2))


def _has_twins(fit: Fit) -> bool:
    """Two huge tones that all but cancel imitate a changing one, and describe nothing real."""
    return bool(np.any(np.diff(np.sort(fit.omegas)) < math.pi / 20))


def _spares_the_level(fit: Fit, richer: Fit) -> bool:
    """A slow or aliased tone looks like the level: refuse one that blurs more than it explains."""
    blur = richer.inflation / fit.inflation
    return blur < max(_HARMLESS_INFLATION, fit.variance / richer.variance)


def _quantum(values: Array) -> float:
    """Half the resolution of a sensor whose readings are a few steps of a converter; else 0."""
    levels = np.unique(values[:: max(1, len(values) // 256)])
    if not 1 < len(levels) <= min(16, len(values) // 8):
        return 0.0
    changes = np.count_nonzero(np.diff(values))
    return float(np.diff(levels).min()) / 2 if changes > max(8, len(values) // 20) else 0.0
