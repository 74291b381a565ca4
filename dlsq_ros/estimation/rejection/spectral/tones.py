"""The tones of one window, in the user's units."""

import cmath
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.arrays import EMPTY, Array
from ..interface import Tone
from .constants import CONTRAST, FEWEST_SAMPLES, ROUNDING, SIGMAS, STEADY
from .search import Search
from .sinusoids import Fit, Sliced, waves
from .window import median

#: Shares of the window, counted back from its end, at which the tones' error is worked out.
_SHARES = 2.0 ** np.arange(-15, 1)

#: A residual is white if its correlation from sample to sample is under so many standard errors.
_WHITE_SIGMAS = 3.0
#: Cycles in the window. A tone of fewer is hard to tell from a level that moves.
_FEW_CYCLES = 2
_SLOW_CYCLES = 4


class FittedTone(NamedTuple):
    """Re(phasor * exp(j omega (t - origin))), with omega in rad/s."""

    omega: float
    phasor: complex


@dataclass(frozen=True)
class Tones:
    """What the fit of one window found."""

    #: The time of the window's newest sample, and the seconds since its oldest.
    origin: float = 0.0
    seconds: float = 0.0
    #: All that were fitted, and those that are predictable enough to subtract.
    fitted: tuple[FittedTone, ...] = ()
    steady: tuple[FittedTone, ...] = ()
    #: As a user would name them.
    named: tuple[Tone, ...] = ()
    #: The standard error of their mean over each of `_SHARES`.
    errors: Array = field(default_factory=lambda: 0 * _SHARES)
    #: The times of the level's steps, and its drift's degree.
    steps: Array = field(default_factory=lambda: EMPTY)
    degree: int = 0
    #: The drift's first value and last, unless correlated noise could explain it.
    drift: tuple[float, float] | None = None
    #: The summed amplitude of slow tones that are not steady; 0 if the level steps.
    unsteady: float = 0.0
    #: The drift's peak-to-peak size, plus such tones if they stand well above the residual.
    unexplained: float = 0.0
    #: Only white noise is left, about a level that stands still.
    calm: bool = False
    #: An earlier window, not long ago, held a drift.
    has_drifted: bool = False
    #: Nothing is left over but rounding, which is this large.
    exact: bool = False
    rounding: float = 0.0

    def at(self, time: float) -> float:
        """The steady tones' sum. In plain floats, as this runs on every sample."""
        total = 0.0
        since = time - self.origin
        for omega, phasor in self.steady:
            total += (phasor * cmath.rect(1.0, omega * since)).real
        return total

    def over(self, times: Array) -> Array:
        omegas = np.array([one.omega for one in self.steady])
        phasors = np.array([one.phasor for one in self.steady])
        return (phasors @ waves(omegas, times - self.origin)).real

    @property
    def are_lasting(self) -> bool:
        """Whether the fit can be carried far ahead, as a long mean is blind to its errors."""
        return self.calm and all(self._cycles(one) > _SLOW_CYCLES for one in self.fitted)

    @property
    def wander(self) -> float:
        """The range of what is slow and unexplained. A faster tone that fades fakes a little."""
        faked = sum(
            abs(one.phasor) * _SLOW_CYCLES / self._cycles(one)
            for one in self.fitted
            if self._cycles(one) > _SLOW_CYCLES
        )
        return max(0.0, max(self.unexplained, self.unsteady) - faked)

    def is_rounding(self, residual: float) -> bool:
        """Whether a residual is as small as the rounding error of the fitted tones."""
        return abs(residual) < ROUNDING * sum(abs(one.phasor) for one in self.fitted)

    def harmonics(self) -> int:
        """Of the strongest, up to its ninth. A load that moves in a rhythm has several."""
        strongest = max(self.fitted, key=lambda one: abs(one.phasor), default=FittedTone(1.0, 0j))
        multiples = np.array([one.omega / strongest.omega for one in self.fitted])
        return int(np.sum(np.abs(multiples[:, None] - np.arange(2, 10)) < STEADY))

    def error(self, shares: Array) -> Array:
        """The standard error of their mean over the newest `shares` of the window."""
        return np.interp(shares, _SHARES, self.errors)

    def _cycles(self, tone: FittedTone) -> float:
        return tone.omega * self.seconds / math.tau


