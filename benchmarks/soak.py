"""Memory over a ten-minute live run of both solvers, recorded."""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from cpu import noisy_four_agents
from measuring import print_table, resident_megabytes

from harness.live import DLSQ, Started
from harness.networks import save

MINUTES = (1, 5, 10)


def main():
    with ExitStack() as stack:
        folder, runs = Path(stack.enter_context(tempfile.TemporaryDirectory())), {}
        for solver in ("primal_dual", "relay"):
            scenario = save(noisy_four_agents(solver), folder, f"{solver}.yaml")
            command = "run", scenario, "--record", folder / solver, "--processes", 1
            runs[solver] = stack.enter_context(Started(*DLSQ, *command))
        start, readings = time.monotonic(), {}
        for minute in MINUTES:
            time.sleep(start + 60 * minute - time.monotonic())
            for solver, run in runs.items():
                for name, pid in sorted(run.children().items()):
                    readings.setdefault((solver, name), []).append(f"{resident_megabytes(pid):.1f}")
    headings = "Solver", "Process, by its first node", *(f"MB at {one} min" for one in MINUTES)
    print_table(headings, ((*key, *sizes) for key, sizes in readings.items()))
