"""Ringing and hum as damped sinusoids: x[k] = level + sum of Re(a p^k), over the poles p."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array

NO_POLES: Array = np.zeros(0, complex)
TWO_SWINGS = 4 * np.pi

#: Real dimensions: a sinusoid takes two.
_MOST_MODES = 8
_WIDEST = 40
#: A mode must have this many times the median power, of which noise alone seldom has a third.
_ABOVE_NOISE = 12.0
#: Time constants after which a mode has died out.
_DIED_OUT = 8.0


def find_poles(stretches: Sequence[Array]) -> Array:
    """Those that the stretches share, one of each conjugate pair, by ESPRIT.

    See Roy and Kailath, IEEE Trans. ASSP 37(7), 1989. Each stretch has a level of its own, and
    is NaN where samples are missing.
    """
    width = min(_WIDEST, len(stretches[-1]) // 2)
    if width < 5:
        return NO_POLES
    samples = np.concatenate(stretches)
    ends = np.cumsum([len(one) for one in stretches])
    firsts = np.arange(len(samples))
    firsts = firsts[firsts + width <= ends[np.searchsorted(ends, firsts, side="right")]]
    windows = samples[firsts[:, None] + np.arange(width)]
    means = windows.mean(axis=1, keepdims=True)
    windows = (windows - means)[np.isfinite(means[:, 0])]
    if len(windows) < width:
        return NO_POLES

    powers, shapes = np.linalg.eigh(windows.T @ windows)
    noise = max(powers[width // 2], 1e-12 * powers[-1])
    count = min(int(np.sum(powers > _ABOVE_NOISE * noise)), _MOST_MODES)
    if not count:
        return NO_POLES
    # With the constant, these shapes span the signal, and a shift by one sample stays in the span.
    span = np.column_stack([np.full(width, width**-0.5), shapes[:, -count:]])
    shift = np.linalg.lstsq(span[:-1], span[1:], rcond=None)[0]
    poles = np.linalg.eigvals(shift[1:, 1:]).astype(complex)
    poles = poles[(poles.imag >= 0) & (np.abs(poles) > 0.1)]
    stable: Array = poles / np.maximum(np.abs(poles), 1.0)
    return stable


def resolved(poles: Array, count: int) -> Array:
    """Those that swing or die away within `count` samples. A slower one would pass for a level."""
    kept: Array = poles[np.abs(np.log(poles)) * count > 2 * np.pi]
    return kept


def self_evident(poles: Array, count: int) -> Array:
    """Those that one plateau of `count` samples can vouch for: they swing twice, or die out.

    A slower one could be fitted to any hump.
    """
    exponents = np.log(poles) * count
    kept: Array = poles[(exponents.imag > TWO_SWINGS) | (exponents.real < -_DIED_OUT)]
    return kept


def strongest(load: Array, poles: Array) -> complex:
    """The pole of the sinusoid with the most power; 0 if there is none."""
    poles = poles[poles.imag > 0]
    if not len(poles):
        return 0j
    waves = _waves(poles, len(load))
    amplitudes = np.abs((load - load.mean()) @ waves) / np.linalg.norm(waves, axis=0)
    return complex(poles[np.argmax(amplitudes)])


def design_matrix(poles: Array, count: int, uncertain: bool = False) -> Array:
    """(count, k): a column of ones, and then the modes.

    If the poles are `uncertain`, so that they must be fitted too, also each mode's derivative.
    """
    waves = _waves(poles, count)
    columns = [np.ones((count, 1)), waves.real, waves.imag[:, poles.imag > 0]]
    if uncertain:
        columns += [modes * np.linspace(0, 1, count)[:, None] for modes in columns[1:]]
    return np.concatenate(columns, axis=1)


def filled(load: Array, poles: Array) -> Array:
    """With each NaN replaced by what a level and these modes predict from the other samples."""
    is_missing = np.isnan(load)
    if not is_missing.any():
        return load
    design = design_matrix(poles, len(load))
    fit = np.linalg.lstsq(design[~is_missing], load[~is_missing], rcond=None)[0]
    return np.where(is_missing, design @ fit, load)


def _waves(poles: Array, count: int) -> Array:
    waves: Array = np.exp(np.arange(count)[:, None] * np.log(poles))
    return waves
