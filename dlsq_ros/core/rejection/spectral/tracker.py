"""Follows a moving level with a bank of Kalman filters, and uses the one that predicts best."""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .filter_bank import ACCELERATION, LEVEL, P00, P11, RATE, FilterBank

#: The filters' bandwidths, in multiples of `motion`. Each comes with and without acceleration.
_BANDWIDTHS = 0.25 * math.sqrt(2) ** np.arange(16)
#: The check on a filter's lag is the one with acceleration and this many steps more bandwidth.
_STEPS_TO_CHECK = 3
_OUTLIER_SIGMAS = 5.0
_LONGEST_BURST = 5
_SHORT_MEMORY = 16
_FEWEST_REMEMBERED = 100
_WARM_UP = 12
#: Hampel's test: a sample is odd if it is so many median deviations from the median of so many.
_ODD_DEVIATIONS, _RECENT = 8.0, 11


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
        self._bank = FilterBank(_BANDWIDTHS)
        #: Each filter's mean squared surprise, over a long and a short memory.
        self._long, self._short = np.zeros(2 * count), np.zeros(2 * count)
        #: Each filter's estimate of the variance of the sensor's noise.
        self._noises = np.zeros(2 * count)
        self._scored = self._since_start = self._skipped = 0
        self._time = self._usual_step = 0.0
        self._step = math.nan
        self._recent: deque[float] = deque(maxlen=_RECENT)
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
        return max(math.sqrt(self._noises.item(self.chosen)), self.floor, 1e-150)

    def strain(self, which: int) -> tuple[float, float]:
        """One filter's mean squared surprise, of late and in the long run."""
        return self._short.item(which), self._long.item(which)

    def update(self, time: float, value: float) -> None:
        self._recent.append(value)
        if len(self._recent) < _RECENT:
            self._bank.start(median(self._recent))  # only to have a level to show
            return
        # Cold filters cannot tell an outlier, and one would spoil their scores for minutes.
        if not self.is_warm and self._is_odd(value):
            return
        if not self._since_start:
            self._start(time, value)
            return
        self._keep_pace(time)
        surprises, spreads = self._bank.predict(value)
        if self.is_warm and self._is_outlier(surprises, spreads):
            self._skipped += 1
            if self._skipped > _LONGEST_BURST and not self._is_odd(value):
                self._start(time, value)
            return
        self._skipped = 0
        self._since_start += 1
        self._bank.correct(surprises, spreads)
        if self._since_start > 3:  # the first three only fix the state
            self._score(surprises * surprises, spreads)

    def estimate(self) -> Estimate:
        table, count, noise = self._bank.table, len(_BANDWIDTHS), self.noise
        chosen, bandwidth = table[:, self.chosen].tolist(), self.chosen % count
        quicker = table.item(LEVEL, count + min(bandwidth + _STEPS_TO_CHECK, count - 1))
        return Estimate(
            chosen[LEVEL],
            max(noise * math.sqrt(abs(chosen[P00])), abs(quicker - chosen[LEVEL]) / 2.5),
            chosen[RATE] * self._motion,
            noise * math.sqrt(abs(chosen[P11])) * self._motion,
            table.item(ACCELERATION, count + bandwidth) * self._motion**2,
        )

    def _start(self, time: float, value: float) -> None:
        """Forget the state. What was learnt of the noise and of the best filter still holds."""
        self._time, self._since_start, self._skipped = time, 1, 0
        self._bank.start(value)

    def _keep_pace(self, time: float) -> None:
        step, self._time = min((time - self._time) * self._motion, 100.0), time
        usual = self._usual_step or step
        rounding = 2 * math.ulp(time) * self._motion
        if not (abs(step - self._step) <= rounding and abs(step - usual) < 0.01 * step):
            self._step, self._usual_step = step, usual + (min(step, 2 * usual) - usual) / 16
            self._bank.set_step(step, self._usual_step)

    def _is_odd(self, value: float) -> bool:
        middle = median(self._recent)
        deviation = median(abs(one - middle) for one in self._recent)
        return 0 < _ODD_DEVIATIONS * deviation < abs(value - middle)

    def _is_outlier(self, surprises: Array, spreads: Array) -> bool:
        chosen = self.chosen
        spread = max(spreads.item(chosen) * self.noise**2, self._short.item(chosen))
        return abs(surprises.item(chosen)) > _OUTLIER_SIGMAS * math.sqrt(spread)

    def _score(self, squares: Array, spreads: Array) -> None:
        self._scored += 1
        memory = min(self._scored, max(_FEWEST_REMEMBERED, math.tau / (self._usual_step or 1.0)))
        self._noises += (squares / spreads - self._noises) / memory
        if _least(spreads) > 2 and self._scored > _WARM_UP:
            return  # after a gap or a start every filter guesses, and that ranks none of them
        self._long += (squares - self._long) / memory
        self._short += (squares - self._short) / min(self._scored, _SHORT_MEMORY)
        # The long memory decides, unless a manoeuvre has just left its favourite behind.
        keeping_up = 1.5 * _least(self._short)
        self.chosen = _quickest_of_the_best(self._long)
        if self._short.item(self.chosen) > keeping_up:
            scores = np.where(self._short <= keeping_up, self._long, np.inf)
            self.chosen = _quickest_of_the_best(scores)


def _least(values: Array) -> float:
    return float(values[values.argmin()])  # a third of the time of `min`, on every sample


def _quickest_of_the_best(scores: Array) -> int:
    return len(scores) - 1 - int(scores[::-1].argmin())
