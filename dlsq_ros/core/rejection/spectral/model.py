"""What a fit says about a signal, in the user's units."""

import cmath
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..interface import Tone

CHANGING = "the signal has just changed"

_FEWEST_SAMPLES = 8


@dataclass(frozen=True)
class Model:
    """level + sum(Re(phasor * exp(j omega (t - origin)))), with steps in the level."""

    level: float
    level_std: float | None = None
    #: Standard deviation of what the model leaves over.
    noise: float = 0.0
    #: Samples fitted.
    count: int = 1
    #: Something in the signal is too slow to be told from the level.
    blurred: bool = False
    origin: float = 0.0
    omegas: tuple[float, ...] = ()
    phasors: tuple[complex, ...] = ()
    #: (time, level before minus level after), oldest first.
    steps: tuple[tuple[float, float], ...] = ()
    #: The newest samples do not fit, and are too few yet to say how.
    changing: bool = False

    @property
    def doubt(self) -> str:
        if self.changing:
            return CHANGING
        if self.count < _FEWEST_SAMPLES:
            return "too few samples so far"
        if self.blurred:
            return "the signal drifts, or swings too slowly for the window"
        return ""

    def tones(self) -> tuple[Tone, ...]:
        return tuple(map(Tone, self.omegas, map(abs, self.phasors)))

    def predict(self, time: float) -> float:
        """The value at one time after the last step. Plain floats: this runs on every sample."""
        value = self.level
        for omega, phasor in zip(self.omegas, self.phasors, strict=True):
            value += (phasor * cmath.rect(1.0, omega * (time - self.origin))).real
        return value

    def curve(self, times: Array) -> Array:
        """The fitted values at `times` (n,)."""
        values = np.full(len(times), self.level)
        for omega, phasor in zip(self.omegas, self.phasors, strict=True):
            values += (phasor * np.exp(1j * omega * (times - self.origin))).real
        for time, size in self.steps:
            values += size * (times < time)
        return values
