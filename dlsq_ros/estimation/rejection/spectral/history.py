"""What each candidate gave at some past moments of the window."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from .constants import BACKTESTS

#: How far back each lies, from 0 to 1. Half of them are in the newest quarter.
MOMENTS = np.linspace(0, 1, BACKTESTS) ** 2
#: The place of the 20th percentile among a candidate's sorted misfits.
QUIET = BACKTESTS // 5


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
        """(K,): the 20th percentile of each one's misfit. `median` and `loud` are alike."""
        return self.ranked[:, QUIET]

    @property
    def median(self) -> Array:
        return self.ranked[:, BACKTESTS // 2]

    @property
    def loud(self) -> Array:
        """The 90th."""
        return self.ranked[:, -BACKTESTS // 10]
