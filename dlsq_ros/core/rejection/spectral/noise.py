"""The spectrum of what a fit leaves over, when that need not be white noise."""

import math

import numpy as np

from ...arrays import Array
from .spectrum import amplitude_spectrum

#: (bins, ratio): the mean of white noise's slowest bins passes the ratio once in a thousand times.
_WHITE = ((6, 2.8), (16, 2.0), (48, 1.55))
_FEWEST_BINS = 12
_BINS_MODELLED = 96
_NEIGHBOURS = 12
#: Noise near a frequency that is less than this many times the average counts as average.
_CLEARLY_LOUDER = 3.0
# The candidates for the slow noise: its corner in bins, and its height over the white floor.
_CORNERS, _HEIGHTS = (
    one.reshape(-1, 1) for one in np.meshgrid(np.geomspace(0.7, 90, 12), np.geomspace(1, 1e6, 13))
)


class Noise:
    """Densities are in units of variance, so that white noise has its variance everywhere.

    `times` (n,) span [-1, 1], so a bin, one cycle a window, is pi radians per unit. The bins of
    the fitted `omegas`, and the first `blind` ones, are empty by construction and are skipped.
    """

    def __init__(
        self, times: Array, residual: Array, step: float, omegas: Array, blind: int = 0
    ) -> None:
        self.variance = max(float(np.mean(residual**2)), 1e-300)
        grid, amplitudes = amplitude_spectrum(times, residual, step)
        bins = np.arange(1 + blind, int(grid[-1] / math.pi))
        for omega in omegas:
            bins = bins[np.abs(bins - omega / math.pi) > 0.8]
        self._bins = bins
        slots = np.rint(bins * math.pi / grid[1]).astype(int)
        self._powers = len(times) * amplitudes[slots] ** 2 / (4 * self.variance)
        self.is_white = len(bins) < _FEWEST_BINS or all(
            self._powers[:count].mean() < ratio for count, ratio in _WHITE
        )
        self._weights = np.zeros(0) if self.is_white else self._weigh_candidates()

    def near_zero(self) -> float:
        """The density that a mean over the window sees."""
        return self.variance * self._slow(0.3)

    def near(self, omega: float) -> float:
        """The density that a tone at `omega` must stand out from."""
        nearest = int(self._bins.searchsorted(omega / math.pi))
        around = self._powers[max(0, nearest - _NEIGHBOURS) : nearest + _NEIGHBOURS]
        local = float(np.median(around)) / math.log(2) if len(around) >= _FEWEST_BINS else 0.0
        loudest = max(local, self._slow(omega / math.pi))
        return self.variance * (loudest if loudest > _CLEARLY_LOUDER else 1.0)

    def _slow(self, at_bin: float) -> float:
        if self.is_white:
            return 1.0
        return max(1.0, float(self._weights @ _shapes(np.array([at_bin]))[:, 0]))

    def _weigh_candidates(self) -> Array:
        """Each candidate's best scale times its probability, by Whittle's likelihood."""
        shapes, powers = _shapes(self._bins[:_BINS_MODELLED]), self._powers[:_BINS_MODELLED]
        scales = np.maximum(np.mean(powers / shapes, axis=1), 1e-300)
        likelihoods = -len(powers) * np.log(scales) - np.log(shapes).sum(axis=1)
        chances = np.exp(likelihoods - likelihoods.max())
        return scales * chances / chances.sum()


def _shapes(bins: Array) -> Array:
    """(candidates, bins): white noise plus noise that has passed a first-order low-pass."""
    return 1 + _HEIGHTS / (1 + (bins / _CORNERS) ** 2)
