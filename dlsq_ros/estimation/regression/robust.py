"""How much a block counts.

A contact or a move disturbs all rows, and lasts. So a block is judged by its local variance v: the
mean square of the whitened residuals, over its rows and its two neighbours. Usually v is about 1.
"""

import numpy as np

from ..core.arrays import Array

#: Up to this local variance a block is quiet, and counts in full.
QUIET = 3.0
#: A disturbance may follow the rows, so it counts as if its variance were this many times larger.
_DISTRUST = 50.0


def local(values: Array) -> Array:
    """The mean of each entry and its neighbours along the first axis, weighted 1:2:1."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    return (padded[:-2] + padded[2:]) / 4 + values / 2


def weights(squares: Array) -> Array:
    """The inverse variance of each block, from the mean `squares` (b, ...) of its residuals."""
    share = QUIET / np.maximum(local(squares), QUIET)
    return local(share * np.maximum(share, 1 / _DISTRUST))


def cost(squares: Array) -> Array:
    """A robust loss, summed over blocks: quadratic in small residuals, logarithmic in large."""
    variance = local(squares)
    excess = np.maximum(variance / QUIET, 1.0)
    return np.sum(np.minimum(variance, QUIET) + QUIET * (1 - 1 / excess) + np.log(excess) / 2, 0)
