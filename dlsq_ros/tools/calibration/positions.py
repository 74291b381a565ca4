"""Cells feel where a load stands, whether or not the user wrote that down."""

import numpy as np
from scipy.linalg import null_space

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.least_squares import Factorisation

#: A pattern across the cells is a position if it is this share of their range. Curves give less.
_LEAST_SHARE = 0.03
#: And if it is so many times their noise.
_LEAST_SIGMAS = 10.0
#: A rigid platform has a mass and two moments.
PLATFORM_UNKNOWNS = 3


def seen_positions(loads: Array, levels: Array, noise: Array) -> Array:
    """(k, p): where each load stood, in p coordinates that the typed `loads` (k, m) do not tell.

    They are the leading singular vectors of the misfit, less what a wrongly typed load would give.
    """
    X = np.column_stack([loads, np.ones(len(loads))])
    ranges = np.ptp(levels, axis=0)
    coefficients = Factorisation(X).inverse @ (levels / ranges)
    misfits = levels / ranges - X @ coefficients
    rows = coefficients[:-1].T
    misfits -= misfits @ (rows @ Factorisation(rows).inverse)
    places, sizes, _ = np.linalg.svd(misfits, full_matrices=False)
    least = max(_LEAST_SHARE, _LEAST_SIGMAS * float(np.max(noise / ranges)))
    is_seen = sizes / np.sqrt(levels.size) > least
    scale = np.ptp(loads[:, 0]) / np.sqrt(len(ranges))  # so that they are in the first one's unit
    return places[:, is_seen] * sizes[is_seen] * scale


def unseen_columns(columns: Array) -> Array:
    """(r, u): the ways to share a load among the cells that no known load showed.

    `columns` (r, 1 + p) are those of the mass and of the positions that were seen. If the known
    loads stood in the middle, moving one keeps the mean of the cells' own readings of the mass.
    """
    count, seen = columns.shape
    if seen >= min(PLATFORM_UNKNOWNS, count):
        return np.zeros((count, 0))
    slopes = columns[:, :1]
    return slopes * null_space((columns / slopes).T) * np.sqrt(count)
