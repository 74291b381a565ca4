"""What a primal_dual agent is told about the whole network."""

from dataclasses import dataclass

from ...options import option


@dataclass(frozen=True)
class Tuning:
    """Gains are per tick: the paper's kappa1, kappa1 + kappa2, 1 and kappa1 kappa2, times dt."""

    gradient_gain: float = option(0.0, "positive", "Per tick, on the agent's own gradient.")
    consensus_gain: float = option(0.0, "positive", "Per tick, on x_o.")
    dual_gain: float = option(0.0, "positive", "Per tick, on v_o.")
    integral_gain: float = option(0.0, "positive", "Per tick, on x_o in the equation of v.")
    transform: tuple[float, ...] = option(
        (), "numbers", "The m by m matrix T of y = T x, row by row. Empty for y = x."
    )
    fingerprint: float = option(0.0, "non_negative", "Equal among agents of one scenario.")
    diameter: int = option(0, "count", "How many hops a warning must travel.")
    time_constant: float = option(0.0, "positive", "Ticks in which the error falls by e.")
    reach: float = option(0.0, "positive", "|x| at the solution is at most this times any level.")
    symmetric: bool = option(False, "flag", "Whether the weights stay balanced without an agent.")
    balanced: bool = option(True, "flag", "Whether the weights are balanced.")
    stable: bool = option(True, "flag", "Whether the gains converge on a perfect network.")
