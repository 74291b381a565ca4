"""The simulator as the network grows."""

import json
import tempfile
import time

import numpy as np
from measuring import print_table, timed

from dlsq_ros import load_scenario, simulate

from harness.live import DLSQ, error_of
from harness.networks import advance, document, lstsq, random_digraph, rounds, save, simulator

UNKNOWNS = 6
SIZES = {"tree": (10, 200, 1000, 2000), "relay": (10, 100, 1000), "primal_dual": (10, 100)}


def main():
    print_table(
        (
            "Solver",
            "Agents",
            "Rounds to 1e-6",
            "Whole run, s",
            "Peak MB",
            "us an agent-tick",
            "Bytes an agent-tick",
        ),
        (grown(solver, size) for solver, sizes in SIZES.items() for size in sizes),
    )
    print_table(("four_agents, 120 s", "Times real time"), map(speed, ("gradient", "spectral")))


def grown(solver, size):
    """A two-way ring with as many random chords, one row an agent, the default rejector."""
    random = np.random.default_rng(size)
    rows, levels = random.normal(size=(size, UNKNOWNS)), random.normal(size=size)
    graph = random_digraph(random, size, size, two_way=True)
    scenario, solution = (
        document(rows, levels, graph, solver, rejection="spectral"),
        lstsq(rows, levels),
    )
    running = simulator(scenario)
    needed = rounds(running, solution, 20_000)
    sent = sum(message.nbytes for message in running.messages.values())
    start = time.perf_counter()
    advance(running, 0.1)
    per_tick = (time.perf_counter() - start) / 10 / size * 1e6
    with tempfile.TemporaryDirectory() as folder:
        duration = needed / 100
        command = "simulate", save(scenario, folder), "--duration", duration, "--json"
        seconds, megabytes, output = timed(*DLSQ, *command)
    assert error_of(json.loads(output), solution) < 1e-6
    return solver, size, needed, seconds, round(megabytes), per_tick, round(sent / size)


def speed(rejection):
    start = time.perf_counter()
    simulate(load_scenario("four_agents", rejection=rejection), 120)
    return rejection, 120 / (time.perf_counter() - start)
