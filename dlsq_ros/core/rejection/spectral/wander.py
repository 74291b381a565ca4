"""Looks for a level that has shifted or sloped inside the window, by too little to be a step."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .noise import Noise
from .sinusoids import Fit

#: What the best shape may explain, in noise densities. Noise does more once in a million windows.
SIGNIFICANT = 36.0

_PARTS = 256
_FEWEST_SAMPLES = 24
# Where a change may begin, in the window's [-1, 1]; closest near the end, where it matters most.
_ONSETS = np.concatenate([np.linspace(-0.9, 0.6, 16), 1 - np.geomspace(0.33, 0.015, 14)])[:, None]


class Wander(NamedTuple):
    #: The level moves by more than white noise would make it, and by more than this noise would.
    suspected: bool = False
    certain: bool = False
    #: Roughly when it shifted, if one shift is all that happened.
    shifted_at: float | None = None


def wander(fit: Fit, grid_step: float) -> Wander:
    times = fit.samples.times
    if len(times) < _FEWEST_SAMPLES:
        return Wander()
    starts = np.unique(np.linspace(0, len(times), _PARTS, endpoint=False).astype(int))
    lengths = np.diff(starts, append=len(times))
    shapes = _shapes(np.add.reduceat(times, starts) / lengths)
    # Only the part of a shape that the fit's own parameters cannot imitate counts.
    overlaps = shapes @ np.add.reduceat(fit.jacobian, starts, axis=1).T
    imitations, sizes = overlaps @ fit.covariance, shapes**2 @ lengths
    novel = np.maximum(sizes - np.sum(imitations * overlaps, axis=1), 1e-6 * sizes + 1e-12)
    pulls = shapes @ np.add.reduceat(fit.residual, starts)
    pulls -= imitations @ (fit.jacobian @ fit.residual)
    best = int(np.argmax(pulls**2 / novel))
    gain = min(pulls[best] ** 2 / novel[best], fit.rss)
    if gain * max(fit.freedom, 1) < SIGNIFICANT * (fit.rss - gain):
        return Wander()
    shape = np.repeat(shapes[best], lengths) - imitations[best] @ fit.jacobian
    rest = fit.residual - pulls[best] / novel[best] * shape
    noise = Noise(times, rest, grid_step, fit.omegas, blind=1)
    shifted_at = float(_ONSETS[best, 0]) if best < len(_ONSETS) and noise.is_white else None
    return Wander(True, gain > SIGNIFICANT * noise.near_zero(), shifted_at)


def _shapes(times: Array) -> Array:
    """From each onset a shift, a ramp that begins and one that ends; then a slope and a bow."""
    since = times - _ONSETS
    return np.vstack([since > 0, np.maximum(since, 0), np.minimum(since, 0), times, times**2])
