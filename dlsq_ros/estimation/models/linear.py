"""A row of H. Beside ranges and bearings, its coefficients are its constants."""

import numpy as np

from ..core.arrays import Array
from .model import Model


class Linear(Model):
    def predict(self, y: Array, places: Array, constants: Array) -> tuple[Array, Array]:
        return np.sum(constants * y, axis=-1), constants

    def linearised(self, levels: Array, places: Array, constants: Array) -> tuple[Array, Array]:
        # A linear row's `place` holds the origin of y, which the caller may have shifted.
        return np.pad(constants, ((0, 0), (0, 1))), levels + np.sum(constants * places, axis=1)