def find_tones(
    times: Array, values: Array, max_tones: int, motion: float, earlier: Tones | None
) -> Sliced[Tones]:
    """Fit samples at rising `times` (n,). With no `earlier` fit, all tones count as steady."""
    if values.min() == values.max():
        return Tones(float(times[-1]), float(times[-1] - times[0]), calm=True, exact=True)
    search = Search(times, values, max_tones, motion)
    known = earlier or Tones()
    omegas = np.array([one.omega for one in known.fitted])
    fit = yield from search.run(omegas, known.steps, known.degree)
    found = _Found(search, fit, origin=float(times[-1]), count=len(times))

    has_steps = bool(fit.samples.steps)
    steady = _safe_to_subtract(found, earlier, has_steps)
    unsteady = sum(
        abs(one.phasor)
        for one in found.tones
        if one not in steady and found.cycles(one) < _SLOW_CYCLES
    )
    degree = fit.samples.degree
    return Tones(
        origin=found.origin,
        seconds=2 * search.half_span,
        fitted=found.tones,
        steady=steady,
        named=found.named(),
        errors=search.scale * _errors(fit),
        steps=search.origin + search.half_span * np.sort(fit.samples.steps),
        degree=degree,
        drift=found.drift(),
        unsteady=0.0 if has_steps else unsteady,
        unexplained=found.unexplained(unsteady),
        calm=found.is_white and steady == found.tones and not (degree or has_steps),
        exact=found.is_exact,
        rounding=found.noise if found.is_exact else 0.0,
    )


class _Found:
    """A fit of `count` samples, in the user's units. `origin` is the last one's time."""

    def __init__(self, search: Search, fit: Fit, origin: float, count: int) -> None:
        self._search = search
        self._fit = fit
        self.origin = origin
        self._count = count
        omegas = fit.omegas / search.half_span
        phasors = search.scale * fit.phasors * np.exp(1j * fit.omegas)
        self.tones = tuple(map(FittedTone, omegas.tolist(), phasors.tolist()))
        #: The residual's standard deviation, and its correlation from one sample to the next.
        self.noise = search.scale * math.sqrt(fit.variance)
        self._correlation = fit.residual[1:] @ fit.residual[:-1] / fit.rss
        self.is_exact = search.is_exact(fit)
        self.is_white = self.is_exact or abs(self._correlation) < _WHITE_SIGMAS / math.sqrt(count)
        terms = fit.samples.degree + 1
        #: (n,): the level's drift.
        self._path = search.offset + search.scale * fit.coefficients[:terms] @ fit.basis[:terms]

    def cycles(self, tone: FittedTone) -> float:
        return tone.omega * self._search.half_span / math.pi

    def predicted_by(self, earlier: Tones | None) -> tuple[FittedTone, ...]:
        """Those that the earlier fit predicted well; all of them, if the residual is white."""
        if earlier is None or self.is_white:
            return self.tones
        return tuple(one for one in self.tones if self.was_foreseen(one, earlier))

    def was_foreseen(self, tone: FittedTone, earlier: Tones) -> bool:
        by_chance = SIGMAS * self.noise * math.sqrt(FEWEST_SAMPLES / self._count)
        return self._miss(tone, earlier) < STEADY * abs(tone.phasor) + by_chance

    def drift(self) -> tuple[float, float] | None:
        """Its first value and its last, unless correlated noise could explain it."""
        independent = self._count * (1 - self._correlation) / (1 + self._correlation)
        if self._fit.samples.degree and independent * self._path.var() > (SIGMAS * self.noise) ** 2:
            return float(self._path[0]), float(self._path[-1])
        return None

    def unexplained(self, unsteady: float) -> float:
        drift = float(np.ptp(self._path))
        is_busy = not self.is_white and drift + unsteady < CONTRAST * self.noise
        if is_busy:
            return 0.0 if self._fit.samples.steps else drift
        return drift + unsteady

    def named(self) -> tuple[Tone, ...]:
        """Without rounding, and without pairs that cancel and so are larger than the signal."""
        swing = float(np.ptp(self._fit.samples.values))
        return tuple(
            Tone(omega / self._search.half_span, self._search.scale * amplitude)
            for omega, amplitude in _named(self._fit, self.is_exact)
            if 10 * ROUNDING * swing < amplitude and (self.is_exact or amplitude <= swing)
        )

    def _miss(self, tone: FittedTone, earlier: Tones) -> float:
        """The error of the earlier fit's prediction of this tone's phasor."""
        since = self.origin - earlier.origin
        half_span = self._search.half_span
        near = [one for one in earlier.fitted if abs(one.omega - tone.omega) * half_span < 1]
        predicted = (one.phasor * cmath.rect(1.0, one.omega * since) for one in near)
        return min((abs(one - tone.phasor) for one in predicted), default=math.inf)


