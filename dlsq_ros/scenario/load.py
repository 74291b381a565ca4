"""Finds a scenario, reads it, and checks that its problem can be solved."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.graph import Digraph
from ..core.health import listed
from ..core.least_squares import Factorisation
from ..core.solvers.primal_dual import PrimalDualOptions
from ..files.text import read_text
from . import limits
from .entry import Entry, nearest
from .model import Member, Replay, Scenario
from .parse import parse_scenario


def load_scenario(
    source: str | Path, *, solver: str | None = None, rejection: str | None = None
) -> Scenario:
    """Read and check a scenario file, or a shipped scenario by its name.

    `solver` and `rejection` name methods to use instead of the file's.
    Raises `InputError`, naming the file, the line and the cause.
    """
    path = _find(Path(source).expanduser())
    text = read_text(path, limits.FILE_BYTES)
    scenario, root = parse_scenario(text, str(path), path.resolve().parent, solver, rejection)
    graph = Digraph(scenario.adjacency())
    _check_connected(scenario, graph, root["agents"])
    _check_rank(scenario, root["agents"])
    undirected = isinstance(scenario.solver, PrimalDualOptions) and scenario.solver.undirected
    if undirected and not graph.is_symmetric():
        raise root["solver"].error("the undirected form needs two-way links of equal weight")
    members = {
        name: _with_recording_checked(member, root["agents"][name]["emulate"])
        for name, member in scenario.members.items()
    }
    return replace(scenario, members=members)


def shipped_scenarios() -> dict[str, Path]:
    folder = next((folder for folder in _config_folders() if any(folder.glob("*.yaml"))), None)
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))} if folder else {}


def _config_folders() -> Iterator[Path]:
    package = Path(__file__).absolute().parents[1]
    if (package.resolve().parent / "package.xml").exists():  # a checkout, or a link to one
        yield package.resolve().parent / "config"
    for prefix in package.parents:
        yield prefix / "share" / "dlsq_ros" / "config"


def _find(path: Path) -> Path:
    if path.exists() and not path.is_dir():
        return path
    shipped, name = shipped_scenarios(), str(path).removesuffix(".yaml")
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
        "travel from every agent to every other"
    )


def _check_rank(scenario: Scenario, agents: Entry) -> None:
    factors, names = Factorisation(np.vstack(scenario.weighted_rows())), scenario.unknown_names()
    if factors.rank < len(names):
        raise agents.error(
            f"H does not have full rank: the rows have rank {factors.rank} for {len(names)} "
            f"unknowns, and do not determine {listed(names[at] for at in factors.undetermined())}"
        )


def _with_recording_checked(member: Member, entry: Entry) -> Member:
    if not isinstance(member.emulate, Replay):
        return member
    with entry["file"].blamed():
        columns = member.emulate.read().names
    if len(columns) != len(member.settings.rows):
        raise entry["file"].error(
            f"the recording has {len(columns)} channels ({listed(columns)}) for "
            f"{len(member.settings.rows)} rows; pick with 'columns'"
        )
    if member.sensor:
        return member
    return replace(member, settings=replace(member.settings, channels=columns))
