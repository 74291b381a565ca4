"""How far a fitted level can be trusted, when the noise need not be white."""

import numpy as np

from ...arrays import Array
from .sinusoids import Fit

_BLOCKS = 16
#: A tone that explains less than this many times the slow noise's density may be that noise.
_CLEAR_OF_SLOW_NOISE = 100.0
_DOUBTFUL_INFLATION = 100.0
_FEWEST_INDEPENDENT = 8
_STRONG = 9.0


def level_variance(fit: Fit) -> tuple[float, bool]:
    """The variance, and whether something too slow for the window blurs the level."""
    count, variance = len(fit.residual), fit.variance
    if (correlation := _correlation_factor(fit.residual)) > 1:
        # Tones fitted to slow noise hide the very part of it that moves the level.
        clear = fit.explained() > _CLEAR_OF_SLOW_NOISE * variance * correlation
        plainer = Fit(fit.samples, fit.omegas[clear])
        variance, correlation = plainer.variance, _correlation_factor(plainer.residual)
    # Less than one cycle of a strong tone fits many other signals just as well.
    unfinished = (fit.omegas < np.pi) & (np.abs(fit.phasors) ** 2 > _STRONG * fit.variance)
    blurred = (
        bool(unfinished.any())
        or fit.inflation > _DOUBTFUL_INFLATION
        or correlation > max(1, count / _FEWEST_INDEPENDENT)
    )
    return variance * fit.inflation * correlation / count, blurred


def _correlation_factor(residual: Array) -> float:
    """By how much slow noise makes a mean vary more than white noise would; 1 if it is white."""
    length = len(residual) // _BLOCKS
    if length < 2:
        return 1.0
    blocks = residual[-_BLOCKS * length :].reshape(_BLOCKS, length).mean(axis=1)
    factor = float(length * np.mean(blocks**2) / np.mean(residual**2))
    if factor < 2.0:  # white noise passes this once in a hundred windows
        return 1.0
    # Blocks that follow each other are worth fewer than their number.
    follow = float(np.clip(blocks[1:] @ blocks[:-1] / (blocks @ blocks), 0.0, 0.8))
    return factor * (1 + follow) / (1 - follow)
