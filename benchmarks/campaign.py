"""Random runs, judged against the promise at every tick."""

import os
import sys
import tempfile
from itertools import cycle, islice, product
from multiprocessing import Pool

from measuring import print_table

from dlsq_ros.estimation.agent.methods import SOLVERS

from harness.bad_cells import FAULTS, judge_fault
from harness.campaign import Tally, judge, judge_rig

RUNS = int(os.environ.get("RUNS", 150))
RIG_RUNS = RUNS // 10
#: Of each fault, with each solver.
FAULT_RUNS = max(1, RUNS // 50)
#: The tests take the seeds below this one.
FIRST_SEED = 100
KINDS = ("moves", "still", "machines, one sick", "still", "still")


def one_run(at, solver):
    kind, seed = KINDS[at % len(KINDS)] if at < RUNS else "rigs", FIRST_SEED + at
    with tempfile.TemporaryDirectory() as folder:
        if kind == "rigs":
            tally = judge_rig(solver, seed)
        else:
            tally = judge(solver, seed, kind == "moves", folder=folder * ("sick" in kind))
    if tally.wrong:
        print(f"wrong: {solver}, {kind}, seed {seed}: {tally}", flush=True)
    return (solver, kind), tally


def one_fault(fault, solver, at):
    tally = judge_fault(solver, fault, FIRST_SEED + at)
    if tally.wrong:
        print(f"wrong: {solver}, {fault.__name__}, seed {FIRST_SEED + at}: {tally}", flush=True)
    return (solver, f"a cell: {fault.__name__}"), tally


def main():
    tallies = {}
    with Pool() as pool:
        runs = enumerate(islice(cycle(SOLVERS), RUNS + RIG_RUNS))
        results = pool.starmap(one_run, runs, 1)
        results += pool.starmap(one_fault, product(FAULTS, SOLVERS, range(FAULT_RUNS)), 1)
        for key, tally in results:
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
    if any(one.ok < one.ticks / 10 for key, one in totals.items() if "a cell" not in key[1]):
        sys.exit("too few ticks were ok to tell")
