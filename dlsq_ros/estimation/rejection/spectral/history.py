"""What each candidate gave at some past moments of the window."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from .constants import BACKTESTS

#: How far back each lies, from 0 to 1. Half of them are in the newest quarter.
MOMENTS = np.linspace(0, 1, BACKTESTS) ** 2
#: The place of the 20th percentile among a candidate's sorted misfits.
QUIET = BACKTESTS // 5
#: A misfit of so many usual errors is a surprise.
SURPRISING = 10.0
#: A short candidate that is this many usual errors from the level has seen something new.
UNORDINARY = 4.0


@dataclass(frozen=True)
class History:
    #: Both are (K, BACKTESTS), newest first.
    levels: Array
    misfits: Array

    @cached_property
    def ranked(self) -> Array:
        return np.sort(self.misfits)

    @property
    def quiet(self) -> Array:
        """(K,): the 20th percentile of each one's misfit. `median` is alike."""
        return self.ranked[:, QUIET]

    @property
    def median(self) -> Array:
        return self.ranked[:, BACKTESTS // 2]


class Habits(NamedTuple):
    """What a history says of each candidate, (K,)."""

    #: The error that it has lately had, and the least error bar that it can give.
    usual: Array
    least_std: Array
    #: The error that goes with each unit of its misfit.
    worth: Array
    #: How far it may be from the level with nothing having changed.
    ordinary: Array
    #: The misfit beyond which it is a surprise.
    surprising: Array
