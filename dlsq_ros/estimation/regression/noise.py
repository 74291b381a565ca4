"""Each row's disturbance as an autoregression, whose zeros are its slow tones and its drift."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from . import robust

MOST_LAGS = 12
_BLOCKS_A_LAG = 4
#: One more lag must lower -2 log likelihood by this much.
_LAG_COST = 6.0
#: Keeps the variance of a drift or a pure tone finite.
_LARGEST_REFLECTION = 1 - 1e-6
#: For white noise, the variance over the geometric mean of the quieter half of `robust.local`.
_QUIET_TO_VARIANCE = 2.6


class Noise(NamedTuple):
    #: (r, order, lag). The prediction error filter of each order, divided by its own error
    #: relative to the highest order's. A block with few blocks before it takes a low order.
    filters: Array
    #: (r,). The standard deviation of what the filters leave, in quiet blocks.
    scale: Array

    def whitener(self, runs: Array) -> Array:
        """(r, b, b). `runs` (b,) counts the unbroken blocks before each block."""
        lags = self.filters.shape[1] - 1
        blocks, lag = np.nonzero(np.arange(lags + 1) <= runs[:, None])
        matrix = np.zeros((len(self.scale), len(runs), len(runs)))
        taps = self.filters[:, np.minimum(runs, lags)[blocks], lag]
        matrix[:, blocks, blocks - lag] = taps / self.scale[:, None]
        return matrix


def white(scale: Array) -> Noise:
    return Noise(np.ones((len(scale), 1, 1)), scale)


def identify(residuals: Array, runs: Array, floor: Array, quiet: int) -> Noise:
    """Burg's method on `residuals` (b, r), with disturbed blocks weighed down at every stage.

    Each row takes the order that leaves least in its quiet blocks, of which there are about
    `quiet`. No scale is below `floor` (r,).
    """
    forward, backward = residuals / floor, residuals / floor
    level = quiet_level(forward**2, quiet)
    reflections, levels = [], [level]
    for order in range(1, min(MOST_LAGS, len(runs) // _BLOCKS_A_LAG) + 1):
        at = np.flatnonzero(runs >= order)
        if len(at) < _BLOCKS_A_LAG * order - order:
            break
        ahead, behind = forward[at], backward[at - 1]
        power = (ahead**2 + behind**2) / 2
        weight = robust.weights(power / level)
        reflection = -np.sum(weight * ahead * behind, 0) / (np.sum(weight * power, 0) + 1)
        reflection = np.clip(reflection, -_LARGEST_REFLECTION, _LARGEST_REFLECTION)
        forward[at], backward[at] = ahead + reflection * behind, behind + reflection * ahead
        level = quiet_level(forward**2, quiet)
        reflections.append(reflection)
        levels.append(level)

    lags = np.arange(len(levels))[:, None]
    orders = np.argmin(quiet * np.log(levels) + _LAG_COST * lags, axis=0)
    chosen = [one * (lag < orders) for lag, one in enumerate(reflections[: orders.max()])]
    variance = np.array(levels)[orders, np.arange(len(floor))]
    return Noise(_filters(chosen, len(floor)), floor * np.sqrt(variance))


def rescaled(noise: Noise, squares: Array, floor: Array) -> Noise:
    """With the scale of the quiet blocks' studentised `squares` (r, b), whitened by `noise`."""
    variance = np.ones(len(floor))
    for _ in range(3):
        weights = robust.weights(np.mean(squares / variance[:, None], axis=0))
        variance = squares @ weights / weights.sum() + (floor / noise.scale) ** 2
    # The filter was fitted to these very blocks.
    lags = np.count_nonzero(noise.filters[:, -1], axis=1) - 1
    variance *= (len(weights) + lags) / (len(weights) - lags)
    return noise._replace(scale=noise.scale * np.sqrt(variance))


def quiet_level(squares: Array, quiet: int) -> Array:
    """The variance (r,) of the `quiet` blocks, judged by the quieter half of them; at least 1."""
    quieter = np.sort(robust.local(squares), axis=0)[: (quiet + 1) // 2]
    return np.exp(np.log(_QUIET_TO_VARIANCE * quieter + 1).mean(axis=0))


def _filters(reflections: list[Array], rows: int) -> Array:
    """Levinson's recursion: a_k(q) = a_{k-1}(q) + reflection * q^k a_{k-1}(1/q)."""
    size = len(reflections) + 1
    filters = np.zeros((rows, size, size))
    filters[:, 0, 0] = 1.0
    for order, reflection in enumerate(reflections, start=1):
        before = filters[:, order - 1, : order + 1]
        filters[:, order, : order + 1] = before + reflection[:, None] * before[:, ::-1]
        filters[:, :order] *= np.sqrt(1 - reflection**2)[:, None, None]
    return filters
