"""The tones of one window, in the user's units."""

import cmath
import math
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import EMPTY, Array
from ..interface import Tone
from .constants import CONTRAST, FEWEST_SAMPLES, ROUNDING, SIGMAS, STEADY
from .search import Search
from .sinusoids import Fit, Sliced
from .window import median

#: Shares of the window, counted back from its end, at which the tones' error is worked out.
_SHARES = 2.0 ** np.arange(-15, 1)


@dataclass(frozen=True)
class Tones:
    """sum(Re(phasor * exp(j omega (t - origin)))), and what else their fit found."""

    origin: float = 0.0
    #: Pairs of omega in rad/s and phasor: all that were fitted, those that the last fit roughly
    #: foresaw, and those fit to be subtracted.
    fitted: tuple[tuple[float, complex], ...] = ()
    lasting: tuple[tuple[float, complex], ...] = ()
    steady: tuple[tuple[float, complex], ...] = ()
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
    #: Nothing is left over but rounding, which is this large.
    exact: bool = False
    rounding: float = 0.0

    def at(self, time: float) -> float:
        """The steady tones' sum. In plain floats, as this runs on every sample."""
        total, since = 0.0, time - self.origin
        for omega, phasor in self.steady:
            total += (phasor * cmath.rect(1.0, omega * since)).real
        return total

    def over(self, times: Array) -> Array:
        total, since = np.zeros(len(times)), times - self.origin
        for omega, phasor in self.steady:
            total += abs(phasor) * np.cos(omega * since + cmath.phase(phasor))
        return total

    def harmonics(self) -> int:
        """Of the strongest, up to its ninth. A load that moves in a rhythm has several."""
        first = max(self.fitted, key=lambda one: abs(one[1]), default=(1.0, 0j))[0]
        multiples = np.array([omega / first for omega, _ in self.fitted])
        return int(np.sum(np.abs(multiples[:, None] - np.arange(2, 10)) < STEADY))

    def error(self, shares: Array) -> Array:
        """The standard error of their mean over the newest `shares` of the window."""
        return np.interp(shares, _SHARES, self.errors)


def find_tones(
    times: Array, values: Array, max_tones: int, motion: float, earlier: Tones | None
) -> Sliced[Tones]:
    """Fit samples at rising `times` (n,). With no `earlier` fit, all tones count as steady."""
    if values.min() == values.max():
        return Tones(float(times[-1]), calm=True, exact=True)
    search, known = Search(times, values, max_tones, motion), earlier or Tones()
    omegas = np.array([omega for omega, _ in known.fitted])
    fit = yield from search.run(omegas, known.steps, known.degree)
    scale, half_span, exact = search.scale, search.half_span, search.is_exact(fit)
    at_the_end = scale * fit.phasors * np.exp(1j * fit.omegas)
    fitted = tuple(zip((fit.omegas / half_span).tolist(), at_the_end.tolist(), strict=True))
    # White noise is not correlated from one sample to the next.
    correlation = fit.residual[1:] @ fit.residual[:-1] / fit.rss
    white = exact or abs(correlation) < (SIGMAS - 2) / math.sqrt(len(times))
    misses = [_miss(*one, times[-1], earlier, half_span) if earlier else 0.0 for one in fitted]
    noise = SIGMAS * scale * math.sqrt(FEWEST_SAMPLES * fit.variance / len(times))
    steady, lasting = (
        tuple(
            one
            for one, miss in zip(fitted, misses, strict=True)
            if white or miss < share * abs(one[1]) + noise
        )
        for share in (STEADY, 0.5)
    )
    # A weak tone of a cycle or so is more likely a level that creeps.
    weak, slow = scale * math.sqrt(fit.variance), math.tau / half_span
    steady = tuple(one for one in steady if one[0] > slow or abs(one[1]) > weak or not earlier)
    degree, swing = fit.samples.degree, float(np.ptp(fit.samples.values))
    path = search.offset + scale * fit.coefficients[: degree + 1] @ fit.basis[: degree + 1]
    drift = float(np.ptp(path))
    unsteady = sum(
        abs(one[1]) for one in fitted if one not in steady and one[0] * half_span < 2 * math.tau
    )
    slow = drift + unsteady
    if not white and slow < CONTRAST * scale * math.sqrt(fit.variance):  # a busy signal
        slow = 0.0 if fit.samples.steps else drift
    independent = len(times) * (1 - correlation) / (1 + correlation)
    drifts = degree and independent * path.var() > (SIGMAS * scale) ** 2 * fit.variance
    return Tones(
        origin=float(times[-1]),
        fitted=fitted,
        lasting=lasting,
        steady=steady,
        named=tuple(
            Tone(omega / half_span, scale * amplitude)
            for omega, amplitude in _named(fit, exact)
            if 10 * ROUNDING * swing < amplitude and (exact or amplitude <= swing)
        ),
        errors=scale * _errors(fit),
        steps=search.origin + half_span * np.sort(fit.samples.steps),
        degree=degree,
        drift=(float(path[0]), float(path[-1])) if drifts else None,
        unsteady=0.0 if fit.samples.steps else unsteady,
        unexplained=slow,
        calm=white and steady == fitted and not (degree or fit.samples.steps),
        exact=exact,
        rounding=scale * math.sqrt(fit.variance) if exact else 0.0,
    )


