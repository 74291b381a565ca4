"""Applies the policy to a whole recording at once."""

from itertools import pairwise

import numpy as np

from ..core.arrays import Array
from .policy import STRETCH, is_out_of_line, usual_step

#: Two clocks run at one pace if they differ by less than this share of the time, or these seconds.
_PACE_SHARE = 2e-3
_PACE_SECONDS = 0.5


def stretches(times: Array, arrivals: Array) -> list[Array]:
    """The indices of each run of samples on one setting of the clock. Strays are in none."""
    kept = np.arange(len(times))
    step = usual_step(times)
    parts = np.split(kept, _breaks(times, arrivals, step))
    if len(parts) == 1 or sum(len(part) for part in parts if len(part) >= STRETCH) < len(kept) / 2:
        return [kept]  # in line, or merely shuffled
    kept = np.concatenate([part for part in parts if len(part) >= STRETCH])
    return np.split(kept, _breaks(times[kept], arrivals[kept], step))


def _breaks(times: Array, arrivals: Array, step: float) -> Array:
    """Indices of the stamps that jump, and of those that end a short run of late samples."""
    found = 1 + np.flatnonzero(is_out_of_line(np.diff(times), np.diff(arrivals), step))
    backs = found[times[found] < times[found - 1]]
    goes_on = times.take(backs[:, None] + np.arange(STRETCH), mode="clip") > times[backs - 1, None]
    return np.union1d(found, (backs + goes_on.argmax(axis=1)))


def describe_jumps(times: Array, arrivals: Array, parts: list[Array]) -> list[str]:
    """Notes for the user on the `parts` that `stretches` found."""
    strays = len(times) - sum(map(len, parts))
    notes = [f"left out {strays} samples with stray times"] if strays else []
    for before, after in list(pairwise(parts))[:3]:
        size = times[after[0]] - times[before[-1]]
        way = "back" if size < 0 else "forward"
        since = arrivals[before[-1]] - arrivals[0]
        notes.append(f"the clock jumps {way} by {abs(size):.6g} s, {since:.6g} s in")
    return notes + ([f"it jumps {len(parts) - 4} more times"] if len(parts) > 4 else [])


def keeps_pace(sent: Array, arrivals: Array) -> bool:
    """Whether times of sending can stand in for those of arrival.

    They cannot in a bag on simulated time, where they are still those of the wall clock.
    """
    if not (sent > 0).all() or (sent == arrivals).all():
        return False
    # The quickest message of each half shows the clocks' offset, without the delays.
    early, late = (half.min(initial=np.inf) for half in np.array_split(arrivals - sent, 2))
    span = float(np.ptp(arrivals))
    are_one_clock = max(abs(early), abs(late)) < _PACE_SECONDS
    return bool(are_one_clock or abs(late - early) <= _PACE_SHARE * span)


def without_steps_back(arrivals: Array) -> Array:
    """Where the recorder's clock was set back, they go on at their usual pace."""
    steps = np.diff(arrivals, prepend=arrivals[0])
    if (steps >= 0).all():
        return arrivals
    is_set_back = steps < -STRETCH * usual_step(arrivals)
    mended = arrivals + np.cumsum(np.where(is_set_back, usual_step(arrivals) - steps, 0.0))
    return np.maximum.accumulate(mended)


def between_ticks(arrivals: Array) -> Array:
    """Spreads the times that a coarse /clock gave several messages, evenly up to its next tick."""
    ticks, first, counts = np.unique(arrivals, return_index=True, return_counts=True)
    if len(ticks) in (1, len(arrivals)) or (np.diff(arrivals) < 0).any():
        return arrivals
    steps = np.diff(ticks)
    steps = np.minimum(np.append(steps, np.inf), np.median(steps))
    places = np.arange(len(arrivals)) - np.repeat(first, counts)
    return arrivals + places * np.repeat(steps / counts, counts)
