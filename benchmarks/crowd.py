"""64 live agents at 50 Hz, packed as `dlsq run` sees fit."""

import tempfile
import time

import numpy as np
from measuring import cpu_seconds, print_table, resident_megabytes

from harness.live import DLSQ, Started, error_of
from harness.networks import document, lstsq, random_digraph, save

AGENTS = 64
DURATION = 90


def main():
    print_table(
        (
            "Solver",
            "Processes",
            "MB, all together",
            "Cores busy",
            "Ticks made, worst agent",
            "Error",
            "Status",
        ),
        map(crowd, ("primal_dual", "relay")),
    )


def crowd(solver):
    random = np.random.default_rng(0)
    rows, levels = random.normal(size=(AGENTS, 4)), random.normal(size=AGENTS)
    graph = random_digraph(random, AGENTS, AGENTS // 4, two_way=True)
    scenario = document(rows, levels, graph, solver, rejection="spectral", rate=50)
    for agent in scenario["agents"].values():
        agent["emulate"]["tones"] = [{"amplitude": 1, "omega": random.uniform(1, 10)}]
    with (
        tempfile.TemporaryDirectory() as folder,
        Started(*DLSQ, "run", save(scenario, folder), "--duration", DURATION, "--json") as run,
    ):
        time.sleep(DURATION - 25)
        pids = [run.process.pid, *run.children().values()]
        before = sum(map(cpu_seconds, pids))
        time.sleep(20)
        cores = (sum(map(cpu_seconds, pids)) - before) / 20
        megabytes = round(sum(map(resident_megabytes, pids)))
        result = run.result()
    agents = result["agents"].values()
    made = min(one["ticks"] / (one["ticks"] + one["missed_ticks"]) for one in agents)
    error, statuses = (
        float(error_of(result, lstsq(rows, levels))),
        {one["status"] for one in agents},
    )
    return solver, len(pids), megabytes, cores, f"{made:.1%}", error, ", ".join(statuses)
