"""The paper's equations for one agent, sampled once a tick.

    x' = -kappa1 H'(H x - z) - (kappa1 + kappa2) x_o - v_o
    v' = kappa1 kappa2 x_o

x_o and v_o are the weighted sums of the differences to the neighbours. The gradient is taken at the
new x, so that no row is too steep for the step.
"""

import math

import numpy as np

from ...core.arrays import Array
from .tuning import Tuning


def implicit_gain(H: Array, gradient_gain: float) -> Array:
    """K, (m, r), such that x - K (H x - z) solves x+ = x - gradient_gain H'(H x+ - z)."""
    U, s, Vt = np.linalg.svd(H, full_matrices=False)
    return (Vt.T * (gradient_gain * s / (1 + gradient_gain * s**2))) @ U.T


class Dynamics:
    def __init__(self, tuning: Tuning, neighbours: int, size: int) -> None:
        self._tuning = tuning
        #: x and v side by side: the agent's own, and then each neighbour's latest.
        self.states = np.zeros((1 + neighbours, 2 * size))
        self.own, self.x = self.states[0], self.states[0, :size]
        self._stacked = self.states.reshape(-1, size)
        # What a step works out: the new x, the new v, and the residual.
        self._next = np.zeros((3, size))
        self._next_x, _, self._residual = self._next
        self._next_own = self._next[:2].ravel()

    def rewire(self, weights: list[float], H: Array) -> None:
        """`weights` has a 0 for a silent neighbour, and H (r, m) zeros for a row left out."""
        gains = self._tuning
        # Each is a row of coefficients on the stacked states, so that one product gives all three.
        x, v = np.eye(2, len(self._stacked))
        x_o, v_o = np.kron([sum(weights), *np.negative(weights)], np.eye(2))
        self._consensus = np.array(
            [
                x - gains.consensus_gain * x_o - gains.dual_gain * v_o,
                v + gains.integral_gain * x_o,
                gains.dual_gain * v_o,
            ]
        )
        self._H = H
        self._K = implicit_gain(H, gains.gradient_gain)

    def step(self, z: list[float]) -> float:
        """Returns |H'(H x - z) + (dual_gain / gradient_gain) v_o|, which is 0 at the solution."""
        self._consensus.dot(self._stacked, out=self._next)
        descent = self._K.dot(self._H.dot(self._next_x) - z)
        self._next_x -= descent
        self._residual += descent
        self.own[:] = self._next_own
        return math.hypot(*self._residual.tolist()) / self._tuning.gradient_gain
