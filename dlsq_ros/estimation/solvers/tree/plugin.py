"""tree as a plug-in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.text import listed
from ...role import Role
from ...samples import block, flood, limits, snapshot
from ..interface import Design, ExactOptions, Solver
from .solver import Tree

if TYPE_CHECKING:
    from ...core.graph import Digraph


@dataclass(frozen=True)
class TreeOptions(ExactOptions):
    method = "tree"
    abilities = frozenset({"sigma: auto"})
    # The way up and down a tree is long, which a poor link makes felt. So few rows go directly.
    most_flooded = 8

    def build(self, role: Role, incarnation: float) -> Solver:
        return Tree(role, incarnation)

    def design(self, roles: Sequence[Role], graph: "Digraph") -> Design:
        usable = graph.two_way_part()
        heard = {role.name: role.listens_to for role in roles}
        facts = {"gains": "none needed", "filtering": limits.in_words(self.why_no_samples(roles))}
        if unused := np.count_nonzero(graph.adjacency) - np.count_nonzero(usable.adjacency):
            facts["unused"] = f"{unused} one-way links"
        listens_to = {
            name: {other: weight for other, weight in own.items() if name in heard[other]}
            for name, own in heard.items()
        }
        return Design(facts, 3 * usable.diameter + 2, listens_to=listens_to)

    def message_doubles(self, roles: Sequence[Role]) -> int:
        size = roles[0].dimension
        count = sum(len(role.rows) for role in roles)
        of_levels = min(count, size + 1) * (size + 4) + size * (size + 1) // 2 + 4 * size + 30
        of_motion = 2 * size + 2 if roles[0].motion else 0
        if self.why_no_samples(roles):
            return of_levels + of_motion
        is_flooded = count <= self.most_flooded
        of_samples = (
            count * flood.line_length(size) if is_flooded else block.length_of(size + 1, size)
        )
        return of_levels + of_motion + of_samples + snapshot.length_of(size)

    def memory_doubles(self, roles: Sequence[Role]) -> int:
        return 12 * (roles[0].dimension + 2) ** 2

    def objection(self, roles: Sequence[Role], graph: "Digraph") -> str:
        labels = graph.two_way_part().components()
        apart = labels != np.bincount(labels).argmax()
        if not apart.any():
            return ""
        names = listed(role.name for role, is_apart in zip(roles, apart, strict=True) if is_apart)
        return (
            f"tree needs two-way links that connect everyone, and none joins {names} to "
            f"{roles[int(apart.argmin())].name}"
        )
