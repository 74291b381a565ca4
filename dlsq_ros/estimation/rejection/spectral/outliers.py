"""Finds wild samples: at once as they come, and again with hindsight."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from .constants import FEWEST_SAMPLES, NEIGHBOURS, SIGMAS
from .window import median

#: A normal distribution's standard deviation over its median absolute deviation.
MAD_TO_STD = 1.4826
#: So many wild samples in a row are outliers on any sensor. One more is a step.
USUAL_BURST = 3


@dataclass(slots=True)
class Timed:
    time: float
    #: The sample as it came, and without its steady tones.
    raw: float
    toneless: float


def usual_jump(values: Array) -> float:
    """The robust deviation of a sample's change, and no less than a coarse sensor's step."""
    jumps = np.abs(np.diff(values))
    moves = jumps[jumps > 0]
    usual = MAD_TO_STD * median(jumps)
    if len(moves) <= FEWEST_SAMPLES:
        return usual
    # A scale that shows exactly zero for half of the time is still noisy under a load.
    in_a_row = jumps[1:-1][(jumps[:-2] > 0) & (jumps[1:-1] > 0) & (jumps[2:] > 0)]
    if len(moves) < len(jumps) and len(in_a_row) > len(moves) / 2:
        usual = max(usual, median(in_a_row))
    return max(usual, float(moves.min()))


def find_outliers(values: Array, floor: float, trust_newest: bool) -> Array:
    """Hampel's test, as a mask (n,). Ringing raises its limit, and a step keeps its median."""
    wild = np.zeros(len(values), dtype=bool)
    if len(values) <= NEIGHBOURS:
        return wild
    jump = max(usual_jump(values), floor)
    leaps = np.abs(np.diff(values, prepend=values[0])) > SIGMAS * jump
    if not leaps.any():
        return wild
    suspects = np.flatnonzero(np.convolve(leaps, np.ones(NEIGHBOURS + 1), "same"))
    padded = np.pad(values, NEIGHBOURS, "reflect")
    if trust_newest:  # or a step would count as outliers until it fills half the neighbourhood
        padded[-NEIGHBOURS:] = values[-1]
    around = padded[suspects[:, None] + np.arange(2 * NEIGHBOURS + 1)]
    distances = np.abs(around - np.sort(around)[:, NEIGHBOURS, None])
    spread = np.maximum(MAD_TO_STD * np.sort(distances)[:, NEIGHBOURS], jump)
    wild[suspects] = distances[:, NEIGHBOURS] > SIGMAS * spread
    return wild


class Gate:
    """Holds back samples that leap, until the signal returns or stays away too long for chance."""

    def __init__(self) -> None:
        self.held: list[Timed] = []
        self._last = self._jump = 0.0
        self._least_jump = math.inf
        self._longest_burst = 0

    def adjust(
        self, values: Array, floor: float, wild_share: float, samples_a_value: int = 1
    ) -> None:
        """`values` are those so far without their tones, of which that share was wild.

        Each may be the mean of several samples. A burst then spans fewer of them.
        """
        self._last = float(values[-1])
        self._least_jump = max(usual_jump(values), floor)
        # As long a run of outliers comes by chance as seldom as noise passes SIGMAS.
        chance = min(max(wild_share, 1e-9), 0.5)
        by_chance = int(-(SIGMAS**2) / 2 / math.log(chance))
        least = math.ceil(USUAL_BURST / samples_a_value)
        self._longest_burst = min(max(least, by_chance), NEIGHBOURS)

    def admit(self, sample: Timed) -> list[Timed]:
        """The samples that may pass now, in their order."""
        jump = abs(sample.toneless - self._last)
        if jump <= SIGMAS * self._jump or jump <= SIGMAS * self._least_jump:
            passed = [sample]
        elif len(self.held) < self._longest_burst:
            self.held.append(sample)
            return []
        else:
            passed = [*self.held, sample]
            jump = abs(sample.toneless - passed[-2].toneless)
        self.held = []
        self._jump += (jump - self._jump) / NEIGHBOURS
        self._last = sample.toneless
        return passed
