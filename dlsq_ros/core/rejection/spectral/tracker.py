"""Follows a moving level with a bank of Kalman filters, and uses the one that predicts best."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array

#: The filters' bandwidths, in multiples of `motion`. Each comes with and without acceleration.
_BANDWIDTHS = 0.25 * math.sqrt(2) ** np.arange(16)
#: The check on a filter's lag is the one with acceleration and this many steps more bandwidth.
_STEPS_TO_CHECK = 3
_DIFFUSE = 1e6
_OUTLIER_SIGMAS = 5.0
_LONGEST_BURST = 5
_SHORT_MEMORY = 16
_FEWEST_REMEMBERED = 100
_WARM_UP = 12


class Estimate(NamedTuple):
    """In the signal's unit and seconds."""

    level: float
    std: float
    rate: float
    rate_std: float
    acceleration: float


class Tracker:
    """Time is in units of 1 / `motion`, and variances in units of the sensor's noise.

    So the filters need no tuning: only their bandwidth matters, and the bank covers that.
    """

    def __init__(self, motion: float) -> None:
        self._motion = motion
        count = len(_BANDWIDTHS)
        self._accelerates = np.arange(2 * count) >= count
        self._drive = np.concatenate([_BANDWIDTHS**4, _BANDWIDTHS**6])
        self._states = np.zeros((2 * count, 3))
        self._covariances = np.zeros((2 * count, 3, 3))
        #: Each filter's mean squared surprise, over a long and a short memory.
        self._long, self._short = np.zeros(2 * count), np.zeros(2 * count)
        #: Each filter's estimate of the variance of the sensor's noise.
        self._noises = np.zeros(2 * count)
        self._scored = self._since_start = self._skipped = 0
        self._time = self._usual_step = 0.0
        self._step = math.nan
        self._transition, self._process = np.eye(3), np.zeros((2 * count, 3, 3))
        self.chosen = 2 * count - 1
        #: No noise is taken to be smaller than this.
        self.floor = 0.0

    @property
    def is_warm(self) -> bool:
        return self._since_start >= _WARM_UP // 2 and self._scored >= _WARM_UP

    @property
    def restarted_lately(self) -> bool:
        """Whether it lost the signal too recently for `strain` to say how it is doing."""
        return self._since_start < min(self._scored, _SHORT_MEMORY)

    @property
    def noise(self) -> float:
        return max(math.sqrt(self._noises[self.chosen]), self.floor, 1e-150)

    def strain(self, which: int) -> tuple[float, float]:
        """One filter's mean squared surprise, of late and in the long run."""
        return float(self._short[which]), float(self._long[which])

    def update(self, time: float, value: float) -> None:
        if not self._since_start:
            self._start(time, value)
            return
        self._predict(time)
        surprises = value - self._states[:, 0]
        spreads = self._covariances[:, 0, 0] + 1
        if self.is_warm and self._is_outlier(surprises, spreads):
            self._skipped += 1
            if self._skipped > _LONGEST_BURST:
                self._start(time, value)
            return
        self._skipped = 0
        self._since_start += 1
        gains = self._covariances[:, :, 0] / spreads[:, None]
        self._states += gains * surprises[:, None]
        self._covariances -= gains[:, :, None] * self._covariances[:, None, 0, :]
        if self._since_start > 3:  # the first three only fix the state
            self._score(surprises**2, spreads)

    def estimate(self) -> Estimate:
        level, rate, _ = self._states[self.chosen].tolist()
        count = len(_BANDWIDTHS)
        bandwidth = self.chosen % count
        quicker = self._states[count + min(bandwidth + _STEPS_TO_CHECK, count - 1), 0]
        variances = np.abs(self._covariances[self.chosen].diagonal()).tolist()
        return Estimate(
            level,
            max(self.noise * math.sqrt(variances[0]), abs(float(quicker) - level) / 2.5),
            rate * self._motion,
            self.noise * math.sqrt(variances[1]) * self._motion,
            float(self._states[count + bandwidth, 2]) * self._motion**2,
        )

    def _start(self, time: float, value: float) -> None:
        """Forget the state. What was learnt of the noise and of the best filter still holds."""
        self._time, self._since_start, self._skipped = time, 1, 0
        self._states[:] = value, 0.0, 0.0
        self._covariances[:] = np.diag([1.0, _DIFFUSE, _DIFFUSE])
        self._covariances[~self._accelerates, 2, 2] = 0.0

    def _predict(self, time: float) -> None:
        step, self._time = min((time - self._time) * self._motion, 100.0), time
        if not abs(step - self._step) < 1e-6 * step:
            self._step = step
            usual = self._usual_step or step
            self._usual_step = usual + (min(step, 2 * usual) - usual) / 16
            self._transition = np.array([[1, step, step * step / 2], [0, 1, step], [0, 0, 1]])
            # White noise drives the last state, and is integrated into the others.
            powers = np.add.outer([2, 1, 0], [2, 1, 0]) + 1
            third = step**powers / (powers * np.outer([2, 1, 1], [2, 1, 1]))
            second = np.zeros((3, 3))
            second[:2, :2] = third[1:, 1:]
            shapes = np.where(self._accelerates[:, None, None], third, second)
            self._process = (self._usual_step * self._drive)[:, None, None] * shapes
        self._states = self._states @ self._transition.T
        covariances = self._transition @ self._covariances @ self._transition.T
        self._covariances = (covariances + covariances.swapaxes(1, 2)) / 2 + self._process

    def _is_outlier(self, surprises: Array, spreads: Array) -> bool:
        spread = max(spreads[self.chosen] * self.noise**2, self._short[self.chosen])
        return bool(surprises[self.chosen] ** 2 > _OUTLIER_SIGMAS**2 * spread)

    def _score(self, squares: Array, spreads: Array) -> None:
        self._scored += 1
        memory = min(self._scored, max(_FEWEST_REMEMBERED, math.tau / (self._usual_step or 1.0)))
        self._noises += (squares / spreads - self._noises) / memory
        if spreads.min() > 2 and self._scored > _WARM_UP:
            return  # after a gap or a start every filter guesses, and that ranks none of them
        self._long += (squares - self._long) / memory
        self._short += (squares - self._short) / min(self._scored, _SHORT_MEMORY)
        # The long memory decides, unless a manoeuvre has just left its favourite behind.
        keeping_up = self._short <= 1.5 * self._short.min()
        scores = np.where(keeping_up, self._long, np.inf)
        self.chosen = len(scores) - 1 - int(scores[::-1].argmin())  # the quickest of equals
