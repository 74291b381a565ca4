"""A sample's noise, from the samples themselves and not from the lines that fill their gaps."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from .outliers import MAD_TO_STD
from .window import median

#: Gaps recur if a window has so many.
_RECURRING = 4
#: A reading snaps if at least this share of the samples repeat, and as large a share never does.
_SNAPPED = 0.1
#: Of the changes, this share must come in a row. A coarse converter's come one or two at a time.
_IN_A_ROW = 0.8


class Noise(NamedTuple):
    #: The standard deviation of a sample, as successive ones tell it. Vibration adds to it.
    roughness: float
    #: The same while the reading is free, if it snaps to one value at other times; or else 0.
    unsnapped: float
    #: How many slots of the grid a sample fills, on average over the slots. 1 if there is no gap.
    filling: float


def measure_noise(values: Array, places: Array) -> Noise:
    """`places` (n,) are those of the `values` on an even grid."""
    jumps = np.diff(values)
    roughness = MAD_TO_STD * median(np.abs(jumps)) / math.sqrt(2)
    return Noise(roughness, _unsnapped(jumps), _filling(np.diff(places)))


def _unsnapped(jumps: Array) -> float:
    """Many scales show exactly 0 when empty. That says nothing of their noise under a load."""
    moves = jumps != 0
    if moves.mean() > 1 - _SNAPPED:
        return 0.0
    is_free = moves[2:] & moves[1:-1] & moves[:-2]
    if is_free.sum() <= max(_SNAPPED * len(jumps), _IN_A_ROW * moves.sum()):
        return 0.0
    bends = np.diff(jumps)[1:][is_free]
    return MAD_TO_STD * median(np.abs(bends)) / math.sqrt(6)


def _filling(gaps: Array) -> float:
    # One long gap is allowed for while a candidate spans it, and is no habit of the sensor's.
    gaps = np.minimum(gaps, np.sort(gaps)[-min(len(gaps), _RECURRING)])
    filled = (gaps[1:] + gaps[:-1]) / 2
    return float(filled @ filled / filled.sum()) if len(filled) else 1.0
