"""Central least squares that survives badly scaled columns."""

from functools import cached_property

import numpy as np

from .arrays import Array

_RANK_TOLERANCE = 1e-12


class Factorisation:
    """The SVD of `rows` (r, m), taken with unit-length columns."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows
        lengths = np.sqrt(np.einsum("ij,ij->j", rows, rows))
        lengths[lengths == 0] = 1.0
        left, singular, right = np.linalg.svd(rows / lengths, full_matrices=False)
        self.rank = int(np.count_nonzero(singular > _RANK_TOLERANCE * singular.max(initial=0.0)))
        left = left[:, : self.rank]
        right = right[: self.rank]
        #: (m, r): `inverse @ z` minimises |z - rows y|.
        self.inverse: Array = (right.T / singular[: self.rank] / lengths[:, None]) @ left.T
        #: How far each row fixes its own fitted value, (r,), from 0 to 1.
        self.leverages: Array = np.einsum("ij,ij->i", left, left)
        #: Indices of the unknowns that the rows do not fix.
        self.undetermined: list[int] = []
        if self.rank < rows.shape[1]:
            self.undetermined = np.flatnonzero(np.sum(right**2, axis=0) < 1 - 1e-9).tolist()

    @cached_property
    def unit_variances(self) -> Array:
        """(m,): the solution's variances if each row's is 1. They are the diagonal of (H'H)^-1."""
        return np.einsum("ij,ij->i", self.inverse, self.inverse)

    @cached_property
    def unit_covariance(self) -> Array:
        """(H'H)^-1, (m, m)."""
        return self.inverse @ self.inverse.T

    @cached_property
    def squared_inverse(self) -> Array:
        """(m, r): times the rows' variances, it gives the solution's."""
        return self.inverse**2

    @cached_property
    def spare_shares(self) -> Array:
        """(r,): 1 - leverage, the share of each row's error that shows in its residual."""
        return np.maximum(1 - self.leverages, 0.0)


def relative_error(estimate: Array, reference: Array) -> Array:
    """|x - y*| / |y*| along the last axis; the absolute error where y* is zero."""
    size = np.linalg.norm(reference, axis=-1)
    return np.linalg.norm(estimate - reference, axis=-1) / np.where(size == 0, 1.0, size)
