"""Finds a scenario, reads it, and checks that its problem can be solved."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from dlsq_ros.estimation.agent.methods import SOLVERS
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.graph import Digraph
from dlsq_ros.estimation.core.least_squares import Factorisation
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.estimation.inputs.rows import ChangingRows
from dlsq_ros.estimation.solvers.interface import SolverOptions, abilities_needed
from dlsq_ros.formats.text import read_text

from . import limits
from .entry import Entry, nearest
from .model import Scenario
from .parse import parse_scenario
from .played_files import with_files_checked


def load_scenario(
    source: str | Path | Mapping[str, Any],
    *,
    solver: str | None = None,
    rejection: str | None = None,
) -> Scenario:
    """Read and check a scenario: a file, a shipped one by its name, or a mapping of the same keys.

    `solver` and `rejection` name methods to use instead of the scenario's.
    Raises `InputError`, naming the place and the cause.
    """
    if isinstance(source, Mapping):
        text = _as_text(source)
        name = "scenario"
        folder = Path.cwd()
        path = None
    else:
        path = find_scenario(Path(source))
        text = read_text(path, limits.FILE_BYTES)
        name = str(path)
        folder = path.resolve().parent
    has_lines = not isinstance(source, Mapping)
    scenario, root = parse_scenario(text, name, folder, solver, rejection, has_lines)
    graph = Digraph(scenario.adjacency())
    _check_connected(scenario, graph, root["agents"])
    if objection := scenario.solver.objection(scenario.roles(), graph):
        others = [one.method for one in able_solvers(scenario, graph) if one != scenario.solver]
        raise root["solver"].error(f"{objection}; {' or '.join(others)} would run here")
    _check_rank(scenario, root["agents"])
    return with_files_checked(replace(scenario, path=path), root)


def able_solvers(scenario: Scenario, graph: Digraph) -> list[SolverOptions]:
    """Those that can run the scenario, each with its default options."""
    roles = scenario.roles()
    needed = set().union(*map(abilities_needed, roles))
    every = (kind() for kind in SOLVERS.values() if needed <= kind.abilities)
    return [solver for solver in every if not solver.objection(roles, graph)]


def _as_text(mapping: Mapping[str, Any]) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, Mapping | PurePath):
            return dict(value) if isinstance(value, Mapping) else str(value)
        raise TypeError(f"it cannot hold a {type(value).__name__}")

    try:
        return json.dumps(mapping, default=plain, ensure_ascii=False)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"scenario: not plain data: {error}") from None


def shipped_scenarios() -> dict[str, Path]:
    folder = next((folder for folder in _config_folders() if any(folder.glob("*.yaml"))), None)
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))} if folder else {}


def _config_folders() -> Iterator[Path]:
    package = Path(__file__).absolute().parents[1]
    if (package.resolve().parent / "package.xml").exists():  # a checkout, or a link to one
        yield package.resolve().parent / "config"
    for prefix in package.parents:
        yield prefix / "share" / "dlsq_ros" / "config"


def find_scenario(path: Path) -> Path:
    path = path.expanduser()
    if path.exists() and not path.is_dir():
        return path
    shipped = shipped_scenarios()
    name = str(path).removesuffix(".yaml")
    if name in shipped:
        return shipped[name]
    cause = "a folder, not a scenario file" if path.is_dir() else "no such file or shipped scenario"
    raise InputError(f"{path}: {cause}; {nearest(name, shipped)}")


def _check_connected(scenario: Scenario, graph: Digraph, agents: Entry) -> None:
    labels = graph.components()
    if labels.max() == 0:
        return
    names = list(scenario.members)
    main = int(np.flatnonzero(labels == np.bincount(labels).argmax())[0])
    outside = set(np.flatnonzero(labels != labels[main]).tolist())
    unheard = sorted(outside - graph.heard_by(main))
    odd = listed(names[at] for at in unheard or sorted(outside))
    cause = f"{odd} cannot be reached from {names[main]}"
    if unheard:
        cause = f"{names[main]} cannot be reached from {odd}"
    deaf = np.flatnonzero(graph.in_degrees == 0).tolist()
    raise agents[names[min(deaf or unheard or outside)]].error(
        f"the graph is not strongly connected: {cause}. Add to 'listens_to' until messages can "
        "travel from every agent to every other, or remove it everywhere to have the links chosen"
    )


def _span(rows: ChangingRows) -> Array:
    """Rows that span all that these can, if each formula changes independently of the others."""
    return np.vstack([rows.constants, np.eye(rows.shape[1])[rows.varies.any(axis=0)]])


def _check_rank(scenario: Scenario, agents: Entry) -> None:
    spans = [_span(role.changing) for role in scenario.roles() if role.changing]
    factors = Factorisation(np.vstack([scenario.weighted_rows(), *spans]))
    names = scenario.unknown_names()
    measures = sum(len(role.measures) for role in scenario.roles())
    if measures and factors.rank + measures < len(names):
        raise agents.error(f"{len(names)} unknowns need at least as many measures and rows")
    if not measures and factors.rank < len(names) and spans:
        lacking = listed(names[at] for at in factors.undetermined)
        raise agents.error(f"whatever the inputs do, the rows cannot determine {lacking}")
    if not measures and factors.rank < len(names):
        raise agents.error(
            f"H does not have full rank: the rows have rank {factors.rank} for {len(names)} "
            f"unknowns, and do not determine {listed(names[at] for at in factors.undetermined)}"
        )
