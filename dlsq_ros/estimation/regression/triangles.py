"""Whitened rows [A | b], which say that b = A x + unit white noise."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array

#: Below this share of the largest singular value, a direction is rounding.
_RANK_TOLERANCE = 1e-11
#: A direction is left out if noise in A gives more than this share of its information.
MOST_NOISE = 0.2


class Reduced(NamedTuple):
    """The same information, in one row for each direction that is determined."""

    #: [R | d], (k, n + 1).
    rows: Array
    #: (n, k). An inverse of R. The covariance of x is root @ root.T.
    root: Array

    @property
    def x(self) -> Array:
        """In a direction that nothing determines it is arbitrary."""
        return self.root @ self.rows[:, -1]

    @property
    def projection(self) -> Array:
        """(n, n). A times this keeps of A only what went into these rows."""
        return self.root @ self.rows[:, :-1]


def residuals(rows: Array, x: Array) -> Array:
    return rows[..., -1] - rows[..., :-1] @ x


def flat(rows: Array) -> Array:
    return rows.reshape(-1, rows.shape[-1])


def gram(rows: Array) -> Array:
    """A'A, of `rows` (..., n + 1)."""
    columns = flat(rows)[:, :-1]
    return columns.T @ columns


def triangle(rows: Array) -> Array:
    """[R | d] of the QR decomposition, without the row that has only the residual."""
    return np.asarray(np.linalg.qr(rows, mode="r"))[: rows.shape[1] - 1]


def reduced(rows: Array) -> Reduced:
    if len(rows) > 2 * rows.shape[1]:
        rows = triangle(rows)
    norms = np.sqrt(np.sum(rows[:, :-1] ** 2, axis=0))
    norms[norms == 0] = 1.0
    left, values, right = np.linalg.svd(rows[:, :-1] / norms, full_matrices=False)
    rank = np.count_nonzero(values > _RANK_TOLERANCE)
    return Reduced(left[:, :rank].T @ rows, right[:rank].T / values[:rank] / norms[:, None])


def excited(rows: Array, noise: Array) -> Reduced:
    """Only the directions that motion determines. `noise` (n, n) is the part of A'A that is noise.

    Noise in A looks like motion that b does not follow. In a direction that nothing else excites,
    it would make zero look certain.
    """
    every = reduced(rows)
    shares, directions = np.linalg.eigh(every.root.T @ noise @ every.root)
    kept = directions[:, shares < MOST_NOISE]
    return Reduced(kept.T @ every.rows, every.root @ kept)


def widened(rows: Array, term: Array) -> Array:
    """[R | d] with F F' added to the covariance of x, where `term` is F (n, any)."""
    directions, sizes, _ = np.linalg.svd(rows[:, :-1] @ term)
    growth = np.ones(len(rows))
    growth[: len(sizes)] = np.hypot(1, sizes)
    return directions.T @ rows / growth[:, None]
