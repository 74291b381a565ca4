"""Random runs, judged against the promise at every tick."""

import os
import sys
import tempfile
from itertools import cycle, islice
from multiprocessing import Pool

from measuring import print_table

from dlsq_ros.solvers import SOLVERS

from harness.campaign import Tally, judge

RUNS = int(os.environ.get("RUNS", 600))
#: Every fifth run moves, and every fifth is on machines. The tests take the seeds below this one.
FIRST_SEED = 100


KINDS = ("moves", "still", "machines, one sick", "still", "still")


def one_run(at, solver):
    kind = KINDS[at % len(KINDS)]
    with tempfile.TemporaryDirectory() as folder:
        tally = judge(solver, FIRST_SEED + at, kind == "moves", folder=folder * ("sick" in kind))
    if tally.wrong:
        print(f"wrong: {solver}, {kind}, seed {FIRST_SEED + at}: {tally}", flush=True)
    return (solver, kind), tally


def main():
    tallies = {}
    with Pool() as pool:
        for key, tally in pool.starmap(one_run, enumerate(islice(cycle(SOLVERS), RUNS)), 1):
            tallies.setdefault(key, []).append(tally)
    totals = {key: sum(runs, Tally()) for key, runs in sorted(tallies.items())}
    print_table(
        ("Solver", "y", "Runs", "Agent-ticks", "Vouched", "Wrong"),
        (
            (*key, len(tallies[key]), one.ticks, f"{one.judged / one.ticks:.0%}", one.wrong)
            for key, one in totals.items()
        ),
    )
    # A sensor that freezes is wrong until its samples show it.
    if any(one.wrong and "sick" not in key[1] for key, one in totals.items()):
        sys.exit("an agent was wrong")
    if any(one.ok < one.ticks / 10 for one in totals.values()):
        sys.exit("too few ticks were ok to tell")
