"""No rejection: the level is the latest sample, and its error bar the recent scatter."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from .interface import TOO_FEW, RejectionOptions, Rejector

DRIFTING = "the signal drifts"
_RECENT = 200
_FEWEST_NOISY = 12
_SAMPLES_BETWEEN_REVIEWS = 10
#: So many samples in a row, each this many deviations out, are a new level.
_STEP_SAMPLES = 4
_STEP_SIGMAS = 5.0
#: The most that a parabola may explain, in variances. Noise exceeds it once in ten million.
_TREND = 32.0


@dataclass(frozen=True)
class LatestOptions(RejectionOptions):
    method = "none"

    def build(self) -> Rejector:
        return Latest()


class Latest(Rejector):
    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=_RECENT)
        self._mean = self._scatter = 0.0
        self._far = self._until_review = 0

    def update(self, time: float, value: float) -> None:
        self.level, self.residual = value, value - self._mean
        self._recent.append(value)
        far = not self.doubt and abs(value - self._mean) > _STEP_SIGMAS * self._scatter
        self._far = self._far + 1 if far else 0
        self._until_review -= 1
        if self._far == _STEP_SAMPLES:
            self._recent = deque(list(self._recent)[-_STEP_SAMPLES:], maxlen=_RECENT)
            self._review()
        elif not far and self._until_review <= 0:
            self._review()
        if len(self._recent) > 1:
            # A wild sample is passed on as it is, so the bar must reach back to the others.
            self.level_std = max(self._scatter, abs(value - self._mean) / 4)

    def _review(self) -> None:
        count = len(self._recent)
        self._until_review = _SAMPLES_BETWEEN_REVIEWS if count >= _FEWEST_NOISY else 0
        if min(self._recent) == max(self._recent):
            self._mean = self.level
            self._scatter = 0.0
            self.doubt = "" if count > 1 else TOO_FEW
            return
        values = np.array(self._recent)
        self._mean = float(values.mean())
        values -= self._mean
        total = float(values @ values)
        # Few samples can understate the scatter by chance.
        self._scatter = math.sqrt(total / (count - 1)) * (1 + 4 / count)
        if count < _FEWEST_NOISY:
            self.doubt = TOO_FEW
            return
        slope = np.linspace(-1.0, 1.0, count)
        bow = slope**2 - np.mean(slope**2)
        trend = sum(float(values @ shape) ** 2 / float(shape @ shape) for shape in (slope, bow))
        self.doubt = DRIFTING if trend * (count - 3) > _TREND * (total - trend) else ""
