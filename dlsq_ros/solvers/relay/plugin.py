"""relay as a plug-in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..interface import Design, ExactOptions, Solver
from ..role import Role
from .ledger import width_for
from .solver import Relay

if TYPE_CHECKING:
    from ...core.graph import Digraph


@dataclass(frozen=True)
class RelayOptions(ExactOptions):
    method = "relay"
    abilities = frozenset({"measures", "sigma: auto"})

    def build(self, role: Role, incarnation: float) -> Solver:
        return Relay(role, incarnation, self.exclude_misfits)

    def design(self, roles: Sequence[Role], graph: "Digraph") -> Design:
        return Design({"gains": "none needed"}, graph.diameter + 1)

    def message_doubles(self, roles: Sequence[Role]) -> int:
        return 5 + max(map(width_for, roles)) * _lines(roles)

    def memory_doubles(self, roles: Sequence[Role]) -> int:
        return _lines(roles) * (8 * roles[0].dimension + 70)


def _lines(roles: Sequence[Role]) -> int:
    return sum(max(1, len(role.rows)) for role in roles)
