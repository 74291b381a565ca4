"""Finds what no sinusoid explains in a residual: wild samples and steps in the level."""

import numpy as np

from ...arrays import Array

#: So many odd samples in a row mean that something has changed.
PERSISTENT = 4

_FEWEST_SAMPLES = 24
_OUTLIER_SIGMAS = 5.0
_ABSURD_SIGMAS = 50.0
_STEP_SIGMAS = 7.0
_NEIGHBOURS = np.arange(-12, 13)


def shortest_step(count: int) -> int:
    """How many of a window's `count` samples a new level must last to be more than a burst."""
    return max(PERSISTENT, min(50, count // 16))


def _median(values: Array) -> float:
    middle = len(values) // 2
    return float(np.partition(values, middle)[middle])


def _deviations(values: Array, floor: float) -> Array:
    """Distances from the median, in robust standard deviations of at least `floor`."""
    distances = np.abs(values - _median(values))
    return distances / max(1.4826 * _median(distances), floor)


def find_outliers(residual: Array, floor: float) -> Array:
    """A mask of the samples far from the rest, alone or in bursts too short to be a step."""
    count = len(residual)
    if count < _FEWEST_SAMPLES:
        return np.zeros(count, dtype=bool)
    deviations = _deviations(residual, floor)
    wild = deviations > _OUTLIER_SIGMAS
    if not wild.any():
        return wild
    starts, ends = np.flatnonzero(np.diff(wild, prepend=False, append=False)).reshape(-1, 2).T
    lasting = ends - starts >= shortest_step(count)
    for start, end in zip(starts[lasting], ends[lasting], strict=True):
        wild[start:end] = False
    # Clipping the peaks of a spell of ringing would bias the level: judge by the neighbours too.
    doubtful = np.flatnonzero(wild & (deviations < _ABSURD_SIGMAS))
    around = deviations[np.clip(doubtful[:, None] + _NEIGHBOURS, 0, count - 1)]
    local = np.partition(around, len(_NEIGHBOURS) // 3, axis=1)[:, len(_NEIGHBOURS) // 3]
    wild[doubtful] = deviations[doubtful] > 2 * _OUTLIER_SIGMAS * local
    if not (lasting[-1] or ends[-1] < count):
        wild[starts[-1] :] = True  # perhaps a step being born: keep it from bending the tones
    return wild


def find_step(residual: Array, floor: float) -> int | None:
    """The index of the first sample after a sudden, lasting change of level, if there is one.

    Jumps are measured against all other jumps of the same width, so drift, coloured noise and
    tones not yet fitted raise the bar instead of passing for steps.
    """
    count, sums = len(residual), np.concatenate([[0.0], np.cumsum(residual)])
    for width in (PERSISTENT, 16, 64):
        if count < max(_FEWEST_SAMPLES, 10 * width):
            break
        jumps = (sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]) / width
        scores = _deviations(jumps, floor)
        best = int(scores.argmax())
        if scores[best] < _STEP_SIGMAS:
            continue
        at = _sharpest_split(residual, best + width, width)
        reach = max(width, shortest_step(count))
        before, after = residual[max(0, at - reach) : at], residual[at : at + reach]
        lasts = (_median(after) - _median(before)) / jumps[best] > 0.5
        if lasts and len(after) >= shortest_step(count):
            return at
    return None


def step_holds(residual: Array, at: int, size: float, support: int) -> bool:
    """Whether a fitted step before index `at` is clear of the noise, with a flat level each side.

    `support` is the length of its shorter side. Half a cycle of sudden ringing also begins with
    a jump, but it is not flat.
    """
    reach = max(16, shortest_step(len(residual)))
    sides = residual[max(0, at - reach) : at], residual[at : at + reach]
    # White noise has half the variance of its differences; what exceeds twice that is curvature.
    curvature = max(float(np.mean(side**2) - np.mean(np.diff(side) ** 2)) for side in sides)
    return bool(size**2 > max(_STEP_SIGMAS**2 * residual.var() / support, 100 * curvature))


def _sharpest_split(residual: Array, near: int, width: int) -> int:
    start = max(0, near - 2 * width)
    stretch = residual[start : near + 2 * width]
    before = np.arange(1, len(stretch))
    contrast = np.cumsum(stretch - stretch.mean())[:-1] ** 2 / (before * before[::-1])
    return start + 1 + int(contrast.argmax())
