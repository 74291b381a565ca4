"""One sensor's level, against the best moving average for each signal."""

from dataclasses import astuple
from multiprocessing import Pool

import numpy as np
from measuring import has_data, print_table

from dlsq_ros.estimation.rejection.spectral import SpectralOptions

from harness import machines
from harness.networks import DATA
from harness.scoreboard import levels, scoring
from harness.signals import watch

RATES = (10, 100, 1000)
SEED = 1000
SEEDS = range(3)


def main():
    made = {
        kind.__name__: [scoring.as_rig(kind(np.random.default_rng(seed))) for seed in SEEDS]
        for kind in levels.KINDS
    }
    print_scores("Made", made, scoring.score)
    if has_data("levels"):
        print_scores("Recorded", recordings("levels"), scoring.score)
    with Pool() as pool:
        for kinds in (machines.KINDS, machines.HELD_OUT):
            headings = "Kind", *(f"Error at {rate} Hz" for rate in RATES)
            print_table((*headings, "Vouched", "Wrong", "Covered", "Width"), pool.imap(row, kinds))


def recordings(folder):
    references = sorted((DATA / folder).glob("*/ref.json"))
    return {one.parent.name: [scoring.recorded(one.parent)] for one in references}


def print_scores(title, rigs_by_name, score):
    with Pool() as pool:
        started = {name: pool.map_async(score, rigs) for name, rigs in rigs_by_name.items()}
        scores = {name: scoring.overall(one.get()) for name, one in started.items()}
    scores["all"] = scoring.overall(list(scores.values()))
    rows = []
    for name, one in scores.items():
        error, width, *shares, others = astuple(one)
        rows.append((name, error, width, *(f"{share:.2%}" for share in shares), others))
    headings = "Error", "Width", "Vouched", "Wrong", "Covered", "Error of other unknowns"
    print_table((title, *headings), rows)


def row(kind):
    scores = []
    for rate in RATES:
        times = np.arange(60 * rate) / rate
        values, level = kind(np.random.default_rng([SEED, rate]), times)
        estimates = watch(SpectralOptions().build(), times, values)
        scores.append(list(machines.score(times, values, level, *estimates).values()))
    errors, *shares, widths = np.transpose(scores)
    return kind.__name__, *errors, *(f"{one.mean():.1%}" for one in shares), np.median(widths)
