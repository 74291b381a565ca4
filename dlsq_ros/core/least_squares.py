"""Central least squares that survives badly scaled columns."""

import numpy as np

from .arrays import Array

_RANK_TOLERANCE = 1e-12


class Factorisation:
    """The SVD of `rows` (r, m), taken with unit-length columns."""

    def __init__(self, rows: Array) -> None:
        lengths = np.sqrt(np.einsum("ij,ij->j", rows, rows))
        lengths[lengths == 0] = 1.0
        left, singular, right = np.linalg.svd(rows / lengths, full_matrices=False)
        self.rank = int(np.count_nonzero(singular > _RANK_TOLERANCE * singular.max(initial=0.0)))
        self._left = left[:, : self.rank]
        self._right = right[: self.rank]
        self._scaled_right = self._right.T / singular[: self.rank] / lengths[:, None]
        #: (m, r): `inverse @ z` minimises |z - rows y|.
        self.inverse: Array = self._scaled_right @ self._left.T

    def standard_errors(self) -> Array:
        """Of each unknown, (m,), when every row has unit variance."""
        return np.sqrt(np.sum(self._scaled_right**2, axis=1))

    def leverages(self) -> Array:
        """How far each row fixes its own fitted value, (r,), from 0 to 1."""
        return np.sum(self._left**2, axis=1)

    def undetermined(self) -> list[int]:
        """Indices of the unknowns that the rows do not fix."""
        return np.flatnonzero(np.sum(self._right**2, axis=0) < 1 - 1e-9).tolist()


def relative_error(estimate: Array, reference: Array) -> Array:
    """|x - y*| / |y*| along the last axis; the absolute error where y* is zero."""
    size = np.linalg.norm(reference, axis=-1)
    return np.linalg.norm(estimate - reference, axis=-1) / np.where(size == 0, 1.0, size)
