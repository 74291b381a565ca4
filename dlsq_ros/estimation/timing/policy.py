"""The one rule for a clock that jumps, on a live topic, in a bag and in a CSV file.

A stamp is out of line if it goes backward, or advances far more than the arrival time does. If the
next samples continue from it, the clock was set and the level restarts. Otherwise it is dropped.
"""

from typing import Any

import numpy as np

from ..core.arrays import Array

#: Consecutive samples needed to confirm that a clock was set.
STRETCH = 5
#: A forward jump must exceed both, in sample periods and in seconds. Less may be transport delay.
LEAP_STEPS = 100
LEAP_SECONDS = 1.0


def is_out_of_line(advance: "float | Array", wait: "float | Array", step: float) -> Any:
    """`advance` and `wait` are the changes in stamp and in arrival time, in seconds.

    `step` is the sample period. Arrays give a mask.
    """
    return (advance < 0) | (advance - wait > max(LEAP_SECONDS, LEAP_STEPS * step))


def usual_step(times: Array) -> float:
    steps = np.diff(times)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
