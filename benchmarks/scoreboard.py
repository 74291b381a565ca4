"""One sensor's level, against the best moving average for each signal."""

import subprocess
import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from measuring import print_table

from dlsq_ros.rejection import SpectralOptions

from harness import machines
from harness.networks import DATA
from harness.signals import watch

RATES = (10, 100, 1000)
SEED = 1000


def main():
    if (shared := DATA.parent / "scoreboard/score.py").exists():
        dlsq = Path(sys.executable).with_name("dlsq")
        subprocess.run([sys.executable, shared, "--seeds", "3", "--dlsq", dlsq], check=True)
    with Pool() as pool:
        for kinds in (machines.KINDS, machines.HELD_OUT):
            headings = "Kind", *(f"Error at {rate} Hz" for rate in RATES)
            print_table((*headings, "Vouched", "Wrong", "Covered", "Width"), pool.imap(row, kinds))


def row(kind):
    scores = []
    for rate in RATES:
        times = np.arange(60 * rate) / rate
        values, level = kind(np.random.default_rng([SEED, rate]), times)
        estimates = watch(SpectralOptions().build(), times, values)
        scores.append(list(machines.score(times, values, level, *estimates).values()))
    errors, *shares, widths = np.transpose(scores)
    return kind.__name__, *errors, *(f"{one.mean():.1%}" for one in shares), np.median(widths)
