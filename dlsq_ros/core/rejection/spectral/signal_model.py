"""What a fit says about a signal, in the user's units."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from ..interface import CHANGING, DRIFTING, TOO_FEW, Tone

_FEWEST_SAMPLES = 8
#: Of the swing. A float32 sensor's rounding makes tones this small.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Model:
    """level + sum(Re(phasor * exp(j omega (t - origin)))), with steps and a trend in the level."""

    level: float
    level_std: float | None = None
    #: Standard deviation of what the model leaves over, and the root of its density near zero.
    noise: float = 0.0
    slow_noise: float = 0.0
    #: Standard error of `predict`, shortly past the last sample.
    forecast: float = 0.0
    #: Samples fitted.
    count: int = 1
    #: Nothing is left over but rounding.
    exact: bool = False
    #: Something in the signal is too slow to be told from the level.
    blurred: bool = False
    #: The samples reach `half_span` seconds to each side of `origin`.
    origin: float = 0.0
    half_span: float = 1.0
    #: The largest sample minus the smallest.
    swing: float = 0.0
    omegas: tuple[float, ...] = ()
    phasors: tuple[complex, ...] = ()
    #: The same tones as a user would name them, where that differs.
    named: tuple[Tone, ...] = ()
    #: (time, level before minus level after), oldest first.
    steps: tuple[tuple[float, float], ...] = ()
    #: Coefficients of the Legendre polynomials from degree 1 on; empty if the level stands still.
    trend: tuple[float, ...] = ()
    #: Roughly when the level shifted by too little to be fitted as a step.
    shifted_at: float | None = None
    #: The newest samples do not fit, and are too few yet to say how.
    changing: bool = False

    @cached_property
    def doubt(self) -> str:
        if self.changing:
            return CHANGING
        if self.count < _FEWEST_SAMPLES:
            return TOO_FEW
        if self.trend:
            first, last = self.level + self._trend(np.array([-1.0, 1.0]))
            digits = 2 + max(0, round(math.log10(abs(last) / (abs(last - first) or 1) or 1)))
            return f"{DRIFTING}: from {first:.{digits + 1}g} to {last:.{digits + 1}g}"
        return DRIFTING if self.blurred else ""

    @cached_property
    def amplitude(self) -> float:
        return sum(map(abs, self.phasors))

    @cached_property
    def tones(self) -> tuple[Tone, ...]:
        found = self.named or map(Tone, self.omegas, map(abs, self.phasors))
        # What is larger than the signal itself is a piece of something slower than the window.
        largest = math.inf if self.exact else self.swing
        return tuple(one for one in found if _ROUNDING * self.swing < one.amplitude <= largest)

    def predict(self, time: float) -> float:
        """The value at one time after the last step. Plain floats: this runs on every sample."""
        value = self.level
        for omega, phasor in zip(self.omegas, self.phasors, strict=True):
            value += (phasor * cmath.rect(1.0, omega * (time - self.origin))).real
        return value

    def curve(self, times: Array) -> Array:
        """The fitted values at `times` (n,)."""
        values = self.level + self._trend((times - self.origin) / self.half_span)
        for omega, phasor in zip(self.omegas, self.phasors, strict=True):
            values += (phasor * np.exp(1j * omega * (times - self.origin))).real
        for time, size in self.steps:
            values += size * (times < time)
        return values

    def _trend(self, scaled_times: Array) -> Array:
        return np.polynomial.legendre.legval(scaled_times, (0.0, *self.trend))
