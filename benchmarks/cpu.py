"""CPU of a live agent at 100 Hz, beside a bare rclpy node running at the same time."""

import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from measuring import cpu_seconds, print_table

from harness.live import DLSQ, Started, new_domain, params_file, wait_for
from harness.networks import PAPER_GRAPH, document, paper_document, save
from harness.scoreboard.rigs import CELLS

WARM_UP = 20  # until the window is full
MEASURED = 20


def main():
    print_table(
        ("Solver", "Agent, us a tick", "Bare node", "Ratio"),
        map(compare, ("primal_dual", "relay", "moving", "cells")),
    )


def noisy_four_agents(solver):
    """Under "moving", relay follows `motion`. Under "cells", it has three unknowns."""
    scenario = paper_document(solver, rejection="spectral")
    if solver == "cells":
        scenario = document(CELLS, CELLS @ [50, 1, 2], PAPER_GRAPH, rejection="spectral")
        scenario["solver"] = "relay"
    if solver == "moving":
        scenario |= {"solver": "relay", "motion": {"hz": 0.2}}
    for at, agent in enumerate(scenario["agents"].values(), start=1):
        agent["emulate"] |= {
            "tones": [{"amplitude": 5, "omega": (7 if "motion" in scenario else 0.5) * at}],
            "noise": 0.1,
        }
    return scenario


def compare(solver):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        scenario = save(noisy_four_agents(solver), folder)
        run = stack.enter_context(Started(*DLSQ, "run", scenario))
        domain, bare = new_domain(), []
        for at, heard in enumerate(PAPER_GRAPH):
            names = (f"a{one + 1}" for one in (at, *heard))
            command = sys.executable, Path(__file__).with_name("bare_node.py"), *names
            bare.append(stack.enter_context(Started(*command, domain=domain)).process.pid)
        emulators = (f"emulator:dlsq_emulator_a{at}" for at in range(1, 5))
        host = sys.executable, "-m", "dlsq_ros.nodes", *emulators, "--ros-args", "--params-file"
        stack.enter_context(Started(*host, params_file(scenario), domain=domain))
        wait_for(lambda: "4 ok" in run.stdout, timeout=120)
        time.sleep(WARM_UP)
        groups = [pid for name, pid in run.children().items() if name[0] == "a"], bare
        before = [sum(map(cpu_seconds, group)) for group in groups]
        time.sleep(MEASURED)
        ours, theirs = (
            (sum(map(cpu_seconds, group)) - earlier) / len(group) / MEASURED * 1e4
            for group, earlier in zip(groups, before, strict=True)
        )
    return solver, round(ours), round(theirs), ours / theirs
