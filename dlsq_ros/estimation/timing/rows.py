"""A table has no times of arrival. This orders its rows and gives them some, for the policy."""

from itertools import pairwise

import numpy as np

from ..core.arrays import Array
from .policy import LEAP_STEPS, STRETCH, usual_step

#: A gap this many times as long as all the rest is taken for a clock that was set.
_LEAP = 3.0
#: A shorter gap only gets a warning, if it exceeds this fraction of the time without gaps.
_GAP_SHARE = 0.1


def in_order(times: Array) -> tuple["Array | slice", list[str]]:
    """How to arrange the rows, and notes for the user."""
    steps = np.diff(times)
    if (steps >= 0).all():
        return slice(None), []
    if np.count_nonzero(steps < 0) > 0.9 * len(steps):  # newest first
        order, notes = in_order(times[::-1])
        return np.arange(len(times))[::-1][order], notes
    backs = 1 + np.flatnonzero(steps < -2 * STRETCH * usual_step(times))
    stretches = [one for one in np.split(times, backs) if len(one) >= STRETCH]
    if len(stretches) < 2 or len(backs) > len(times) / 10:
        return np.argsort(times, kind="stable"), []
    spans = sorted((float(np.median(one[:5])), float(np.median(one[-5:]))) for one in stretches)
    if all(end < start for (_, end), (start, _) in pairwise(spans)):
        note = f"the time goes back at row {backs[0] + 1}; the parts do not overlap, and are sorted"
        return np.argsort(times, kind="stable"), [note]
    return slice(None), []


def was_set_back(times: Array) -> bool:
    """Whether they run twice through the same stretch, and are not just out of order."""
    return bool((np.diff(times) < 0).any()) and isinstance(in_order(times)[0], slice)


def arrivals_of(times: Array) -> tuple[Array, list[str]]:
    """When each row would have come in: at the pace of the times, but straight across a jump."""
    steps = np.diff(times, prepend=times[0])
    usual = usual_step(times)
    rest = float(steps[(steps > 0) & (steps <= LEAP_STEPS * usual)].sum())
    jumps = (steps < 0) | (steps > max(_LEAP * rest, LEAP_STEPS * usual))
    gaps = np.flatnonzero(~jumps & (steps > max(_GAP_SHARE * rest, LEAP_STEPS * usual)))
    notes = [
        f"no rows for {steps[at]:.6g} s after {times[at - 1]:.6g} s: a gap, or a clock that was set"
        for at in gaps[:3]
    ]
    return np.cumsum(np.where(jumps, usual, steps)) if jumps.any() else times - times[0], notes
