"""Averages a fast sensor down to about one value a tick, which spares its estimator most work."""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..rejection.interface import Tone
from ..rejection.spectral.window import usual_step

#: In Hz. With fewer means a second, a filter takes too long to learn the ringing after a load.
_SLOWEST = 100.0
#: The samples that the sensor's rate is measured over.
_FIRST_SAMPLES = 24
#: The samples that are kept to tell a tone from its aliases: so many means' worth.
_MEANS_KEPT = 128


class BlockMeans:
    """The mean of each `size` samples in turn. `tick` is in seconds.

    Counting samples keeps the means evenly spaced, so that a tone stays one tone.
    """

    def __init__(self, tick: float) -> None:
        self._longest = min(tick, 1 / _SLOWEST)
        #: 1 until the sensor's rate is known.
        self.size = 1
        self._is_sized = False
        self._samples: deque[tuple[float, float]] = deque(maxlen=_FIRST_SAMPLES)
        self._count = 0
        self._start = self._time_sum = self._value_sum = 0.0
        self._aliased: tuple[Tone, ...] = ()
        self._unaliased: tuple[Tone, ...] = ()

    def add(self, stamp: float, value: float) -> tuple[float, float] | None:
        """The time and the value of a mean, if this sample ends one."""
        self._samples.append((stamp, value))
        if self.size == 1:
            if not self._is_sized and len(self._samples) == _FIRST_SAMPLES:
                self._choose_size()
            return (stamp, value) if self.size == 1 else None
        mean = None
        if self._count and stamp - self._start > 1.5 * self._longest:  # no mean spans a gap
            mean = self._close()
        if not self._count:
            self._start = stamp
        self._count += 1
        self._time_sum += stamp - self._start
        self._value_sum += value
        return self._close() if self._count == self.size else mean

    def unalias(self, tones: tuple[Tone, ...]) -> tuple[Tone, ...]:
        """The tones of the samples, from those of their means."""
        if self.size == 1 or not tones:
            return tones
        if tones != self._aliased:
            self._aliased = tones
            spectrum = _spectrum(*np.transpose(self._samples))
            found = (_original(tone, spectrum, self.size) for tone in tones)
            self._unaliased = tuple(sorted(found, key=lambda tone: tone.omega))
        return self._unaliased

    def _choose_size(self) -> None:
        self._is_sized = True
        steps = sorted(later[0] - earlier[0] for earlier, later in pairwise(self._samples))
        step = sum(steps[:-1]) / (len(steps) - 1)  # the first sample may be a latched one
        self.size = max(1, int(1.02 * self._longest / step))
        self._samples = deque(self._samples, maxlen=_MEANS_KEPT * self.size)

    def _close(self) -> tuple[float, float]:
        mean = self._start + self._time_sum / self._count, self._value_sum / self._count
        self._count = 0
        self._time_sum = self._value_sum = 0.0
        return mean


class _Spectrum(NamedTuple):
    #: The seconds between samples; frequencies in rad/s, and the amplitude at each.
    step: float
    omegas: Array
    amplitudes: Array


def _spectrum(stamps: Array, values: Array) -> _Spectrum:
    step = usual_step(stamps)
    even = np.interp(np.arange(1 - len(stamps), 1) * step, stamps - stamps[-1], values)
    window = np.hanning(len(even))
    padded = 4 * len(even)
    amplitudes = 2 * np.abs(np.fft.rfft(window * (even - even.mean()), padded)) / window.sum()
    return _Spectrum(step, math.tau * np.fft.rfftfreq(padded, step), amplitudes)


def _original(tone: Tone, spectrum: _Spectrum, size: int) -> Tone:
    """Of the frequencies that means of `size` fold onto this tone, the one that explains most."""
    folds = math.tau / (size * spectrum.step) * np.arange(size // 2 + 1)
    omegas = np.concatenate([folds + tone.omega, folds[1:] - tone.omega])
    cycles = omegas * spectrum.step / math.tau
    gains = np.abs(np.sinc(cycles * size) / np.sinc(cycles))
    seen = gains * np.interp(omegas, spectrum.omegas, spectrum.amplitudes, right=0.0)
    # A slow tone shows little in so short a stretch, so an alias must account for it.
    best = int(seen.argmax()) if seen.max() > tone.amplitude / 2 else 0
    return Tone(float(omegas[best]), tone.amplitude / float(gains[best]))
