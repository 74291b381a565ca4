"""relay as a plug-in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .. import solved
from ..interface import Design, ExactOptions, Solver
from ..role import Role
from . import samples, share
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
        return Design(
            {"gains": "none needed", "filtering": solved.in_words(_why_no_samples(roles))},
            graph.diameter + 1,
        )

    def message_doubles(self, roles: Sequence[Role]) -> int:
        with_samples = 0 if _why_no_samples(roles) else samples.LINE_SIZE
        return share.HEADER + (max(map(width_for, roles)) + with_samples) * _lines(roles)

    def memory_doubles(self, roles: Sequence[Role]) -> int:
        return _lines(roles) * (8 * roles[0].dimension + 70)


def _lines(roles: Sequence[Role]) -> int:
    return sum(max(1, len(role.rows)) for role in roles)


def _why_no_samples(roles: Sequence[Role]) -> str:
    if sum(len(role.rows) for role in roles) > samples.MOST_ROWS and not solved.why_not(roles):
        return (
            f"relay carries the samples of at most {samples.MOST_ROWS} rows, and tree of any number"
        )
    return solved.why_not(roles)
