"""`dlsq check`."""

import argparse
import math
from collections.abc import Iterator

import numpy as np

from dlsq_ros.estimation.core.graph import Digraph
from dlsq_ros.estimation.core.wire import TRAILER_SIZE
from dlsq_ros.estimation.solvers.interface import Design
from dlsq_ros.ros.deployment.type_checks import check_types
from dlsq_ros.ros.process import printable
from dlsq_ros.ros.status.display import numbers
from dlsq_ros.scenario.load import able_solvers
from dlsq_ros.scenario.model import Scenario
from dlsq_ros.scenario.network import prepare

from . import common

#: Bytes a tick. Past the first a message no longer fits one packet.
_PACKET = 1400
_HEAVY = 20_000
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
    yield (
        "graph",
        f"{np.count_nonzero(graph.adjacency)} links, {direction}, strongly connected, {balance}, "
        f"diameter {graph.diameter}",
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
    yield "solver", scenario.solver.method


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
    yield "suggested", _suggestion(scenario, graph)


def _suggestion(scenario: Scenario, graph: Digraph) -> str:
    """The first exact solver that fits a packet, or else the smallest, unless that is heavy."""
    roles = scenario.roles()
    sizes = {
        solver: 8 * (roles[0].dimension + solver.message_doubles(roles) + TRAILER_SIZE)
        for solver in able_solvers(scenario, graph)
    }
    exact = [solver for solver in sizes if solver.is_exact]
    best = min(exact or sizes, key=lambda solver: max(sizes[solver], _PACKET))
    text = f"{best.method}: {'exact, in' if best.is_exact else 'with'} messages of about "
    text += f"{sizes[best]} bytes"
    lightest = min(sizes, key=sizes.__getitem__)
    if sizes[best] > _HEAVY and lightest != best:
        text += f"; if that is too much, {lightest.method} sends {sizes[lightest]}"
    return text
