"""The unknowns that may change while an item rests, as its moment does on a belt."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array

#: Cosines that measure the slowest changes. The first is nearly a straight line.
_SLOWEST = 4


class Travel(NamedTuple):
    """Each is (m,)."""

    #: A Hann mean, and its standard error with and without the trend.
    mean: Array
    std_error: Array
    noise: Array
    #: Per second.
    rate: Array


def travel_of(values: Array, step: float) -> Travel:
    """`values` are (n, m), and `step` seconds apart."""
    count = len(values)
    angles = np.pi * (np.arange(count) + 0.5) / count
    weights = np.sin(angles) ** 2 * 2 / count
    cosines = np.cos(np.outer(np.arange(1, _SLOWEST + 1), angles)) * math.sqrt(2 / count)
    changes = cosines @ values
    # In white noise, each of these has the mean's variance.
    squares = changes**2 * (weights @ weights)
    return Travel(
        mean=weights @ values,
        std_error=np.sqrt(squares.sum(axis=0) / _SLOWEST),
        noise=np.sqrt(squares[1:].sum(axis=0) / (_SLOWEST - 1)),
        rate=changes[0] / (cosines[0] @ np.arange(count)) / step,
    )
