"""A plateau's level by generalised least squares, under the noise that recent plateaus had."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array

#: The most samples that a plateau may have. Spectra are taken over twice as many.
MOST_SAMPLES = 160
_PERIOD = 2 * MOST_SAMPLES
#: In cycles a plateau: how far each spectrum is smoothed, and one that must stand alone.
_SMOOTHING = 0.7
_SMOOTHING_ALONE = 2.0
#: In cycles a plateau. The noise below this tells how large the level's own error is.
_LOW_BAND = 5.0
#: The share of a plateau, at each end, where some of the coming or going may be left.
_FRINGE = 0.05


def residual_spectrum(load: Array, design: Array, least_noise: float) -> Array:
    """(MOST_SAMPLES + 1,): the power of what the fit leaves, from zero to half the sample rate."""
    count = len(load)
    taper = np.sin(np.pi * (np.arange(count) + 0.5) / count)
    basis = np.linalg.qr(design * taper[:, None])[0]
    tapered = (load - load[0]) * taper
    residual = tapered - basis @ (basis.T @ tapered)
    powers = np.abs(np.fft.rfft(np.vstack([residual, basis.T * taper]), _PERIOD)) ** 2
    powers /= taper @ taper
    # The fit takes the noise near its own frequencies with it. This is the share that it leaves.
    left = np.maximum(1 - powers[1:].sum(axis=0), 1e-3)
    spectrum = _smoothed(powers[0], _SMOOTHING, count) / _smoothed(left, _SMOOTHING, count)
    floored: Array = spectrum + least_noise**2
    return floored


def fit_level(load: Array, design: Array, spectra: Sequence[Array]) -> tuple[float, float]:
    """The level and its standard error. The last of `spectra` is this plateau's own.

    With X the design and C the noise's covariance, the level is w . load, where
    w = C^-1 X (X' C^-1 X)^-1 e1. Its variance is w' C w.
    """
    count = len(load)
    stacked = np.array(spectra)
    usual = _usual_spectrum(stacked, count)
    covariance = _covariance(usual, count)
    weighted = np.linalg.solve(covariance, design)
    weights = weighted @ np.linalg.lstsq(design.T @ weighted, np.eye(design.shape[1])[0], 1e-13)[0]

    low = slice(math.ceil(_LOW_BAND * _PERIOD / count))
    loudness = np.mean(stacked[:, low] / usual[low], axis=1).tolist()
    scale = max(loudness[-1], sorted(loudness)[len(loudness) // 2], 1.0)
    # A spectrum from few plateaus is itself uncertain, as a variance is in Student's t.
    widening = 1 + 0.5 / len(spectra)
    std = widening * math.sqrt(scale * (weights @ covariance @ weights))
    return float(load[0] + weights @ (load - load[0])), std


def _usual_spectrum(spectra: Array, count: int) -> Array:
    """A geometric mean, so that one restless item counts little.

    One plateau can seem quiet at low frequencies by chance, so at first it is drawn towards white.
    """
    usual = np.exp(np.log(spectra).mean(axis=0))
    white = np.sort(usual)[len(usual) // 4] / len(spectra) ** 2
    smoothed = _smoothed(usual, _SMOOTHING_ALONE / len(spectra), count)
    floored: Array = np.maximum(smoothed, max(white, 1e-9 * usual.max()))
    return floored


def _covariance(spectrum: Array, count: int) -> Array:
    """(count, count), of noise with this spectrum, and with up to as much again at the two ends."""
    steps = np.arange(count)
    autocovariance = np.fft.irfft(spectrum)
    covariance: Array = autocovariance[np.abs(steps[:, None] - steps)]
    from_an_end = np.minimum(steps, steps[::-1])
    covariance[steps, steps] *= 1 + np.exp(-from_an_end / (_FRINGE * count))
    return covariance


def _smoothed(spectrum: Array, cycles: float, count: int) -> Array:
    """By a Gaussian of so many cycles a plateau. A spectrum is even about both of its ends."""
    width = cycles * _PERIOD / count
    reach = min(math.ceil(4 * width), MOST_SAMPLES)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    mirrored = np.concatenate([spectrum[reach:0:-1], spectrum, spectrum[-2 : -reach - 2 : -1]])
    return np.convolve(mirrored, bell / bell.sum(), mode="valid")
