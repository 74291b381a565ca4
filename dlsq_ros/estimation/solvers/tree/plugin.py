"""tree as a plug-in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.text import listed
from .. import solved
from ..interface import Design, ExactOptions, Solver
from ..role import Role
from ..solved import wire
from .solver import Tree

if TYPE_CHECKING:
    from ...core.graph import Digraph


@dataclass(frozen=True)
class TreeOptions(ExactOptions):
    method = "tree"
    abilities = frozenset({"sigma: auto"})

    def build(self, role: Role, incarnation: float) -> Solver:
        return Tree(role, incarnation, self.exclude_misfits)

    def design(self, roles: Sequence[Role], graph: "Digraph") -> Design:
        usable = graph.two_way_part()
        heard = {role.name: role.listens_to for role in roles}
        facts = {"gains": "none needed", "filtering": solved.in_words(solved.why_not(roles))}
        if unused := np.count_nonzero(graph.adjacency) - np.count_nonzero(usable.adjacency):
            facts["unused"] = f"{unused} one-way links"
        listens_to = {
            name: {other: weight for other, weight in own.items() if name in heard[other]}
            for name, own in heard.items()
        }
        return Design(facts, 3 * usable.diameter + 2, listens_to=listens_to)

    def message_doubles(self, roles: Sequence[Role]) -> int:
        size = roles[0].dimension
        of_levels = 3 * size * (size + 1) // 2 + 3 * size + 22
        of_motion = 2 * size + 6 if roles[0].motion else 0
        of_samples = 0 if solved.why_not(roles) else 2 + size * size + wire.size_of(rows=size)
        return of_levels + of_motion + of_samples

    def memory_doubles(self, roles: Sequence[Role]) -> int:
        return 12 * (roles[0].dimension + 2) ** 2

    def objection(self, roles: Sequence[Role], graph: "Digraph") -> str:
        labels = graph.two_way_part().components()
        apart = labels != np.bincount(labels).argmax()
        if not apart.any():
            return super().objection(roles, graph)
        names = listed(role.name for role, is_apart in zip(roles, apart, strict=True) if is_apart)
        return (
            f"tree needs two-way links that connect everyone, and none joins {names} to "
            f"{roles[int(apart.argmin())].name}"
        )
