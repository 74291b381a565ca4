"""Rows that change: made jobs, and an arm in MuJoCo. Every unknown is judged at every sample."""

import tempfile
from pathlib import Path

import numpy as np
from measuring import print_table

from dlsq_ros import load_scenario, simulate

from harness import arm, fits, wrists

SEEDS = range(2)
#: Seconds of each move, and of the rest after it.
MOTIONS = [(2, 2), (3, 1.5), (0.8, 1), (1.5, 0.01), (0.7, 0.01), (0.35, 0.01)]
SHARES = "Vouched", "Wrong", "Within 2 bars"


def main():
    print_table(("Job", *SHARES, "Error, %", "Bar, %"), map(made_job, fits.JOBS))
    print_table(
        ("Move and rest, s", *SHARES, "Mass error, %", "Bar, %", "Centre at the end, mm"),
        (moving_arm(*motion) for motion in MOTIONS),
    )


def made_job(job):
    jobs = [job(np.random.default_rng(seed)) for seed in SEEDS]
    return job.__name__, *cells([fits.score(one, *fits.fitted(one)) for one in jobs])


def moving_arm(move, rest):
    scores, centres = [], []
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder:
            path = wrists.played(arm.run(seed, move=move, rest=rest), Path(folder))
            trace = simulate(load_scenario(path), trace=True).trace
        estimates, errors = trace.estimate[:, 0], trace.std_error[:, 0]
        truth = np.broadcast_to(arm.TRUTH, estimates.shape)
        scores.append(fits.score(fits.Job(trace.time, None, None, truth), estimates, errors))
        centres.append(1e3 * np.linalg.norm(estimates[-1, 1:4] / estimates[-1, 0] - arm.CENTRE))
    return f"{move:g}, {rest:g}", *cells(scores), float(max(centres))


def cells(scores):
    vouched, wrong, covered, error, width = np.mean([list(vars(one).values()) for one in scores], 0)
    return (
        f"{vouched:.0%}",
        f"{wrong:.1%}",
        f"{covered:.0%}",
        100 * float(error),
        100 * float(width),
    )
