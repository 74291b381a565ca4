"""Reads the key `solver`, and chooses for `auto`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from dlsq_ros.estimation.agent.methods import SOLVERS
from dlsq_ros.estimation.core.options import option_fields, option_values
from dlsq_ros.estimation.role import Role
from dlsq_ros.estimation.solvers.interface import SolverOptions, abilities_needed

from .entry import Entry

if TYPE_CHECKING:  # it loads scipy, which an agent has no use for
    from dlsq_ros.estimation.core.graph import Digraph

AUTO = "auto"
PAPERS = "primal_dual"
#: What `solver` and `--solver` take.
SOLVER_NAMES = (AUTO, *SOLVERS)
#: Beyond this, relay's messages grow long, and tree's do not.
_MOST_RELAYED_ROWS = 32


def solver_name(entry: Entry) -> str:
    """As written. An option that only the paper's solver has names it too."""
    named = entry["method"] if entry.is_mapping() else entry
    if named:
        return named.choice(SOLVER_NAMES, "a method")
    options = entry.names()
    return PAPERS if option_fields(SOLVERS[PAPERS]).keys() & options else AUTO


def read_solver(entry: Entry, name: str = "") -> SolverOptions:
    """`name` overrules the entry's. `auto` gives relay, which runs on any network."""
    name = name or solver_name(entry)
    kind = SOLVERS["relay" if name == AUTO else name]
    if not entry.is_mapping():
        return kind()
    entry.names(["method", *option_fields(kind)])
    return entry.options(kind)


def choose_solver(
    relay: SolverOptions, roles: Sequence[Role], graph: "Digraph"
) -> tuple[SolverOptions, str]:
    """`relay` or tree with the same options, and a clause that says why."""
    tree = SOLVERS["tree"](**option_values(relay))
    # An agent that only passes messages on takes as much room in them as a row does.
    rows = sum(max(1, len(role.rows)) for role in roles)
    if any(abilities_needed(role) - tree.abilities for role in roles):
        return relay, "only relay takes ranges and bearings"
    if rows <= _MOST_RELAYED_ROWS:
        return relay, f"there are at most {_MOST_RELAYED_ROWS} rows"
    if graph.two_way_part().components().any():
        return relay, "tree needs two-way links that connect all agents"
    return tree, f"there are more than {_MOST_RELAYED_ROWS} rows, on two-way links"
