"""Samples to blocks: Hann means of [H | z], each overlapping the last by half."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import LARGEST, Array

#: Seconds from one block to the next. Whatever aliases to a constant is a zero of the Hann mean.
_HOP = 0.25
#: A slow sensor gets a longer hop, of so many samples.
_SAMPLES_A_HOP = 2.5
#: The hop follows the sensor's rate once it is off by this factor.
_HOP_TOLERANCE = 1.5
#: The rate is judged by the median of at least so many intervals.
_INTERVALS = 5
#: A sample further than this from its block's median, in median deviations, is a spike.
_SPIKE = 12.0
#: A block with fewer samples cannot tell a spike from the rest.
_FEWEST_TO_SCREEN = 8
#: A block's scatter is measured in so many bands.
_PROBES = 5
#: If a reading repeats in more than this share of samples, a mean does not remove its rounding.
_STUCK = 0.8
_NEVER_CHANGED = 10.0


class Block(NamedTuple):
    #: When it ends.
    time: float
    #: [H | z], (r, m + 1).
    mean: Array
    #: The same mean of a band just above, (r, m + 1). It has as much white noise, and no motion.
    probe: Array
    #: (r, m + 1, m + 1). A square root of the covariance of [H | z] about that mean and its slope.
    inside: Array
    #: (r,). The mean square of the residuals in several such bands.
    scatter: Array
    #: (r,). The error of a reading that stays on one value of its last digit; else zero.
    rounding: Array
    #: Whether it is one hop after the block before.
    follows: bool


class Blocks:
    def __init__(self) -> None:
        self._stamps: list[Array] = []
        self._samples: list[Array] = []
        self._hop = _HOP
        self._start = self._newest = -np.inf
        self._follows = False
        #: The least change that each reading has shown.
        self._resolution = np.array(np.inf)

    def add(self, stamps: Array, samples: Array) -> None:
        """Take `samples` (n, r, m + 1) of [H | z], in the order of their `stamps` (n,)."""
        if not len(stamps):
            return
        if stamps[0] < self._newest - self._hop:  # the sensor's clock has jumped back
            self._stamps, self._samples = [], []
        if not self._stamps:
            self._start, self._follows = float(stamps[0]), False
        self._stamps.append(stamps)
        self._samples.append(samples)
        self._newest = float(stamps[-1])

    def take(self, estimate: Array) -> Block | None:
        """The next complete block. Spikes and scatter are measured from `estimate` (m,)."""
        while self._stamps and self._newest >= self._start + 2 * self._hop:
            stamps, samples = np.concatenate(self._stamps), np.concatenate(self._samples)
            self._stamps, self._samples = [stamps], [samples]
            if len(stamps) <= _INTERVALS:
                return None
            if self._follow_rate(stamps):
                continue
            block = self._block(stamps, samples, estimate)
            self._advance(stamps, samples, is_unbroken=block is not None)
            if block is not None:
                return block
        return None

    def _follow_rate(self, stamps: Array) -> bool:
        """Returns whether the hop has changed."""
        count = max(_INTERVALS + 1, int(np.searchsorted(stamps, self._start + 2 * self._hop)))
        hop = max(_HOP, _SAMPLES_A_HOP * float(_median(np.diff(stamps[:count]))))
        if 1 / _HOP_TOLERANCE < hop / self._hop < _HOP_TOLERANCE:
            return False
        self._hop, self._follows = hop, False
        return True

    def _block(self, stamps: Array, samples: Array, estimate: Array) -> Block | None:
        phase = (stamps - self._start) / (2 * self._hop)
        is_sound = (np.abs(samples) < LARGEST).all(axis=(1, 2))
        is_used = (phase > 0) & (phase < 1) & is_sound
        phase, samples = phase[is_used], samples[is_used]
        if len(phase) < 2 or np.ptp(phase) < 0.4:
            return None
        hann = np.sin(np.pi * phase) ** 2
        residuals = samples[:, :, -1] - samples[:, :, :-1] @ estimate
        if len(phase) >= _FEWEST_TO_SCREEN:
            hann *= ~_spikes(residuals)
        if hann.sum() < 0.5:
            return None
        hann /= hann.sum()
        probes = _probes(phase, hann)
        mean, probe = np.tensordot([hann, probes[0]], samples, 1)
        scatter = np.mean((probes @ residuals) ** 2, axis=0)
        inside = _inside(phase, hann, samples - mean)
        rounding = self._rounding(samples[:, :, -1])
        return Block(
            self._start + 2 * self._hop, mean, probe, inside, scatter, rounding, self._follows
        )

    def _rounding(self, readings: Array) -> Array:
        changes = np.abs(np.diff(readings, axis=0))
        least = np.where(changes > 0, changes, np.inf).min(axis=0)
        self._resolution = np.minimum(self._resolution, least)
        is_stuck = np.mean(changes == 0, axis=0) > _STUCK
        rounding = np.where(is_stuck, self._resolution / np.sqrt(12), 0.0)
        # A reading that has never changed may be dead, so beside live ones it counts for little.
        spread = np.ptp(readings, axis=0).max()
        return np.where(np.isfinite(rounding), rounding, _NEVER_CHANGED * spread)

    def _advance(self, stamps: Array, samples: Array, is_unbroken: bool) -> None:
        self._start += self._hop
        first = min(int(np.searchsorted(stamps, self._start)), len(stamps) - 1)
        self._stamps, self._samples = [stamps[first:]], [samples[first:]]
        self._follows = is_unbroken
        if stamps[first] > self._start + self._hop:  # a pause
            self._start, self._follows = float(stamps[first]), False


def _spikes(residuals: Array) -> Array:
    """Which samples (n,) stand out in any row of `residuals` (n, r)."""
    deviation = np.abs(residuals - _median(residuals))
    usual = _median(deviation)
    # With no scatter at all, a change is the last digit's, and no spike.
    return ((deviation > _SPIKE * usual) & (usual > 0)).any(axis=1)


def _probes(phase: Array, hann: Array) -> Array:
    """(k, n). Weights that pass as much white noise as `hann` does, and nothing of a parabola.

    They are `hann` times orthogonal polynomials, from the third degree up.
    """
    root = np.sqrt(hann)
    degrees = min(3 + _PROBES, int(np.count_nonzero(hann)))
    if degrees < 2:
        return np.zeros((1, len(hann)))
    polynomials = np.linalg.qr(root[:, None] * np.vander(phase - 0.5, degrees, True))[0]
    weights = root * polynomials.T[min(3, degrees - 1) :]
    return weights * np.sqrt((hann @ hann) / np.sum(weights**2, axis=1, keepdims=True))


def _inside(phase: Array, hann: Array, deviations: Array) -> Array:
    centred = phase - hann @ phase
    slope = np.tensordot(hann * centred, deviations, 1) / max(hann @ centred**2, 1e-12)
    weighted = (deviations - centred[:, None, None] * slope) * np.sqrt(hann)[:, None, None]
    size = deviations.shape[2]
    triangles = np.zeros((deviations.shape[1], size, size))
    for at, triangle in enumerate(triangles):
        triangle[: len(phase)] = np.linalg.qr(weighted[:, at], mode="r")
    return triangles


def _median(values: Array) -> Array:
    """Along the first axis; the upper of two middle values. np.median takes five times as long."""
    middle = len(values) // 2
    return np.partition(values, middle, axis=0)[middle]
