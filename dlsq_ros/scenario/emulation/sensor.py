"""An emulated sensor."""

import cmath
import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.options import option
from dlsq_ros.estimation.core.samples import Sample

from .inputs import EmulatedInput


@dataclass(frozen=True)
class Sinusoid:
    """amplitude * sin(omega * t + phase), with omega in rad/s."""

    omega: float
    amplitude: float = option(0.0, "number", "In the row's unit.", required=True)
    phase: float = option(0.0, "number", "In radians.")


@dataclass(frozen=True)
class Ringing:
    """A mass on a spring."""

    hz: float = option(1.0, "positive", "Its natural frequency.", required=True)
    damping: float = option(0.0, "non_negative", "Its damping ratio, below 1.", required=True)

    def __post_init__(self) -> None:
        if self.damping >= 1:
            raise InputError("damping must be below 1, or nothing rings")


@dataclass(frozen=True)
class Emulation:
    """A sensor that reads `value` plus the same tones, and its own noise, on every row."""

    tones: tuple[Sinusoid, ...]
    rate: float
    value: tuple[float, ...] = option((), "numbers", "Each row's true level. Unset: from `truth`.")
    noise: float = option(0.0, "non_negative", "The standard deviation of white noise.")
    ringing: Ringing | None = None
    #: Waypoints of the robot that carries the sensor: time, x, y and yaw.
    path: tuple[tuple[float, ...], ...] = ()
    #: One for each of the agent's inputs.
    inputs: tuple[EmulatedInput, ...] = ()


class EmulatedSensor:
    """`levels` gives the true ones at a time. It must be read at the emulation's rate."""

    def __init__(
        self, emulation: Emulation, levels: Callable[[float], Sequence[float]], name: str, seed: int
    ) -> None:
        self._levels = levels
        self._emulation = emulation
        self._random = np.random.default_rng([seed, zlib.crc32(name.encode())])
        #: For each row, the last level and the complex amplitude of its ringing.
        self._springs: list[tuple[float, complex]] = []

    def read(self, time: float) -> Sample:
        emulation = self._emulation
        swing = 0.0
        for tone in emulation.tones:
            swing += tone.amplitude * math.sin(tone.omega * time + tone.phase)
        levels = self._levels(time)
        if emulation.ringing:
            levels = self._rung(levels, emulation.ringing)
        if emulation.noise:
            draw = self._random.standard_normal
            return Sample(time, [value + swing + emulation.noise * draw() for value in levels])
        return Sample(time, [value + swing for value in levels])

    def _rung(self, levels: Sequence[float], ringing: Ringing) -> list[float]:
        """Each change of level sets off a decaying oscillation, which at first cancels it."""
        pole = math.tau * ringing.hz * complex(-ringing.damping, math.sqrt(1 - ringing.damping**2))
        decay = cmath.exp(pole / self._emulation.rate)
        kick = complex(1, pole.real / pole.imag)
        springs = zip(levels, self._springs or [(level, 0j) for level in levels], strict=True)
        self._springs = [(new, ring * decay + (old - new) * kick) for new, (old, ring) in springs]
        return [level + ring.real for level, ring in self._springs]
