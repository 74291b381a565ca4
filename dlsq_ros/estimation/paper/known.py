"""The paper's Luenberger observer for known frequencies (Theorem 3)."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.options import option
from ..rejection.interface import Rejector, Tone
from .audit import Audit
from .observer import ObserverOptions


@dataclass(frozen=True)
class KnownOptions(ObserverOptions):
    method = "known"

    omegas: tuple[float, ...] = option((), "positives", "The tones' frequencies, in rad/s. Needed.")
    poles: tuple[float, ...] = option(
        (), "numbers", "The observer's 2k+1 real poles, in 1/s. Derived from the tones if unset."
    )
    observer_gain: tuple[float, ...] = option(
        (), "numbers", "The paper's K, 2k+1 numbers, instead of poles."
    )

    def __post_init__(self) -> None:
        if not self.omegas:
            raise InputError("the method 'known' needs omegas, the tones' frequencies in rad/s")
        if len(set(self.omegas)) < len(self.omegas):
            raise InputError("omegas must all differ")
        if self.poles and self.observer_gain:
            raise InputError("give poles or observer_gain, not both")
        name = "poles" if self.poles else "observer_gain"
        size = 2 * len(self.omegas) + 1
        given = self.poles or self.observer_gain
        if given and len(given) != size:
            raise InputError(f"{name} needs {size} numbers for these omegas, not {len(given)}")
        if max(pole.real for pole in self.observer_poles()) >= 0:
            raise InputError(f"{name} makes the observer unstable: every pole must be negative")

    def observer_poles(self) -> list[complex]:
        if self.poles:
            return [complex(pole) for pole in self.poles]
        if self.observer_gain:
            size = len(self.observer_gain)
            rotation = np.zeros((size, size))
            output = np.zeros(size)
            output[0] = output[1::2] = 1.0
            for at, omega in zip(range(1, size, 2), self.omegas, strict=True):
                rotation[at, at + 1], rotation[at + 1, at] = omega, -omega
            closed_loop = rotation - np.outer(self.observer_gain, output)
            return [complex(pole) for pole in np.linalg.eigvals(closed_loop)]
        # Damping each mode by half the gap to its neighbour keeps the gain small.
        damping = float(np.diff(sorted((0.0, *self.omegas))).min()) / 2
        return [mode - damping for mode in _modes(self.omegas)]

    def build(self) -> Rejector:
        return KnownObserver(self)


def _modes(omegas: tuple[float, ...]) -> list[complex]:
    return [0j, *(1j * omega for omega in omegas), *(-1j * omega for omega in omegas)]


class KnownObserver(Rejector):
    """Turns each tone by its exact angle between samples, so uneven steps leave no error."""

    def __init__(self, options: KnownOptions) -> None:
        self._options = options
        self._poles = options.observer_poles()
        self._audit = Audit(1.5 * math.tau / float(np.diff(sorted((0.0, *options.omegas))).min()))
        self._constant = 0.0
        self._phasors = [0j] * len(options.omegas)
        self._time: float | None = None
        self._gain_step = 0.0
        self._gains: list[complex] = []

    def update(self, time: float, value: float) -> None:
        innovation = 0.0
        if self._time is None:
            self._constant = value
        else:
            innovation = self._observe(time - self._time, value)
        self._time = time
        self.level = self._constant + (innovation if self._options.compensated else 0.0)
        self.level_std, self.doubt = self._audit.judge(time, value, self.level)
        self.residual = self._audit.residual

    def tones(self) -> tuple[Tone, ...]:
        amplitudes = zip(self._options.omegas, map(abs, self._phasors), strict=True)
        return tuple(Tone(omega, amplitude) for omega, amplitude in sorted(amplitudes))

    def _observe(self, step: float, value: float) -> float:
        turned = [
            phasor * cmath.rect(1.0, omega * step)
            for phasor, omega in zip(self._phasors, self._options.omegas, strict=True)
        ]
        surprise = value - self._constant - sum(turned).real
        constant_gain, *tone_gains = self._gains_for(step)
        self._constant += constant_gain.real * surprise
        self._phasors = [
            phasor + 2 * gain * surprise for phasor, gain in zip(turned, tone_gains, strict=True)
        ]
        return value - self._constant - sum(self._phasors).real

    def _gains_for(self, step: float) -> list[complex]:
        """Gains that put the sampled observer's poles at exp(pole * step); K * step if short."""
        # Across a gap of half a period the modes alias and no gain could tell them apart.
        step = min(step, 0.9 * math.pi / max(self._options.omegas))
        if abs(step - self._gain_step) > 0.01 * step:
            modes = [cmath.exp(mode * step) for mode in _modes(self._options.omegas)]
            poles = [cmath.exp(pole * step) for pole in self._poles]
            self._gain_step = step
            self._gains = [
                math.prod(mode - pole for pole in poles)
                / (math.prod(mode - other for other in modes[:at] + modes[at + 1 :]) or math.inf)
                / mode
                for at, mode in enumerate(modes[: len(self._phasors) + 1])
            ]
        return self._gains
