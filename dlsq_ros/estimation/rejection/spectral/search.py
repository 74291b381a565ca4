"""Decides which tones, steps, drift and outliers a window of samples holds.

Greedy, by an information criterion: add whichever term explains the most, and drop those that
later terms make needless. Only the tones are used. The rest is fitted so as not to pass for tones.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import EMPTY, Array
from .constants import (
    DEGREES,
    FEWEST_SAMPLES,
    MOST_STEPS,
    NEIGHBOURS,
    PENALTY,
    REST,
    ROUNDING,
    SIGMAS,
)
from .outliers import find_outliers
from .sinusoids import EPSILON, Fit, Samples, Sliced, amplitude_spectrum, refine, waves
from .window import median, usual_step


class Search:
    """Works on times scaled to [-1, 1] and values of about unit size, so pi is one cycle a window.

    `motion` is how fast the level may move, in rad/s; 0 if that is not known.
    """

    def __init__(self, times: Array, values: Array, max_tones: int, motion: float) -> None:
        self.origin = float(times[0] + times[-1]) / 2
        self.half_span = float(times[-1] - times[0]) / 2
        self.offset = median(values)
        distances = np.abs(values - self.offset)
        self.scale = float(max(median(distances) or distances.mean(), 1e-30 * distances.max()))
        self._all = Samples(
            (times - self.origin) / self.half_span, (values - self.offset) / self.scale
        )
        self._max_tones, self._step = max_tones, usual_step(self._all.times)
        self._penalty = PENALTY * math.log(len(times))
        turns = motion * self.half_span
        # A polynomial follows a sinusoid of about as many radians as its degree.
        least_degree = min(math.ceil(turns + 2 * math.sqrt(turns)), len(times) // 3)
        self._degrees = [least_degree + more for more in DEGREES]
        self._slowest = max(2 * turns, 0.9 * math.pi)
        stamps = median(np.abs(np.diff(self._all.values))) / self._step * math.ulp(self.origin)
        rounding = 64 * EPSILON * abs(self.offset) / self.scale, stamps / self.half_span
        #: What is smaller than this is rounding, of the values or of their stamps.
        self.floor = max(ROUNDING, *rounding)
        self.outliers = np.zeros(len(times), dtype=bool)

    def run(self, omegas: Array, steps: Array, degree: int) -> Sliced[Fit]:
        """What the last window held is tried first: tones in rad/s, times of steps, and a drift."""
        # No warm start from a curved trend: it may be a slow tone that can now be resolved.
        if len(omegas) and degree <= self._degrees[1]:
            scaled = ((steps - self.origin) / self.half_span).tolist()
            degree = min(self._degrees, key=lambda one: abs(one - degree))
            guess = replace(self._all, steps=tuple(at for at in scaled if at > -1), degree=degree)
            fit = yield from self._cleaned(Fit(guess, omegas * self.half_span))
            if (yield from self._richer(fit)) is None and self._plainer(fit) is None:
                return fit
        self.outliers = find_outliers(self._all.values, self.floor, trust_newest=False)
        fit = Fit(self._kept(replace(self._all, degree=self._degrees[0])), EMPTY)
        for _ in range(self._max_tones + MOST_STEPS + len(DEGREES)):
            if (richer := (yield from self._richer(fit))) is None:
                break
            fit = richer
        fit = yield from self._cleaned(fit)
        while (plainer := self._plainer(fit)) is not None:
            fit = yield from self._refined(plainer)
        # Slow tones that were dropped as noise may have stood in for a drift.
        sloped = None if self.is_exact(fit) else self._with_drift(fit)
        is_real = (
            sloped and self._unresolved(sloped) is None and self._gain(fit.rss, sloped.rss) > 1
        )
        return sloped if sloped and is_real else fit

    def is_exact(self, fit: Fit) -> bool:
        return fit.variance < self.floor**2

    def _refined(self, fit: Fit, slowest: float = 0.0) -> Sliced[Fit]:
        yield
        return (yield from refine(fit, math.pi / self._step, slowest))

    def _kept(self, samples: Samples) -> Samples:
        kept = ~self.outliers
        return replace(samples, times=self._all.times[kept], values=self._all.values[kept])

    def _cleaned(self, fit: Fit) -> Sliced[Fit]:
        """Refined, and without the outliers that show once its tones are subtracted."""
        has_all = len(fit.residual) == len(self._all.times)
        tones = fit.phasors @ (fit.waves if has_all else waves(fit.omegas, self._all.times))
        toneless = self._all.values - tones.real
        outliers = find_outliers(toneless, self.floor, trust_newest=False)
        if (outliers != self.outliers).any():
            self.outliers = outliers
            fit = Fit(self._kept(fit.samples), fit.omegas)
        return (yield from self._refined(fit))

    def _gain(self, before: float, after: float) -> float:
        """Twice the log-likelihood ratio of two sums of squares, in units of the penalty."""
        count = len(self._all.times)
        least = count * self.floor**2
        return count * math.log(max(before, least) / max(after, least)) / self._penalty

    def _richer(self, fit: Fit) -> Sliced[Fit | None]:
        """With one more tone, step or degree of drift, if one is worth its penalty."""
        if self.is_exact(fit) or fit.freedom < FEWEST_SAMPLES:
            return None
        toned = self._with_tone(fit)
        slowest = self._slowest_beside(fit.samples.degree)
        toned = (yield from self._refined(toned, slowest)) if toned else None
        yield
        trials = [toned, self._with_step(fit), self._with_drift(fit)]
        yield
        gains = [
            self._gain(fit.rss, one.rss) if one and self._unresolved(one) is None else 0.0
            for one in trials
        ]
        if max(gains) < 1:
            return None
        # A slow tone looks like a step or a drift too, so those must do much better.
        best = trials[0 if gains[0] > max(1, max(gains) / 4) else gains.index(max(gains))]
        assert best is not None
        return best if best is toned else (yield from self._refined(best))

    def _is_promising(self, fit: Fit, explained: float) -> bool:
        """Fitting costs the most, so skip it where even thrice the first estimate is too little."""
        return self._gain(fit.rss, fit.rss - 3 * explained) > 1

    def _with_tone(self, fit: Fit) -> Fit | None:
        if len(fit.omegas) >= self._max_tones:
            return None
        omegas, amplitudes = amplitude_spectrum(fit.samples.times, fit.residual, self._step)
        amplitudes[omegas < self._slowest] = 0.0
        peak = int(amplitudes.argmax())
        explained = len(fit.residual) * amplitudes[peak] ** 2 / 2
        return fit.with_tone(omegas[peak]) if self._is_promising(fit, explained) else None

    def _with_step(self, fit: Fit) -> Fit | None:
        """At the largest cumulative sum of the residual, between the steps that there are."""
        samples = fit.samples
        if len(samples.steps) >= MOST_STEPS:
            return None
        after = np.arange(1, len(fit.residual))
        edges = np.array([0, *samples.times.searchsorted(sorted(samples.steps)), len(after) + 1])
        part = edges.searchsorted(after, "right")
        left = after - edges[part - 1]
        right = edges[part] - after
        sums = np.cumsum(fit.residual)
        sizes = -sums[:-1] * (left + right) / np.maximum(left * right, 1)
        # Most of a step happens at once. A smooth curve is not to be built of stairs.
        reach = max(2, round(REST * len(sums)))
        around = np.concatenate([np.zeros(reach), sums[:-1], np.zeros(reach)])
        jumps = (around[2 * reach :] - 2 * sums[:-1] + around[: -2 * reach]) / reach
        sudden = (jumps * sizes > sizes**2 / 2) & (np.abs(jumps) > SIGMAS * median(np.abs(jumps)))
        explained = -sums[:-1] * sizes * sudden * (np.minimum(left, right) >= reach)
        at = int(explained.argmax())
        if self._is_promising(fit, explained[at]):
            return fit.with_level(replace(samples, steps=(*samples.steps, samples.times[at + 1])))
        return None

    def _with_drift(self, fit: Fit) -> Fit | None:
        """With the least degree that does about as well as the highest."""
        higher = [degree for degree in self._degrees if degree > fit.samples.degree]
        if not higher or higher[-1] - fit.samples.degree + FEWEST_SAMPLES > fit.freedom:
            return None
        best = fit.with_level(replace(fit.samples, degree=higher[-1]))
        if best.rss < fit.rss / SIGMAS and self._unresolved(best) is not None and higher[1:]:
            # The trend is clear, but this degree is collinear with a tone. Use the next lower.
            higher.pop()
            best = fit.with_level(replace(fit.samples, degree=higher[-1]))
        for degree in higher[:-1] if self._gain(fit.rss, best.rss) > 1 else ():
            lost = best.explained_by_degrees(above=degree)
            if self._gain(best.rss + lost, best.rss) < 1:
                return fit.with_level(replace(fit.samples, degree=degree))
        return best

    def _slowest_beside(self, degree: int) -> float:
        """The slowest tone that a drift of this degree cannot imitate."""
        return max(self._slowest, 1.5 * degree - self._degrees[0] / 2)

    def _unresolved(self, fit: Fit) -> int | None:
        """A tone so slow that it is level, or one of two that cancel to imitate a changing one."""
        order = np.argsort(fit.omegas)
        if len(order) and fit.omegas[order[0]] < self._slowest_beside(fit.samples.degree):
            return int(order[0])
        gaps = np.diff(fit.omegas[order])
        crowded = len(gaps) and gaps.min() < math.pi * (REST if self.is_exact(fit) else 0.5)
        return int(order[gaps.argmin()]) if crowded else None

    def _plainer(self, fit: Fit) -> Fit | None:
        """Without its weakest term, if that is not worth its penalty."""
        if (tone := self._unresolved(fit)) is not None:
            return fit.without_tone(tone)
        by_tones = self._prominences(fit)
        weakest_tone = by_tones.min(initial=math.inf)
        weakest_other, plainer = min(self._plainer_levels(fit), key=lambda one: one[0])
        if self._gain(fit.rss + min(weakest_tone, weakest_other), fit.rss) >= 1:
            return None
        if weakest_tone <= weakest_other:
            return fit.without_tone(int(by_tones.argmin()))
        return fit.with_level(plainer)

    def _plainer_levels(self, fit: Fit) -> Iterator[tuple[float, Samples]]:
        """Each way to drop a step or lower the drift, with the rise in the RSS that it brings."""
        samples = fit.samples
        yield math.inf, samples
        for step, explained in zip(samples.steps, fit.explained_by_steps().tolist(), strict=True):
            others = tuple(one for one in samples.steps if one != step)
            yield explained, replace(samples, steps=others)
        for lower in [one for one in self._degrees if one < samples.degree][-1:]:
            yield fit.explained_by_degrees(above=lower), replace(samples, degree=lower)

    def _prominences(self, fit: Fit) -> Array:
        """What each tone explains, discounted where the noise is loud at its frequency."""
        explained = fit.explained_by_tones()
        if self.is_exact(fit) or not len(explained):
            return explained
        grid, amplitudes = amplitude_spectrum(fit.samples.times, fit.residual, self._step)
        bins = np.arange(self._slowest, grid[-1], math.pi)
        # The fit has emptied the bins of its own tones.
        bins = bins[np.abs(bins[:, None] - fit.omegas).min(axis=1) > 0.8 * math.pi]
        if len(bins) < FEWEST_SAMPLES:
            return explained
        powers = len(fit.residual) / 4 * np.interp(bins, grid, amplitudes) ** 2 / fit.variance
        nearest = powers[np.argsort(np.abs(bins - fit.omegas[:, None]))[:, : 2 * NEIGHBOURS]]
        # Near zero, drifting noise rises too steeply for a wide median.
        steep = nearest[:, : NEIGHBOURS // 2].mean(axis=1) * (fit.omegas < NEIGHBOURS * math.pi)
        loudness = np.maximum(np.sort(nearest)[:, nearest.shape[1] // 2] / math.log(2), steep)
        return explained / np.where((loudness > 3) & (explained < 3 * fit.rss), 3 * loudness, 1.0)
