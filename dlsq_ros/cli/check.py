"""`dlsq check`."""

import argparse
import math
from collections.abc import Iterator

import numpy as np

from ..core.graph import Digraph
from ..core.solvers.primal_dual.design import Design
from ..deployment.sensor_types import check_sensor
from ..process import printable
from ..scenario.model import Scenario
from ..scenario.network import prepare
from ..status.display import numbers
from . import common

_TOLERANCE = 1e-6
_NUMBERS_SHOWN = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario(parser)


def execute(arguments: argparse.Namespace) -> int:
    scenario = common.scenario_of(arguments)
    for member in scenario.members.values():
        if member.sensor:
            check_sensor(member.sensor, must_be_installed=False)
    network, graph = prepare(scenario), Digraph(scenario.adjacency())
    facts = [*_problem(scenario, graph), *_solver(scenario, graph, network.design)]
    for label, text in facts:
        print(f"{label:<11}{printable(text)}")
    for warning in network.warnings:
        print(f"warning: {printable(warning)}")
    return 0


def _problem(scenario: Scenario, graph: Digraph) -> Iterator[tuple[str, str]]:
    rows = np.vstack(scenario.weighted_rows())
    direction = "two-way" if graph.is_two_way() else "directed"
    balance = "balanced" if graph.is_balanced() else "unbalanced"
    yield "scenario", f"{scenario.name}: {graph.size} agents at {scenario.timing.rate:g} Hz"
    yield (
        "graph",
        f"{np.count_nonzero(graph.adjacency)} links, {direction}, strongly connected, {balance}, "
        f"diameter {graph.diameter}",
    )
    yield (
        "H",
        f"{len(rows)} x {rows.shape[1]}, rank {rows.shape[1]}, "
        f"condition {np.linalg.cond(rows):.3g} "
        f"({np.linalg.cond(rows / np.linalg.norm(rows, axis=0)):.3g} with unit columns)",
    )
    if reference := scenario.reference(live=False):
        yield "solution", numbers(reference, digits=10, most=_NUMBERS_SHOWN)
    methods = {member.settings.rejection.method for member in scenario.members.values()}
    yield "rejection", ", ".join(sorted(methods))
    yield "solver", scenario.solver.method


def _solver(scenario: Scenario, graph: Digraph, design: Design | None) -> Iterator[tuple[str, str]]:
    ticks: float = graph.diameter + 1
    if design is None:
        yield "gains", "none needed"
    elif design.designed:
        yield "gains", "designed: kappa1 {:.4g}, kappa2 {:.4g}, g {:.4g}".format(*design.designed)
    else:
        yield "gains", "as given, in the paper's equations"
    if design and not design.tuning.stable:
        yield "settling", f"never: the error grows by {design.radius:.6g} times a tick"
        return
    if design:
        ticks = math.ceil(design.tuning.time_constant * -math.log(_TOLERANCE))
    yield (
        "settling",
        f"about {ticks} ticks ({ticks / scenario.timing.rate:.3g} s) to {_TOLERANCE:g}, "
        "once the levels are steady, on a perfect network",
    )
    if design and not design.tuning.balanced:
        limit = scenario.reference(live=False, influence=graph.influence())
        yield "limit", f"biased: {numbers(limit, most=_NUMBERS_SHOWN)}"
