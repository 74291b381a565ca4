"""Gives a filter's level an error bar, by comparing it with a fit of the same samples.

The paper's observers have no error model, and their innovations do not show how far the level is
off: `gradient` can follow a signal closely with a level that is far from it.
"""

import math

from ..rejection.spectral.constants import DEFAULT_SECONDS
from ..rejection.spectral.estimator import Estimator, SpectralOptions

_SWINGING = "the level still swings"
#: How far the level may stray: in deviations of one sample's noise, as a share of the tones'
#: amplitude, and as a share of itself.
_OF_NOISE = 2.0
_OF_TONES = 0.05
_OF_LEVEL = 1e-4
_BLOCKS_PER_WINDOW = 10


class Audit:
    """`seconds` is the time scale of the filter: a period of the slowest tone it is meant for."""

    def __init__(self, seconds: float) -> None:
        self._fit = Estimator(
            seconds if seconds > DEFAULT_SECONDS else None, SpectralOptions.max_tones
        )
        self._block = max(seconds, DEFAULT_SECONDS) / _BLOCKS_PER_WINDOW
        self._block_start = -math.inf
        self._squares = 0.0
        self._count = 0
        self._earlier_mean_square = 0.0
        self._has_arrived = False

    @property
    def residual(self) -> float:
        return self._fit.residual

    def judge(self, time: float, value: float, level: float) -> tuple[float | None, str]:
        """Take one sample and the filter's level after it. Returns its `level_std` and `doubt`."""
        fit = self._fit
        fit.update(time, value)
        if fit.level_std is None:
            return None, fit.doubt
        if time - self._block_start >= self._block:
            self._earlier_mean_square = self._squares / max(self._count, 1)
            self._block_start = time
            self._squares = 0.0
            self._count = 0
        gap = min(abs(level - fit.level), 1e100)
        self._squares, self._count = self._squares + gap * gap, self._count + 1
        mean_square = (self._squares + 20 * self._earlier_mean_square) / (self._count + 20)
        strays = max(math.sqrt(max(mean_square, self._earlier_mean_square / 2)), gap / 3)
        if self._has_arrived:
            return math.hypot(fit.level_std, strays), ""
        amplitude = sum(tone.amplitude for tone in fit.tones())
        allowed = max(_OF_NOISE * fit.noise, _OF_TONES * amplitude, _OF_LEVEL * abs(fit.level))
        # Once the filter has converged, a later deviation only widens the error bar.
        self._has_arrived = max(strays, fit.level_std) <= allowed + 1e-140
        doubt = "" if self._has_arrived else _SWINGING
        return math.hypot(fit.level_std, strays), doubt
