"""primal_dual as a plug-in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...core.errors import InputError
from ...core.options import option
from ...role import Role
from ...solvers.interface import Design, Solver, SolverOptions
from . import payload
from .solver import PrimalDual
from .tuning import Tuning, tuning_for

if TYPE_CHECKING:
    from ...core.graph import Digraph

#: Agents times unknowns. The design runs the whole network for thousands of ticks.
_LARGEST = 400_000


@dataclass(frozen=True)
class PrimalDualOptions(SolverOptions):
    method = "primal_dual"
    tuning_kind = Tuning

    kappa1: float | None = option(None, "positive", "The paper's gain. Unset: worked out for you.")
    kappa2: float | None = option(None, "positive", "The paper's gain. Unset: worked out for you.")
    undirected: bool = option(
        False, "flag", "Run the paper's simpler form for undirected graphs, which has no gains."
    )

    def __post_init__(self) -> None:
        if (self.kappa1 is None) != (self.kappa2 is None):
            raise InputError("give both kappa1 and kappa2, or neither to have them designed")
        if self.undirected and self.kappa1 is not None:
            raise InputError("the undirected form has no kappa1 or kappa2")

    def printed_tuning(self, rate: float) -> Tuning | None:
        """The gains of the paper's equations, in seconds; None if they are to be designed."""
        if self.undirected:
            return Tuning(1 / rate, 1 / rate, 1 / rate, 1 / rate)
        if self.kappa1 is None or self.kappa2 is None:
            return None
        return tuning_for(self.kappa1, self.kappa2, 1 / rate)

    def build(self, role: Role, incarnation: float) -> Solver:
        return PrimalDual(role, role.tuning)

    def design(self, roles: Sequence[Role], graph: "Digraph") -> Design:
        from .design import design

        return design(roles, graph, self.printed_tuning(roles[0].timing.rate))

    def message_doubles(self, roles: Sequence[Role]) -> int:
        return 2 * roles[0].dimension + payload.TAIL

    def memory_doubles(self, roles: Sequence[Role]) -> int:
        return 20 * roles[0].dimension

    def objection(self, roles: Sequence[Role], graph: "Digraph") -> str:
        if self.undirected and not graph.is_symmetric():
            return "the undirected form needs two-way links of equal weight"
        if len(roles) * roles[0].dimension > _LARGEST:
            return (
                f"{len(roles)} agents times {roles[0].dimension} unknowns is over the limit of "
                f"{_LARGEST:,} for {self.method}"
            )
        return ""

    def tuning_fault(self, role: Role) -> str:
        m = role.dimension
        sizes = {"transform": m * m, "covariance": m * m, "spreads": m, "alike_spreads": m}
        for name, size in sizes.items():
            if len(getattr(role.tuning, name)) not in (0, size):
                return f"{name} needs {size} numbers"
        return ""
