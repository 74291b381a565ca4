"""One window's samples to a judge: without their outliers, and on an even grid."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from .constants import FEWEST_SAMPLES, SIGMAS
from .judge import Judge
from .outliers import MAD_TO_STD, find_outliers
from .tones import Tones
from .window import median, usual_step

#: A time, the sample, and the sample without its tones.
Timed = Sequence[float]


class Review:
    """`times` (n,) rise. `seconds` is the full window's length, and `motion` in rad/s or 0.

    A `vetted` newest sample is known to be no outlier.
    """

    def __init__(
        self, times: Array, values: Array, tones: Tones, seconds: float, motion: float, vetted: bool
    ) -> None:
        toneless = values - tones.over(times)
        self.outliers = find_outliers(toneless, SIGMAS * tones.rounding, vetted)
        self.step = step = usual_step(times)
        times, values, self.toneless = (one[~self.outliers] for one in (times, values, toneless))
        self._last: Timed = float(times[-1]), float(values[-1]), float(self.toneless[-1])
        #: The deviation of a sample without its tones.
        self.scatter = MAD_TO_STD * median(np.abs(self.toneless - median(self.toneless)))
        slots = np.maximum(1, np.diff(times) / step + 0.25).astype(int)
        places = np.append(0, np.cumsum(slots))
        grid = np.arange(places[-1] + 1)
        signals = np.array([np.interp(grid, places, one) for one in (values, self.toneless)])
        self._room = len(grid) // 2 + FEWEST_SAMPLES
        period = math.tau / (motion * step) if motion else 0.0
        self.judge = Judge(signals, tones, step, seconds / step, period, self._room)

    def append(self, sample: Timed) -> int:
        """Returns the slots that it takes, or 0 if there is no room.

        Jitter moves no sample and drops none. A gap is bridged by a straight line.
        """
        (time, raw, toneless), (then, last_raw, last_toneless) = sample, self._last
        slots = int((time - then) / self.step + 0.25) or 1
        self._last, self._room = sample, self._room - slots
        if self._room < 0:
            return 0
        for back in range(slots - 1, 0, -1):
            share = back / slots
            self.judge.append(
                raw + share * (last_raw - raw), toneless + share * (last_toneless - toneless)
            )
        self.judge.append(raw, toneless)
        return slots
