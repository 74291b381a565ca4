"""One window's samples, without their outliers and on an even grid, ready for verdicts."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from . import bank
from .backtest import backtest
from .constants import FEWEST_SAMPLES, REST, SIGMAS
from .noise import measure_noise
from .outliers import MAD_TO_STD, Timed, find_outliers
from .resting import Rests, find_rests
from .sums import RunningSums
from .tones import Tones
from .verdict import Verdict, reach_verdict
from .window import median, usual_step

#: A step between samples takes one more slot of the grid only from this share of it on.
_NEXT_SLOT = 0.75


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
        self._last = Timed(float(times[-1]), float(values[-1]), float(self.toneless[-1]))
        #: The deviation of a sample without its tones.
        self.scatter = MAD_TO_STD * median(np.abs(self.toneless - median(self.toneless)))

        places = _places_on_a_grid(times, step)
        slots = np.arange(places[-1] + 1)
        raw, toneless = (np.interp(slots, places, one) for one in (values, self.toneless))
        self._room = len(raw) // 2 + FEWEST_SAMPLES
        self._sums = RunningSums(raw, toneless, self._room)
        period = math.tau / (motion * step) if motion else 0.0
        scales = bank.Scales(step, seconds / step, period, rest=REST * seconds / step)
        rests = None if motion or tones.exact else with_rests(None, raw, toneless, tones, scales)
        followed = rests if rests and rests.is_certain else None
        if followed:
            scales = scales._replace(rest=min(scales.rest, followed.usual_length / 2))
            steady = () if followed.are_tones_false else tones.steady
            tones = replace(tones, calm=False, steady=steady)
        self._bank = bank.choose(self._sums, tones, scales, followed)
        noise = measure_noise(self.toneless, places)
        self.record = backtest(self._bank, self._sums, tones, scales, noise, rests)
        #: For how many samples a load usually rests, if it keeps coming to rest; otherwise 0.
        self.rhythm = followed.usual_length if followed and followed.keep_coming else 0.0
        #: Whether the signal is a load that keeps coming to rest, with no real tones beside that.
        self.has_only_moves = bool(self.rhythm and not tones.steady)
        #: The samples that the usual winner reaches back over.
        self.usual_length = int(self._bank.filters.lengths[self.record.usual_winner])

    def verdict(self) -> Verdict:
        return reach_verdict(self._bank, self._sums, self.record)

    def append(self, sample: Timed) -> int:
        """Returns the slots that it takes, or 0 if there is no room.

        Jitter moves no sample and drops none. A gap is bridged by a straight line.
        """
        slots = int((sample.time - self._last.time) / self.step + (1 - _NEXT_SLOT)) or 1
        self._room -= slots
        if self._room < 0:
            return 0
        if slots > 1:
            self._bridge(self._last, sample, slots)
        self._sums.append(sample.raw, sample.toneless)
        self._last = sample
        return slots

    def _bridge(self, last: Timed, sample: Timed, slots: int) -> None:
        for back in range(slots - 1, 0, -1):
            share = back / slots
            raw = sample.raw + share * (last.raw - sample.raw)
            toneless = sample.toneless + share * (last.toneless - sample.toneless)
            self._sums.append(raw, toneless)


def with_rests(
    rests: None, raw: Array, toneless: Array, tones: Tones, scales: bank.Scales
) -> Rests | None:
    """A load that rests at one level after another swings too, and is to be followed."""
    return find_rests(raw, toneless, tones, scales.window)


def _places_on_a_grid(times: Array, step: float) -> Array:
    slots = np.maximum(1, np.diff(times) / step + (1 - _NEXT_SLOT)).astype(int)
    return np.append(0, np.cumsum(slots))
