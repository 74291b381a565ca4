"""Drops readings that now and then belong to something else: another channel, an echo, a flip.

No single reading shows that, but the sensor's past excursions say which leaps to distrust. Such a
leap is held back. It is dropped if the signal returns, and let through if it outlasts them. A
sensor that has made no excursion is never delayed.
"""

import math
from collections.abc import Callable

import numpy as np

from ..core.arrays import Array
from ..timing.gate import Timed
from .calibration import Calibration
from .excursions import Excursions, Wait
from .runs import NEAR, Runs, has_leaps
from .screen import FLEETING_SAMPLES, TWO_SOURCES

#: After so many samples with no leap, the readings have only one source.
_CALM = 200
#: For a leap from strays to a new place. The signal has moved meanwhile, or these are strays too.
_AFTER_STRAYS = Wait(FLEETING_SAMPLES, FLEETING_SAMPLES)


class Strays:
    """Works on raw readings. `period` is their turn or 0, and `zero` what an empty scale reads.

    With `flips`, a leap by half a turn is distrusted from the start, as a bearing's is. With
    `passes_spikes`, strays that are rare and short are left to the estimator's own gate.
    """

    def __init__(
        self,
        period: float = 0.0,
        zero: float = 0.0,
        flips: bool = False,
        passes_spikes: bool = False,
    ) -> None:
        self._runs = Runs(period)
        self._excursions = Excursions(self._runs, zero, flips, passes_spikes)
        self._wait = Wait()
        #: The last reading that was let through, and its change from the one before.
        self._kept = math.nan
        self._change = 0.0
        self.held: list[Timed] = []
        self.dropped = 0

    @property
    def doubt(self) -> str:
        return TWO_SOURCES if self._excursions.is_contested else ""

    @property
    def rival(self) -> float:
        """How far off the held readings are, once they may as well be a real step; else 0."""
        if len(self.held) <= max(0, self._wait.sure):
            return 0.0
        return self._runs.apart(self.held[-1].raw, self._kept)

    def admit(self, sample: Timed) -> list[Timed]:
        """The samples that may pass now, in their order."""
        runs = self._runs
        length = runs.add(sample.stamp, sample.raw)
        if length == 2:
            self._excursions.learn()
        if self.held and self._is_back(sample.raw):
            self._drop_the_held()
        if not self.held and not (change := runs.apart(sample.raw, self._kept)) > runs.limit:
            if length > _CALM:
                self._excursions.is_contested = False
            self._keep(sample.raw, change)
            return [sample]
        if length == 1 or not self.held:
            self._begin_a_run(sample)
        self.held.append(sample)
        return self._release() if len(self.held) > self._wait.longest else []

    def _begin_a_run(self, sample: Timed) -> None:
        wait = self._excursions.wait_for(sample.stamp, self._kept, sample.raw, self._change)
        if self.held and self._wait.is_known and not wait.is_known:
            self._drop_the_held()
            wait = max(wait, _AFTER_STRAYS)
        if not self.held:
            self._wait = wait

    def _drop_the_held(self) -> None:
        self.dropped += len(self.held)
        self.held = []

    def _release(self) -> list[Timed]:
        """The signal has really moved. If it clearly rests somewhere, strays are still dropped."""
        apart = self._runs.apart
        held = self.held
        by_offset = sorted(held, key=lambda one: self._runs.offset(one.raw, held[0].raw))
        middle = by_offset[len(held) // 2].raw
        distances = [apart(one.raw, middle) for one in held]
        passed = held
        if 2 * sum(distance <= self._runs.limit for distance in distances) > len(held):
            far = max(NEAR * apart(middle, self._kept), 2 * self._runs.limit)
            passed = [one for one, distance in zip(held, distances, strict=True) if distance < far]
        self.dropped += len(held) - len(passed)
        self.held = []
        for sample in passed:
            self._keep(sample.raw, apart(sample.raw, self._kept))
        return passed

    def _keep(self, value: float, change: float) -> None:
        self._kept = value
        self._change = change
        self._runs.note_change(change, value)

    def _is_back(self, value: float) -> bool:
        apart = self._runs.apart
        reach = min(apart(one.raw, self._kept) for one in (self.held[0], self.held[-1]))
        return apart(value, self._kept) < NEAR * reach


def strays_of(calibration: Calibration, is_bearing: bool = False, moves: bool = False) -> Strays:
    """A level that moves is carried across a spike by its estimator, but grows old in a gap."""
    period = calibration.period or is_bearing * math.tau / abs(calibration.scale)
    return Strays(period, -calibration.offset / calibration.scale, is_bearing, passes_spikes=moves)


def find_strays(stamps: Array, values: Array, new_strays: Callable[[], Strays] = Strays) -> Array:
    """A mask (n,) of those in a recording. It is read both ways, to find the first ones too."""
    if not has_leaps(values):
        return np.zeros(len(values), dtype=bool)
    forwards = _dropped_by(new_strays(), stamps, values)
    return forwards | _dropped_by(new_strays(), -stamps[::-1], values[::-1])[::-1]


def _dropped_by(strays: Strays, stamps: Array, values: Array) -> Array:
    is_dropped = np.ones(len(values), dtype=bool)
    for number, (stamp, value) in enumerate(zip(stamps.tolist(), values.tolist(), strict=True)):
        for kept in strays.admit(Timed(number, stamp, value)):
            is_dropped[int(kept.arrival)] = False
    is_dropped[len(values) - len(strays.held) :] = False
    return is_dropped
