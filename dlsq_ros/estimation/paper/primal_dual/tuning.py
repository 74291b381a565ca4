"""What a primal_dual agent is told about the whole network."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...core.options import option


@dataclass(frozen=True)
class Tuning:
    """Gains are per tick: the paper's kappa1, kappa1 + kappa2, 1 and kappa1 kappa2, times dt."""

    gradient_gain: float = option(
        0.0, "positive", "Per tick, on the agent's own gradient.", required=True
    )
    consensus_gain: float = option(0.0, "positive", "Per tick, on x_o.", required=True)
    dual_gain: float = option(0.0, "positive", "Per tick, on v_o.", required=True)
    integral_gain: float = option(
        0.0, "positive", "Per tick, on x_o in the equation of v.", required=True
    )
    transform: tuple[float, ...] = option(
        (), "numbers", "The m by m matrix T of y = T x, row by row. Empty for y = x."
    )
    fingerprint: float = option(
        0.0, "non_negative", "Equal among agents of one scenario.", required=True
    )
    diameter: int = option(0, "count", "How many hops a warning must travel.", required=True)
    time_constant: float = option(
        0.0, "positive", "Ticks in which the error falls by e.", required=True
    )
    reach: float = option(
        0.0, "positive", "|x| at the solution is at most this times any level.", required=True
    )
    symmetric: bool = option(
        False, "flag", "Whether the weights stay balanced without an agent.", required=True
    )
    balanced: bool = option(True, "flag", "Whether the weights are balanced.", required=True)
    stable: bool = option(
        True, "flag", "Whether the gains converge on a perfect network.", required=True
    )
    curvature: float = option(0.0, "non_negative", "The least eigenvalue of the mean of H_i'H_i.")
    weakest: float = option(0.0, "non_negative", "The least singular value of H, in x.")
    spreads: tuple[float, ...] = option(
        (), "numbers", "Each unknown's standard error when every weighted level's is 1."
    )
    alike_spreads: tuple[float, ...] = option(
        (), "numbers", "The same when the levels' errors are alike, and add up."
    )
    heaviest: float = option(1.0, "non_negative", "The largest share of g that one agent carries.")
    detour: int = option(0, "count", "The diameter without any one agent; 0 if that is not known.")
    keystones: tuple[float, ...] = option(
        (), "numbers", "Digests of the names of agents without whom the network falls apart."
    )
    rows: int = option(0, "count", "How many rows the network has; 0 if that is not known.")
    covariance: tuple[float, ...] = option(
        (), "numbers", "(H'H)^-1, row by row, where there is no transform to make it diagonal."
    )

    def leverages(self, H: Array) -> Array:
        """Of weighted rows in x; zeros if they are not known."""
        if self.covariance:
            return np.sum((H @ np.reshape(self.covariance, (H.shape[1], -1))) * H, axis=1)
        return np.sum(H**2, axis=1) * (self.weakest**-2 if self.transform and self.weakest else 0)

    @cached_property
    def matrix(self) -> Array:
        """`transform`, which simulated agents share."""
        return np.reshape(self.transform, (math.isqrt(len(self.transform)), -1))

    # A params file may lack the options that are not required. `reach` then gives a stand-in.

    @cached_property
    def least_curvature(self) -> float:
        return self.curvature or self.reach**-2

    @property
    def least_gain(self) -> float:
        return self.weakest or 1 / self.reach


def tuning_for(kappa1: float, kappa2: float, step: float) -> Tuning:
    return Tuning(step * kappa1, step * (kappa1 + kappa2), step, step * kappa1 * kappa2)
