"""Many Kalman filters of a level, its rate and its acceleration, stepped together."""

import numpy as np

from ...arrays import Array

# The rows of the table: the state, the upper triangle of its covariance, and the white noise that
# drives the rate or the acceleration.
LEVEL, RATE, ACCELERATION = range(3)
P00, P01, P02, P11, P12, P22 = range(3, 9)
_DRIVES = 9

_DIFFUSE = 1e6


class FilterBank:
    """`table` has a column for each filter. Variances are in units of the sensor's noise.

    There are two filters for each of the `bandwidths`: first all those without acceleration, then
    all those with it. One table makes a prediction one product, which halves the cost of a sample.
    """

    def __init__(self, bandwidths: Array) -> None:
        self._count = count = len(bandwidths)
        self.table = np.zeros((_DRIVES + 2, 2 * count))
        self.table[_DRIVES, :count] = bandwidths**4
        self.table[_DRIVES + 1, count:] = bandwidths**6
        self.set_step(0.0, 0.0)

    def start(self, value: float) -> None:
        table = self.table
        table[:_DRIVES] = 0.0
        table[LEVEL], table[P00], table[P11] = value, 1.0, _DIFFUSE
        table[P22, self._count :] = _DIFFUSE

    def set_step(self, step: float, usual_step: float) -> None:
        """x = F x and P = F P F' + Q, written out. `usual_step` makes the drive a bandwidth."""
        t, half, q = step, step * step / 2, usual_step * step
        self._advance = np.array(
            [
                [1, t, half, 0, 0, 0, 0, 0, 0, 0, 0],
                [0, 1, t, 0, 0, 0, 0, 0, 0, 0, 0],
                [0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0],
                [0, 0, 0, 1, 2 * t, t**2, t**2, t**3, half**2, q * t**2 / 3, q * t**4 / 20],
                [0, 0, 0, 0, 1, t, t, 3 * half, t * half, q * t / 2, q * t**3 / 8],
                [0, 0, 0, 0, 0, 1, 0, t, half, 0, q * t**2 / 6],
                [0, 0, 0, 0, 0, 0, 1, 2 * t, t**2, q, q * t**2 / 3],
                [0, 0, 0, 0, 0, 0, 0, 1, t, 0, q * t / 2],
                [0, 0, 0, 0, 0, 0, 0, 0, 1, 0, q],
            ],
            dtype=float,
        )

    def predict(self, value: float) -> tuple[Array, Array]:
        """Take a step. Returns each filter's surprise at `value`, and the variance it expects."""
        table = self.table
        table[:_DRIVES] = self._advance.dot(table)
        return value - table[LEVEL], table[P00] + 1.0

    def correct(self, surprises: Array, spreads: Array) -> None:
        table = self.table
        gains = table[P00:P11] / spreads
        table[:P00] += gains * surprises
        table[P11:P22] -= gains[RATE] * table[P01:P11]
        table[P22] -= gains[ACCELERATION] * table[P02]
        table[P00:P11] = gains
