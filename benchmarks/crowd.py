"""Many live agents, packed as `dlsq run` sees fit; and what the shortcuts of nodes/host.py save."""

import signal
import sys
import tempfile
import time

import numpy as np
from measuring import cpu_seconds, print_table, resident_megabytes

from harness.live import DLSQ, Started, error_of, params_file
from harness.networks import document, lstsq, random_digraph, save

DURATION = 45
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)

#: The nodes of a params file in one process, each with a host of its own or with one for all.
HOSTED = """
import sys
from dlsq_ros.ros.nodes.agent import AgentNode
from dlsq_ros.ros.nodes.emulator import EmulatorNode
from dlsq_ros.ros.nodes.host import Host
from dlsq_ros.ros.nodes.runtime import spin
from dlsq_ros.ros.process import stop_requests
shared, names = Host(), [f"a{at + 1}" for at in range(int(sys.argv[2]))]
nodes = [(AgentNode, one) for one in names]
nodes += [(EmulatorNode, "dlsq_emulator_" + one) for one in names]
host = (lambda: shared) if sys.argv[1] == "shared" else Host
factories = [lambda kind=kind, name=name: kind(name, host()) for kind, name in nodes]
spin(factories, sys.argv, stop_requests())
"""


def main():
    print_table(
        (
            "Solver",
            "Agents",
            "Hz",
            "Noise",
            "MB, all together",
            "Cores busy",
            "Ticks made, worst agent",
            "Error",
            "Status",
        ),
        (
            crowd(*one)
            for one in (("primal_dual", 64, 50, 0), ("relay", 64, 50, 0), ("tree", 128, 25, 0.05))
        ),
    )
    print_table(
        ("16 agents at 25 Hz in one process", "Cores busy"), map(hosted, ("shared", "plain"))
    )
    print_table(("Signal", "Seconds until an overloaded process ends"), map(ending, STOP_SIGNALS))


def network(solver, size, rate, noise):
    random = np.random.default_rng(0)
    rows, levels = random.normal(size=(size, 4)), random.normal(size=size)
    graph = random_digraph(random, size, size // 4, two_way=True)
    scenario = document(rows, levels, graph, solver, rejection="spectral", rate=rate)
    for agent in scenario["agents"].values():
        agent["emulate"] |= {
            "tones": [{"amplitude": 1, "omega": random.uniform(1, 10)}],
            "noise": noise,
        }
    return scenario, lstsq(rows, levels)


def busy_cores(pids, seconds):
    before = sum(map(cpu_seconds, pids))
    time.sleep(seconds)
    return (sum(map(cpu_seconds, pids)) - before) / seconds


def crowd(solver, size, rate, noise):
    scenario, solution = network(solver, size, rate, noise)
    with (
        tempfile.TemporaryDirectory() as folder,
        Started(*DLSQ, "run", save(scenario, folder), "--duration", DURATION, "--json") as run,
    ):
        time.sleep(DURATION - 10)
        pids = [run.process.pid, *run.children().values()]
        cores, megabytes = busy_cores(pids, 10), round(sum(map(resident_megabytes, pids)))
        result = run.result()
    agents = result["agents"].values()
    made = min(one["ticks"] / (one["ticks"] + one["missed_ticks"]) for one in agents)
    statuses = ", ".join({one["status"] for one in agents})
    return (
        solver,
        size,
        rate,
        noise,
        megabytes,
        cores,
        f"{made:.1%}",
        float(error_of(result, solution)),
        statuses,
    )


def hosted(way):
    with tempfile.TemporaryDirectory() as folder:
        path = params_file(save(network("tree", 16, 25, 0)[0], folder))
        with Started(
            sys.executable, "-c", HOSTED, way, 16, "--ros-args", "--params-file", path
        ) as host:
            time.sleep(8)
            return way, busy_cores([host.process.pid], 6)


def ending(number):
    """Forty agents at 2 kHz in one process, which is far more than it can do."""
    nodes = [f"agent:a{at}" for at in range(1, 41)]
    with tempfile.TemporaryDirectory() as folder:
        path = params_file(save(network("relay", len(nodes), 2000, 0)[0], folder))
        command = sys.executable, "-m", "dlsq_ros.nodes", *nodes, "--ros-args", "--params-file"
        with Started(*command, path) as host:
            time.sleep(15)
            sent_at = time.monotonic()
            host.process.send_signal(number)
            host.process.wait(30)
            return number.name, time.monotonic() - sent_at
