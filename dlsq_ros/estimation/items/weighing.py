"""Weighs one stay, with what the recent ones have shown of the scale's ringing and noise."""

import cmath
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from .experience import Experience
from .history import block_means
from .level import MOST_SAMPLES, fit_level, residual_spectrum
from .modes import TWO_SWINGS, design_matrix, filled, strongest
from .rests import Rests
from .travel import Travel, travel_of

#: A level whose standard error is this share of it is no result.
_VAGUEST = 0.1
#: The share of the load below which doubles cannot show noise, once they are squared and summed.
_PRECISION = 1e-7
#: In steps: a block is in a gap if its middle is further than this from any sample.
_BRIDGED = 1.25


class Weighed(NamedTuple):
    estimate: Array
    std_error: Array
    travel: Travel
    #: The watched unknown, counted from empty.
    net_load: float
    #: The discrete-time pole of the dominant mode; 0 if it does not ring.
    ringing: complex
    has_second_load: bool


class Weigher:
    def __init__(self, column: int, above: float) -> None:
        self._column = column
        self._above = above
        #: By the number of samples in a block, as poles and spectra hold for one step only.
        self._experience: dict[int, Experience] = defaultdict(Experience)

    def weigh(self, times: Array, values: Array, empty: float) -> Weighed | None:
        """None if the load never came to rest. `values` are (n, m), and `empty` is no load."""
        if len(times) < 3:
            return None
        block, edges = _even_blocks(times)
        blocks = block_means(times, values, edges)
        load = blocks[:, self._column] - empty
        least_noise = _PRECISION * np.abs(load).max()
        experience = self._experience[block]

        sampled = np.where(_is_in_a_gap(times, edges, block), np.nan, load)
        if (fit := experience.fit(sampled, least_noise)) is None:
            return None
        plateau, poles, is_own = fit
        part = slice(plateau.first, plateau.stop)
        load[part] = resting = filled(sampled[part], poles)
        rests = Rests(load, plateau, poles, lightest=self._above - empty)
        if rests.is_a_hump():
            return None

        ringing = strongest(resting, poles)
        # Within two swings, even a small error of the shared pole would pass for a level.
        is_slow = 0 < abs(cmath.phase(ringing)) * plateau.length < TWO_SWINGS
        design = design_matrix(poles, plateau.length, uncertain=is_own or is_slow)
        if design.shape[1] >= plateau.length - 2:
            return None
        spectrum = residual_spectrum(resting, design, least_noise)
        level, std = fit_level(resting, design, [*experience.spectra, spectrum])
        std *= plateau.length / np.count_nonzero(np.isfinite(sampled[part]))
        if not std < _VAGUEST * level:
            return None
        has_second_load = rests.has_second_load()
        if not has_second_load:
            experience.remember(sampled, fit, spectrum)

        travel = travel_of(blocks[part], step=edges[1] - edges[0])
        estimate, std_error = travel.mean.copy(), travel.std_error.copy()
        estimate[self._column] = empty + level
        std_error[self._column] = math.hypot(std, _rounding_error(values[:, self._column], level))
        return Weighed(estimate, std_error, travel, level, ringing ** (1 / block), has_second_load)


def _even_blocks(times: Array) -> tuple[int, Array]:
    """How many samples make a block, a power of two, and the edges of the blocks."""
    steps = np.sort(np.diff(times))
    regular = steps[np.abs(steps / steps[len(steps) // 2] - 1) < 0.25]
    step = float(np.mean(regular if len(regular) > 0.75 * len(steps) else steps))
    count = round((times[-1] - times[0]) / step) + 1
    block = 2 ** max(0, math.ceil(math.log2(count / MOST_SAMPLES)))
    return block, times[0] + step * (block * np.arange(count // block + 1) - 0.5)


def _is_in_a_gap(times: Array, edges: Array, block: int) -> Array:
    """For each block. A sample or two that are missing are simply bridged."""
    margin = max(0.0, _BRIDGED / block - 0.5) * (edges[1] - edges[0])
    is_empty: Array = times.searchsorted(edges[:-1] - margin) == times.searchsorted(
        edges[1:] + margin
    )
    return is_empty


def _rounding_error(load: Array, level: float) -> float:
    """Readings that mostly repeat are rounded more coarsely than their noise. No mean mends it."""
    steps = np.abs(np.diff(load))
    changes = steps[steps > _PRECISION * level]
    if not 0 < len(changes) < len(steps) / 2 or changes.min() > _VAGUEST * level:
        return 0.0
    return float(changes.min() / math.sqrt(12))
