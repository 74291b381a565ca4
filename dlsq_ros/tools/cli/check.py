"""`dlsq check`."""

import argparse
import math
from collections.abc import Iterator

import numpy as np

from dlsq_ros.estimation.agent.message import INDEX_SIZE
from dlsq_ros.estimation.agent.methods import SOLVERS
from dlsq_ros.estimation.core.graph import Digraph
from dlsq_ros.estimation.core.wire import TRAILER_SIZE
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
    agents = _counted(graph.size, "agent")
    yield "scenario", f"{scenario.name}: {agents} at {scenario.timing.rate:g} Hz"
    yield "unknowns", ", ".join(scenario.unknown_names()[:_NUMBERS_SHOWN])
    if graph.size > 1:
        yield "graph", _graph(graph, scenario.has_chosen_links)
    yield _rows(scenario)
    if scenario.motion:
        hertz = scenario.motion / math.tau
        yield "motion", f"up to {hertz:g} Hz; tones above {2 * hertz:g} Hz are removed"
    if items := scenario.items:
        unknown = items.unknown or scenario.unknown_names()[0]
        yield "items", f"one result each time {unknown} stays above {items.above:g}"
    if reference := scenario.reference(live=False):
        shown = numbers(reference, digits=10, most=_NUMBERS_SHOWN)
        yield "solution", f"{shown} at the start" if scenario.truth else shown
    if fixed := [role for role in scenario.roles() if not role.changing]:
        yield "rejection", ", ".join(sorted({role.rejection.method for role in fixed}))
    reason = scenario.solver_reason and f", which auto chose because {scenario.solver_reason}"
    yield "solver", scenario.solver.method + reason


def _graph(graph: Digraph, is_chosen: bool) -> str:
    links = f"{np.count_nonzero(graph.adjacency)} links{' chosen by dlsq' if is_chosen else ''}"
    direction = "two-way" if graph.is_two_way() else "directed"
    balance = "balanced" if graph.is_balanced() else "unbalanced"
    return f"{links}, {direction}, strongly connected, {balance}, diameter {graph.diameter}"


def _rows(scenario: Scenario) -> tuple[str, str]:
    rows = scenario.weighted_rows()
    count, size = rows.shape
    if scenario.has_changing_rows:
        inputs = sum(len(role.changing.inputs) for role in scenario.roles() if role.changing)
        return "H", f"{count} x {size}, changing with {_counted(inputs, 'input')}"
    if not scenario.is_linear:
        return "measures", f"{count} for {size} unknowns, with ranges or bearings"
    scaled = np.linalg.cond(rows / np.linalg.norm(rows, axis=0))
    condition = f"condition {np.linalg.cond(rows):.3g} ({scaled:.3g} with unit columns)"
    return "H", f"{count} x {size}, rank {size}, {condition}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _solver(scenario: Scenario, graph: Digraph, design: Design) -> Iterator[tuple[str, str]]:
    if not scenario.has_changing_rows:  # the design is that of fixed rows
        yield from design.facts.items()
    if design.ticks is not None and not scenario.has_changing_rows:
        seconds = design.ticks / scenario.timing.rate
        time = f"about {_counted(design.ticks, 'tick')} ({seconds:.3g} s) to 1e-06"
        yield "settling", f"{time}, once the levels are steady, on a perfect network"
    if design.influence is not None:
        limit = scenario.reference(live=False, influence=design.influence)
        yield "limit", f"biased: {numbers(limit, most=_NUMBERS_SHOWN)}"
    roles = scenario.roles()
    doubles = (
        roles[0].dimension + scenario.solver.message_doubles(roles) + INDEX_SIZE + TRAILER_SIZE
    )
    yield "messages", f"about {8 * doubles} bytes from each agent at each tick"
    if not scenario.solver_reason:
        solver, reason = choose_solver(SOLVERS["relay"](), roles, graph)
        yield "suggested", f"{solver.method}, which auto would choose because {reason}"