def _miss(omega: float, phasor: complex, time: float, earlier: Tones, half_span: float) -> float:
    """The error of the earlier fit's prediction of this phasor."""
    near = [one for one in earlier.fitted if abs(one[0] - omega) * half_span < 1]
    foreseen = (then * cmath.rect(1.0, other * (time - earlier.origin)) for other, then in near)
    return min((abs(one - phasor) for one in foreseen), default=math.inf)


def _errors(fit: Fit) -> Array:
    """Through the Jacobian of the tones' amplitudes, phases and frequencies."""
    first, counts = fit.cosines.start, np.ceil(_SHARES * len(fit.residual)).astype(int)
    means = np.cumsum(fit.jacobian[first:, ::-1], axis=1)[:, counts - 1] / counts
    variances = np.sum(means * (fit.covariance[first:, first:] @ means), axis=0)
    return np.sqrt(fit.variance * np.abs(variances))


def _named(fit: Fit, exact: bool) -> list[tuple[float, float]]:
    """Frequencies and amplitudes, slowest first. The pieces of a tone that glides count as one."""
    order, found = np.argsort(fit.omegas), []
    for group in np.split(order, 1 + np.flatnonzero(np.diff(fit.omegas[order]) > 4 * math.pi)):
        omegas, amplitudes = fit.omegas[group], np.abs(fit.phasors[group])
        pieces = list(zip(omegas.tolist(), amplitudes.tolist(), strict=True))
        if len(group) > 1 and not exact:
            # The pieces are too few to be the whole of it: the rest is in the residual, near them.
            near = np.arange(max(omegas[0] - 3 * math.pi, math.pi), omegas[-1] + 10, math.pi)
            rest = [
                2 * np.mean(fit.residual * np.exp(-1j * one * fit.samples.times)) for one in near
            ]
            times = np.linspace(-0.9, 0.9, 128)
            waves = np.exp(1j * np.outer(np.append(omegas, near) - omegas.mean(), times))
            joint = np.append(fit.phasors[group], rest) @ waves
            size = median(np.abs(joint))
            bend, slope, _ = np.polyfit(times, np.unwrap(np.angle(joint)), 2)
            # Separate tones beat, unless one is nearly the whole, and then its phase is straight.
            level = np.quantile(np.abs(np.abs(joint) - size), 0.8) < size / SIGMAS
            if level and abs(bend) > 1:
                pieces = [(float(omegas.mean() + slope), size)]
        found += pieces
    return found
