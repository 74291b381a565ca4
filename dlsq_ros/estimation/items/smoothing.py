"""Chooses how much to smooth the load before it is compared with the threshold.

No load is less than an empty scale. So how far the smoothed load swings below empty shows how far
ringing, hum and noise also swing it above, whatever their frequencies.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from ..core.arrays import Array

_HANN_LENGTHS = (3, 5, 7, 9, 13, 17, 23, 31, 41, 55, 73, 97, 129, 171, 229, 305, 407)


@cache
def hann(length: int) -> Array:
    weights = np.hanning(length + 2)[1:-1]
    normalised: Array = weights / weights.sum()
    return normalised


LIGHTEST = hann(_HANN_LENGTHS[0])


def quietening_kernel(load: Array, allowed: float, longest: float, ringing: complex) -> Array:
    """The shortest kernel after which the load, counted from empty, never falls below -`allowed`.

    If none of up to `longest` samples does that, it is the shortest that comes near the best.
    `ringing` is the scale's pole, for one sample; 0 if that is not known.
    """
    tried: list[tuple[float, Array]] = []
    for kernel in _kernels(ringing):
        if tried and len(kernel) > min(longest, len(load) / 2):
            break
        undershoot = -np.convolve(load, kernel, mode="valid").min()
        if undershoot <= allowed:
            return kernel
        tried.append((undershoot, kernel))
    least = min(undershoot for undershoot, _ in tried)
    return next(kernel for undershoot, kernel in tried if undershoot <= 1.5 * least)


def _kernels(ringing: complex) -> Iterator[Array]:
    """Shortest first. With a notch, a kernel needs half a swing where a Hann mean needs two."""
    yield LIGHTEST
    kernels = [hann(length) for length in _HANN_LENGTHS[1:]]
    if ringing:
        notch = _notch(ringing)
        kernels += [np.convolve(hann(length), notch) for length in _HANN_LENGTHS[:8]]
    yield from sorted(kernels, key=len)


def _notch(pole: complex) -> Array:
    """Three taps, a quarter of a swing apart, that sum to 1 and cancel this mode."""
    lag = max(1, round(math.pi / 2 / abs(np.angle(pole))))
    root = pole**lag
    taps = np.zeros(2 * lag + 1)
    taps[::lag] = 1.0, -2 * root.real, abs(root) ** 2
    notch: Array = taps / taps.sum()
    return notch
