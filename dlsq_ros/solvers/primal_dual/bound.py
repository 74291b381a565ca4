"""How far an agent's x can still be from the solution, and how much the levels' noise adds.

Slow movement does not show that the iteration has arrived; small residuals everywhere do. With g
the least eigenvalue of the mean of H_i'H_i, and D the diameter, each agent knows

    own = |H_i'(H_i x_i - z_i) + (dual_gain / gradient_gain) v_o| / g + D max_j |x_i - x_j|

The v_o sum to zero over a balanced graph, so the network's largest `own` about bounds |x_i - x*|.
That is no proof, as late messages spoil the sum: the benchmarks' campaign is the evidence.
"""

import math

import numpy as np

from ...core.arrays import Array
from .tuning import Tuning

#: An unknown is settled within this share of itself, or of the whole state if it is near zero.
_SETTLED, _ROUNDING = 1e-3, 1e-10
#: Or when no more is left than this many times what the levels' own unrest keeps up.
_UNREST = 12.0
#: Once settled, it stays so until the bound is this many times larger.
_HYSTERESIS = 4.0
#: What is left of the largest residual and noise after they have crossed the whole network.
_RESIDUAL_KEPT, _NOISE_KEPT = 0.5, 0.8


class Bound:
    """Holds the network's largest of three figures, faded at every hop so that old ones die out."""

    def __init__(self, tuning: Tuning, transform: Array) -> None:
        hops = max(tuning.diameter, 1)
        self._residual_fade = _RESIDUAL_KEPT ** (1 / hops)
        self._noise_fade = _NOISE_KEPT ** (1 / hops)
        self._lengths: list[float] = np.linalg.norm(transform, axis=1).tolist()
        self._spreads = tuning.spreads or [tuning.reach * length for length in self._lengths]
        #: The residual, a weighted level's standard error, and the residual that its changes cause.
        self.residual = self.noise = self.unrest = 0.0
        self.settled = False
        self._left = 1.0

    def update(
        self, residual: float, noise: float, unrest: float, heard: list[float], left: float
    ) -> tuple[float, float, float]:
        """Takes the agent's own three and the largest `heard`, and returns those to pass on.

        `left` is the least share of g that remains without the rows that are left out.
        """
        self._left = left
        self.residual = max(min(residual, 1e140), self._residual_fade * heard[0])
        self.noise = max(noise, self._noise_fade * heard[1])
        self.unrest = max(unrest, self._noise_fade * heard[2])
        return self.residual, self.noise, self.unrest

    def judge(self, estimate: Array, scale: float) -> None:
        """`scale` is the size of x."""
        to_go = self._to_go() / (_HYSTERESIS if self.settled else 1.0)
        restless = _UNREST * self.unrest / _RESIDUAL_KEPT / self._left
        if to_go <= max(_ROUNDING * scale, restless):
            self.settled = True
            return
        noise = self._noise()
        every = zip(estimate.tolist(), self._lengths, self._spreads, strict=True)
        self.settled = all(
            to_go * length <= max(_SETTLED * abs(value), noise * spread)
            for value, length, spread in every
        )

    def variances(self) -> Array:
        # A bound is the edge of an interval, and counts as two standard errors.
        to_go = np.multiply(self._to_go() / 2, self._lengths)
        return np.multiply(self._noise(), self._spreads) ** 2 + to_go**2

    def _to_go(self) -> float:
        return self.residual / _RESIDUAL_KEPT / self._left

    def _noise(self) -> float:
        return self.noise / _NOISE_KEPT / math.sqrt(self._left)
