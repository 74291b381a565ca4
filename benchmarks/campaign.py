"""1000 random runs, judged against the promise at every tick."""

import sys
from itertools import cycle, islice

from measuring import print_table

from dlsq_ros.solvers import SOLVERS

from harness.campaign import Tally, judge

RUNS = 1000
#: Every fifth run moves. The tests take the seeds below this one.
FIRST_SEED = 100


def main():
    tallies, runs = {}, {}
    for at, solver in enumerate(islice(cycle(SOLVERS), RUNS)):
        key = solver, at % 5 == 0
        tally = judge(solver, FIRST_SEED + at, moving=key[1])
        tallies[key], runs[key] = tallies.get(key, Tally()) + tally, runs.get(key, 0) + 1
        if at % 100 == 0:
            print(f"{at} runs", file=sys.stderr, flush=True)
        if tally.wrong:
            print(f"wrong: {key}, seed {FIRST_SEED + at}: {tally}", flush=True)
    print_table(
        ("Solver", "y", "Runs", "Agent-ticks", "ok", "With an error bar", "Wrong"),
        (
            (solver, "moves" if moves else "still", runs[solver, moves], *vars(tally).values())
            for (solver, moves), tally in sorted(tallies.items())
        ),
    )
    if any(tally.wrong or tally.ok < tally.ticks / 10 for tally in tallies.values()):
        sys.exit("an agent was wrong, or too few ticks were ok to tell")
