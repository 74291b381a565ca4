"""The one rule for a clock that jumps, on a live topic, in a bag and in a CSV file.

A stamp is out of line if it goes back, or far outruns the time between arrivals. If a stretch of
samples goes on from it, the clock was set, and levels start afresh. Otherwise it is a stray.
"""

from typing import Any

import numpy as np

from ..core.arrays import Array

#: So many samples make a stretch.
STRETCH = 5
#: Stamps must outrun arrivals by so many steps and seconds: less may be a batch or a late message.
LEAP_STEPS, _LEAP_SECONDS = 100, 1.0


def is_out_of_line(advance: "float | Array", wait: "float | Array", step: float) -> Any:
    """Of a stamp that is `advance` seconds past the last, and arrived `wait` seconds after it.

    `step` is the usual advance. Arrays give a mask.
    """
    return (advance < 0) | (advance - wait > max(_LEAP_SECONDS, LEAP_STEPS * step))


def usual_step(times: Array) -> float:
    steps = np.diff(times)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
