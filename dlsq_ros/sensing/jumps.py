"""Finds where the clock of a whole recording was set."""

from itertools import pairwise

import numpy as np

from ..core.arrays import Array
from ..core.samples import Recording

#: Fewer samples than this between two jumps are stray stamps.
SHORTEST_STRETCH = 5

_BACK_STEPS, _LEAP_STEPS, _LEAP_SECONDS = 10, 100, 1.0


def usual_step(times: Array) -> float:
    steps = np.diff(times)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def backward_jumps(times: Array) -> Array:
    """The indices of the samples that are far earlier than the one before."""
    return 1 + np.flatnonzero(np.diff(times) < -_BACK_STEPS * usual_step(times))


def clock_jumps(times: Array, arrivals: Array) -> Array:
    """Those, and the samples whose stamps have leapt ahead of their arrivals."""
    leads = np.diff(times) - np.diff(arrivals)
    leaps = 1 + np.flatnonzero(leads > max(_LEAP_SECONDS, _LEAP_STEPS * usual_step(times)))
    return np.union1d(backward_jumps(times), leaps)


def stretches(times: Array, arrivals: Array) -> tuple[list[Array], int]:
    """The indices of each run of samples on one setting of the clock, and the number of strays."""
    kept = np.arange(len(times))
    parts = np.split(kept, clock_jumps(times, arrivals))
    if len(parts) == 1 or not any(len(part) >= SHORTEST_STRETCH for part in parts):
        return [kept], 0
    kept = np.concatenate([part for part in parts if len(part) >= SHORTEST_STRETCH])
    return np.split(kept, clock_jumps(times[kept], arrivals[kept])), len(times) - len(kept)


def describe_jumps(recording: Recording) -> list[str]:
    times, arrivals = recording.times, recording.arrivals
    if arrivals is None:
        return []
    parts, strays = stretches(times, arrivals)
    notes = [f"left out {strays} samples with stray times"] if strays else []
    for before, after in list(pairwise(parts))[:3]:
        size = times[after[0]] - times[before[-1]]
        way = "back" if size < 0 else "forward"
        since = arrivals[before[-1]] - arrivals[0]
        notes.append(f"the clock jumps {way} by {abs(size):.6g} s, {since:.6g} s in")
    return notes + ([f"it jumps {len(parts) - 4} more times"] if len(parts) > 4 else [])
