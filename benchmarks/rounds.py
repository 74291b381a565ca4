"""Rounds and bytes to 1e-6, beside tvopt's ADMM, EXTRA and NIDS."""

from dataclasses import replace

import numpy as np
from measuring import has_data, print_table
from peers import MOST_ROUNDS, tuned_rounds

from dlsq_ros import load_scenario
from dlsq_ros.scenario.model import Faults
from dlsq_ros.tools.simulation.simulator import Simulator

from harness import networks
from harness.networks import PAPER_H, PAPER_SOLUTION, PAPER_Z, document, ring, simulator

SOLVERS = ("primal_dual", "relay", "tree")
#: Bytes. The peers are charged for an estimate and a trailer too, as every message of ours has.
TRAILER = 48
PEERS = ("ADMM", "EXTRA", "NIDS")


def main():
    paper = PAPER_H, PAPER_Z, PAPER_SOLUTION
    problems = {
        "Paper's digraph": (*paper, networks.PAPER_GRAPH),
        "Paper's graph, two-way": (*paper, [[1, 2], [0, 2], [0, 1, 3], [2]]),
        "Diabetes, ring of 16": (*networks.diabetes(), ring(16)),
    }
    if real := has_data("nist_longley", "grenoble_links"):
        problems["Longley, ring of 16"] = (*networks.longley(), ring(16))
    print_table(
        ("Rounds (kB)", "Loss", *SOLVERS, *PEERS),
        (compare(name, *problem, loss) for name, problem in problems.items() for loss in (0, 0.3)),
    )
    print_table(("Rounds", *SOLVERS[:2]), faulty(real))


def compare(name, rows, levels, solution, graph, loss):
    links = sum(map(len, graph))
    two_way = all(at in graph[other] for at, heard in enumerate(graph) for other in heard)
    cells = [
        ours(document(rows, levels, graph, one, faults={"loss": loss}), solution)
        for one in (SOLVERS if two_way else SOLVERS[:2])
    ]
    if not two_way:
        return name, f"{loss:.0%}", *cells, *["n/a"] * 4
    for peer in PEERS:
        count = tuned_rounds(peer, rows, levels, solution, graph, loss)
        cells.append(cell(count, count * links * (2 * solution.nbytes + TRAILER)))
    return name, f"{loss:.0%}", *cells


def ours(scenario, solution):
    count = networks.rounds(simulator(scenario), solution, MOST_ROUNDS)
    running, sent = simulator(scenario), 0
    senders = [name for agent in scenario["agents"].values() for name in agent["listens_to"]]
    for _ in range(min(count, MOST_ROUNDS)):
        running.step()
        sent += sum(running.messages[name].nbytes for name in senders)
    return cell(count, sent)


def cell(count, sent):
    return f"{count} ({sent / 1e3:.1f})" if np.isfinite(count) else "not reached"


def faulty(real):
    for name in ("four_agents", "power_grid_14"):
        counts = []
        for solver in SOLVERS[:2]:
            scenario = replace(load_scenario(name, solver=solver), faults=Faults(0.3, 0.02))
            counts.append(
                networks.rounds(Simulator(scenario), scenario.reference(False), MOST_ROUNDS)
            )
        yield f"{name} with its tones, 30% loss, up to 2 ticks late", *counts
    if real:
        motes = map(networks.grenoble, SOLVERS[:2])
        counts = (networks.rounds(simulator(one), solution, MOST_ROUNDS) for one, solution in motes)
        yield "Grenoble's 50 motes, measured losses", *counts
