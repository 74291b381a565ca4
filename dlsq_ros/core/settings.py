"""Everything one agent needs to know."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Array
from .errors import InputError
from .options import option

if TYPE_CHECKING:
    from .rejection.interface import RejectionOptions
    from .solvers.interface import SolverOptions
    from .solvers.primal_dual.tuning import Tuning

FASTEST_RATE = 100_000


@dataclass(frozen=True)
class Timing:
    rate: float = option(100.0, "positive", "Solver ticks per second.")
    timeout: float = option(
        0.0,
        "positive",
        "Seconds of silence after which a neighbour or a sensor is left out. "
        "Unset: 1 s or 10 ticks, whichever is longer.",
    )

    def __post_init__(self) -> None:
        if not 1e-6 <= self.rate <= FASTEST_RATE:
            raise InputError(f"rate must be between 1e-6 and {FASTEST_RATE}, not {self.rate:g}")
        if not self.timeout:
            object.__setattr__(self, "timeout", max(1.0, 10 / self.rate))
        if self.timeout * self.rate < 2:
            raise InputError(f"timeout must last at least two ticks, {2 / self.rate:g} s")


@dataclass(frozen=True, eq=False)
class AgentSettings:
    name: str
    #: H_i, (r, m). r may be 0.
    rows: Array
    #: One per row, or empty for unweighted rows.
    sigma: tuple[float, ...]
    #: In-neighbours and their weights.
    listens_to: dict[str, float]
    #: One name per row.
    channels: tuple[str, ...]
    #: One name per unknown, or empty.
    unknowns: tuple[str, ...]
    timing: Timing
    solver: "SolverOptions"
    rejection: "RejectionOptions"
    #: What primal_dual needs to know of the whole network.
    tuning: "Tuning | None" = None

    @property
    def dimension(self) -> int:
        return int(self.rows.shape[1])

    @property
    def row_weights(self) -> Array:
        return 1 / np.array(self.sigma) if self.sigma else np.ones(len(self.rows))


def unknown_names(given: tuple[str, ...], dimension: int) -> tuple[str, ...]:
    return given or tuple(f"y{index + 1}" for index in range(dimension))
