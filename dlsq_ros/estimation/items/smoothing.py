"""Chooses how much to smooth the load before it is compared with the threshold.

No load is less than an empty scale. So how far the smoothed load swings below empty shows how far
ringing, hum and noise also swing it above, whatever their frequencies.
"""

import math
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


def quietening_kernel(
    load: Array, allowed: float, ringing: complex, longest: float, shortest_gap: float
) -> Array:
    """The shortest kernel after which the load, counted from empty, never falls below -`allowed`.

    If none of up to `longest` samples does that, it is the shortest that comes near the best.
    `ringing` is the scale's pole, for one sample; 0 if that is not known.
    """
    least_undershoot = -np.convolve(load, LIGHTEST, mode="valid").min()
    if least_undershoot <= allowed:
        return LIGHTEST
    tried = [(least_undershoot, LIGHTEST)]
    gap_at = _deepest_gap(load, allowed, shortest_gap)
    for kernel in _kernels(ringing):
        if len(kernel) > min(longest, len(load) / 2):
            break
        smoothed = np.convolve(load, kernel, mode="valid")
        if gap_at is not None and _bridges(smoothed, gap_at, len(kernel), allowed):
            continue
        if (undershoot := -smoothed.min()) <= allowed:
            return kernel
        tried.append((undershoot, kernel))
        least_undershoot = min(least_undershoot, undershoot)
    return next(kernel for undershoot, kernel in tried if undershoot <= 1.5 * least_undershoot)


def _deepest_gap(load: Array, allowed: float, shortest: float) -> int | None:
    """Where the load swings lowest, an item has just left, unless that is only a brief dip."""
    at = int(np.argmin(load))
    loaded = np.r_[-1, np.flatnonzero(load > allowed), len(load)]
    after = loaded.searchsorted(at)
    return at if loaded[after] - loaded[after - 1] > shortest else None


def _bridges(smoothed: Array, gap_at: int, length: int, allowed: float) -> bool:
    """Whether a kernel of this length has joined the items on the two sides of a gap."""
    is_too_soon_to_tell = gap_at + length // 2 >= len(smoothed)
    around = smoothed[max(0, gap_at - length) : gap_at + length]
    return not is_too_soon_to_tell and around.min() > allowed


def _kernels(ringing: complex) -> list[Array]:
    """Shortest first. With a notch, a kernel needs half a swing where a Hann mean needs two."""
    kernels = [hann(length) for length in _HANN_LENGTHS[1:]]
    if ringing:
        notch = _notch(ringing)
        kernels += [np.convolve(hann(length), notch) for length in _HANN_LENGTHS[:8]]
    return sorted(kernels, key=len)


def _notch(pole: complex) -> Array:
    """Three taps, a quarter of a swing apart, that sum to 1 and cancel this mode."""
    lag = max(1, round(math.pi / 2 / abs(np.angle(pole))))
    root = pole**lag
    taps = np.zeros(2 * lag + 1)
    taps[::lag] = 1.0, -2 * root.real, abs(root) ** 2
    notch: Array = taps / taps.sum()
    return notch
