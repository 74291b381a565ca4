"""relay as a plug-in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...role import Role
from ...samples import flood, limits, snapshot
from ..interface import Design, ExactOptions, Solver
from . import payload
from .ledger import width_for
from .solver import Relay

if TYPE_CHECKING:
    from ...core.graph import Digraph


@dataclass(frozen=True)
class RelayOptions(ExactOptions):
    method = "relay"
    abilities = frozenset({"measures", "sigma: auto"})
    # Beyond this the samples would fill the messages, and relay goes without them.
    most_flooded = 32

    def build(self, role: Role, incarnation: float) -> Solver:
        return Relay(role, incarnation)

    def design(self, roles: Sequence[Role], graph: "Digraph") -> Design:
        filtering = limits.in_words(self.why_no_samples(roles))
        return Design({"gains": "none needed", "filtering": filtering}, graph.diameter + 1)

    def message_doubles(self, roles: Sequence[Role]) -> int:
        size = roles[0].dimension
        of_levels = payload.HEADER + max(map(width_for, roles)) * _lines(roles)
        if self.why_no_samples(roles):
            return of_levels
        return of_levels + flood.line_length(size) * _lines(roles) + snapshot.length_of(size)

    def memory_doubles(self, roles: Sequence[Role]) -> int:
        return _lines(roles) * (8 * roles[0].dimension + 70)

    def why_no_samples(self, roles: Sequence[Role]) -> str:
        most = self.most_flooded
        if sum(len(role.rows) for role in roles) > most and not limits.why_not(roles):
            return f"relay carries the samples of at most {most} rows, and tree of any number"
        return limits.why_not(roles)


def _lines(roles: Sequence[Role]) -> int:
    return sum(role.dimension if role.changing else max(1, len(role.rows)) for role in roles)
