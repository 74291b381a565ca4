"""`dlsq check`."""

import argparse
import math
from collections.abc import Iterator

import numpy as np

from dlsq_ros.estimation.core.graph import Digraph
from dlsq_ros.estimation.core.wire import TRAILER_SIZE
from dlsq_ros.estimation.solvers import SOLVERS
from dlsq_ros.estimation.solvers.interface import Design
from dlsq_ros.ros.deployment.type_checks import check_types
from dlsq_ros.ros.process import printable
from dlsq_ros.ros.status.display import numbers
from dlsq_ros.scenario.model import Scenario
from dlsq_ros.scenario.network import prepare
from dlsq_ros.scenario.solver_choice import choose_solver

from . import common

_NUMBERS_SHOWN = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario(parser)


def execute(arguments: argparse.Namespace) -> int:
    scenario = common.scenario_of(arguments)
    for member in scenario.members.values():
        check_types(member, must_be_installed=False)
    network = prepare(scenario)
    graph = Digraph(scenario.adjacency())
    facts = [*_problem(scenario, graph), *_solver(scenario, graph, network.design)]
    for label, text in facts:
        print(f"{label:<11}{printable(text)}")
    for warning in network.warnings:
        print(f"warning: {printable(warning)}")
    return 0


def _problem(scenario: Scenario, graph: Digraph) -> Iterator[tuple[str, str]]:
    rows = scenario.weighted_rows()
    direction = "two-way" if graph.is_two_way() else "directed"
    balance = "balanced" if graph.is_balanced() else "unbalanced"
    yield "scenario", f"{scenario.name}: {graph.size} agents at {scenario.timing.rate:g} Hz"
    chosen = " chosen by dlsq" if scenario.has_chosen_links else ""
    yield (
        "graph",
        f"{np.count_nonzero(graph.adjacency)} links{chosen}, {direction}, strongly connected, "
        f"{balance}, diameter {graph.diameter}",
    )
    if scenario.is_linear:
        yield (
            "H",
            f"{len(rows)} x {rows.shape[1]}, rank {rows.shape[1]}, "
            f"condition {np.linalg.cond(rows):.3g} "
            f"({np.linalg.cond(rows / np.linalg.norm(rows, axis=0)):.3g} with unit columns)",
        )
    else:
        yield "measures", f"{len(rows)} for {rows.shape[1]} unknowns, with ranges or bearings"
    if scenario.motion:
        hertz = scenario.motion / math.tau
        yield "motion", f"up to {hertz:g} Hz; tones above {2 * hertz:g} Hz are removed"
    if reference := scenario.reference(live=False):
        shown = numbers(reference, digits=10, most=_NUMBERS_SHOWN)
        yield "solution", f"{shown} at the start" if scenario.truth else shown
    methods = {member.settings.rejection.method for member in scenario.members.values()}
    yield "rejection", ", ".join(sorted(methods))
    reason = scenario.solver_reason and f", which auto chose because {scenario.solver_reason}"
    yield "solver", scenario.solver.method + reason


def _solver(scenario: Scenario, graph: Digraph, design: Design) -> Iterator[tuple[str, str]]:
    yield from design.facts.items()
    if design.ticks is not None:
        yield (
            "settling",
            f"about {design.ticks} ticks ({design.ticks / scenario.timing.rate:.3g} s) to 1e-06, "
            "once the levels are steady, on a perfect network",
        )
    if design.influence is not None:
        limit = scenario.reference(live=False, influence=design.influence)
        yield "limit", f"biased: {numbers(limit, most=_NUMBERS_SHOWN)}"
    roles = scenario.roles()
    doubles = roles[0].dimension + scenario.solver.message_doubles(roles) + TRAILER_SIZE
    yield "messages", f"about {8 * doubles} bytes from each agent at each tick"
    if not scenario.solver_reason:
        solver, reason = choose_solver(SOLVERS["relay"](), roles, graph)
        yield "suggested", f"{solver.method}, which auto would choose because {reason}"
