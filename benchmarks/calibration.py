"""Random platforms, calibrated from seven loads: does the bar cover a later load?"""

import tempfile
from multiprocessing import Pool

import numpy as np
from measuring import print_table

from harness.rig import UNKNOWNS, weigh_after_calibrating

RIGS = 200
#: The tests take the seeds below this one.
FIRST_SEED = 100


def main():
    with Pool() as pool:
        errors = np.abs(pool.map(weigh, range(FIRST_SEED, FIRST_SEED + RIGS)))
    groups = {"heavy loads": errors[::2], "bowed cells": errors[1::2], "all": errors}
    headings = "Rigs", "Vouched", "Wrong", *(f"95% interval covers {name}" for name in UNKNOWNS)
    print_table(headings, (row(name, own) for name, own in groups.items()))


def weigh(seed):
    with tempfile.TemporaryDirectory() as folder:
        return weigh_after_calibrating(seed, folder)[0]


def row(name, errors):
    vouched = np.isfinite(errors[..., 0])
    shares = vouched.mean(), (errors > 6).any(axis=2).mean(), *(errors[vouched] < 1.96).mean(axis=0)
    return name, *(f"{share:.1%}" for share in shares)
