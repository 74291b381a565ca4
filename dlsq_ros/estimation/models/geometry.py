"""Many sensors of any kinds, asked together."""

import math
from functools import lru_cache

import numpy as np

from ..core.arrays import Array
from . import MODELS, Model


def wrapped(angles: Array) -> Array:
    return (angles + math.pi) % math.tau - math.pi


@lru_cache(maxsize=256)
def _groups(kinds: tuple[int, ...]) -> list[tuple[Model, "Array | slice"]]:
    if len(set(kinds)) == 1:  # the usual case, which needs no copies
        return [(MODELS[kinds[0]], slice(None))]
    return [(MODELS[kind], np.flatnonzero(np.equal(kinds, kind))) for kind in sorted(set(kinds))]


class Geometry:
    """`kinds` (r,) are places in MODELS, and `places` and `constants` are (r, 3)."""

    def __init__(self, kinds: tuple[int, ...], places: Array, constants: Array) -> None:
        self.kinds = kinds
        self.places = places
        self._constants = constants
        self._groups = _groups(kinds)

    def sensors(self) -> Array:
        """The places of those that have one."""
        return self.places[[bool(MODELS[kind].key) for kind in self.kinds]]

    def residuals(self, levels: Array, y: Array) -> tuple[Array, Array]:
        """`levels` minus what `y` gives, the short way round, and the Jacobian.

        `y` is (..., 2) or (..., 3). The results are (..., r) and (..., r, 3).
        """
        *many, size = y.shape
        residuals = np.empty((*many, len(levels)))
        J = np.empty((*many, len(levels), 3))
        points = np.zeros((*many, 1, 3))
        points[..., 0, :size] = y
        for model, rows in self._groups:
            predicted, slopes = model.predict(points, self.places[rows], self._constants[rows])
            apart = levels[rows] - predicted
            residuals[..., rows] = wrapped(apart) if model.is_angle else apart
            J[..., rows, :] = slopes
        return residuals, J

    def closed_form(self, levels: Array, dimension: int) -> Array:
        """A first guess, which treats |y|^2 as one more unknown."""
        centre = self.sensors().mean(axis=0) * (np.arange(3) < dimension)
        A, b = np.empty((len(levels), 4)), np.empty(len(levels))
        for model, rows in self._groups:
            places = self.places[rows] - centre
            A[rows], b[rows] = model.linearised(levels[rows], places, self._constants[rows])
        solution = np.linalg.lstsq(A[:, [*range(dimension), 3]], b, rcond=1e-9)[0]
        return centre[:dimension] + solution[:dimension]
