"""The share of the time with an error bar: with a sensor always sick, and as a network grows."""

import tempfile

import numpy as np
from measuring import print_table

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.agent.methods import SOLVERS

from harness import machines, sick
from harness.campaign import is_wrong
from harness.networks import document, played, random_digraph

KINDS = (machines.hum, machines.engine, machines.waves, machines.spikes)


def main():
    print_table(
        ("Solver", "Vouched, worst agent", "Longest wrong, s", "Wrong"), map(ailing, SOLVERS)
    )
    print_table(("Healthy sensors", "Vouched", "Wrong"), map(healthy, (4, 20, 200)))


def ailing(solver):
    with tempfile.TemporaryDirectory() as folder:
        vouched, longest, wrong = sick.run(folder, solver, spell=3)
    return solver, f"{vouched:.1%}", longest, f"{wrong:.1%}"


def healthy(size):
    random, times = np.random.default_rng(size), np.arange(30 * 20) / 20
    rows, y = random.normal(size=(size, 3)), np.array([3.0, -1.0, 2.0])
    graph = random_digraph(random, size, size, two_way=True)
    scenario = document(rows, rows @ y, graph, "relay", rate=5, rejection="spectral")
    with tempfile.TemporaryDirectory() as folder:
        for at, agent in enumerate(scenario["agents"].values()):
            values, level = KINDS[at % len(KINDS)](random, times)
            agent["emulate"] = played(folder, times, values - level + rows[at] @ y)
        trace = simulate(load_scenario(scenario), trace=True).trace
    late = trace.time >= 12
    vouched, wrong = np.isfinite(trace.std_error[late]).mean(), is_wrong(trace, y, 0)[late].mean()
    return size, f"{vouched:.1%}", f"{wrong:.1%}"