def _safe_to_subtract(
    found: _Found, earlier: Tones | None, has_steps: bool
) -> tuple[FittedTone, ...]:
    """The tones that are predictable, and are not the level's own motion in disguise."""
    steady = found.predicted_by(earlier)
    if earlier is None:
        return steady
    steady = without_creep(steady, found)
    if earlier.has_drifted and not has_steps:  # a step can pass for a drift
        steady = without_chance_fits(steady, found, earlier)
    return steady


def without_creep(steady: tuple[FittedTone, ...], found: _Found) -> tuple[FittedTone, ...]:
    """A weak tone of a cycle or so is more likely a level that creeps."""
    return tuple(
        one for one in steady if found.cycles(one) > _FEW_CYCLES or abs(one.phasor) > found.noise
    )


def without_chance_fits(
    steady: tuple[FittedTone, ...], found: _Found, earlier: Tones
) -> tuple[FittedTone, ...]:
    """A few slow tones fit any smooth signal. If it has drifted, they must have been foreseen."""
    return tuple(
        one
        for one in steady
        if found.is_exact or found.cycles(one) > _SLOW_CYCLES or found.was_foreseen(one, earlier)
    )


def _errors(fit: Fit) -> Array:
    """Through the Jacobian of the tones' amplitudes, phases and frequencies."""
    first = fit.cosines.start
    counts = np.ceil(_SHARES * len(fit.residual)).astype(int)
    means = np.cumsum(fit.jacobian[first:, ::-1], axis=1)[:, counts - 1] / counts
    variances = np.sum(means * (fit.covariance[first:, first:] @ means), axis=0)
    return np.sqrt(fit.variance * np.abs(variances))


def _named(fit: Fit, exact: bool) -> list[tuple[float, float]]:
    """Frequencies and amplitudes, slowest first. The pieces of a tone that glides count as one."""
    order = np.argsort(fit.omegas)
    found = []
    for group in np.split(order, 1 + np.flatnonzero(np.diff(fit.omegas[order]) > 4 * math.pi)):
        if len(group) > 1 and not exact and (glide := _as_one_glide(fit, group)):
            found.append(glide)
        else:
            amplitudes = np.abs(fit.phasors[group])
            found += zip(fit.omegas[group].tolist(), amplitudes.tolist(), strict=True)
    return found


def _as_one_glide(fit: Fit, group: Array) -> tuple[float, float] | None:
    """The mean frequency and the amplitude, if they sum to a steady size and a bent phase."""
    omegas = fit.omegas[group]
    # The pieces are too few to be the whole of it: the rest is in the residual, near them.
    near = np.arange(max(omegas[0] - 3 * math.pi, math.pi), omegas[-1] + 10, math.pi)
    rest = 2 * waves(-near, fit.samples.times) @ fit.residual / len(fit.residual)
    times = np.linspace(-0.9, 0.9, 128)
    beats = waves(np.append(omegas, near) - omegas.mean(), times)
    envelope = np.append(fit.phasors[group], rest) @ beats
    size = median(np.abs(envelope))
    bend, slope, _ = np.polyfit(times, np.unwrap(np.angle(envelope)), 2)
    # Separate tones beat, unless one is nearly the whole, and then its phase is straight.
    is_steady = np.quantile(np.abs(np.abs(envelope) - size), 0.8) < size / SIGMAS
    return (float(omegas.mean() + slope), size) if is_steady and abs(bend) > 1 else None
