"""The spectrum of unevenly spaced samples."""

import math

import numpy as np
import numpy.fft
import numpy.ma  # or np.median loads it in the first refit, and holds up the timer

from ...arrays import Array

_PADDING = 4
_MOST_SLOTS_PER_SAMPLE = 4


def grid_step(times: Array) -> float:
    """The usual step between samples, widened if gaps would make an even grid huge."""
    steps = np.diff(times)
    usual = float(np.median(steps))
    # The mean of the ordinary steps averages out the jitter that the median keeps.
    ordinary = steps[np.abs(steps - usual) <= 0.5 * usual]
    usual = float(ordinary.mean()) if len(ordinary) else usual
    return max(usual, float(times[-1] - times[0]) / (_MOST_SLOTS_PER_SAMPLE * len(times)))


def amplitude_spectrum(times: Array, values: Array, step: float) -> tuple[Array, Array]:
    """Angular frequencies up to pi / step, and the amplitude at each.

    Samples go to the nearest slot of an even grid: good enough to find a peak, and no more.
    """
    gridded = np.bincount(np.rint((times - times[0]) / step).astype(int), weights=values)
    size = 1 << math.ceil(math.log2(_PADDING * len(gridded)))
    amplitudes = np.abs(np.fft.rfft(gridded, size)) * (2 / len(values))
    return np.arange(len(amplitudes)) * (2 * math.pi / (size * step)), amplitudes
