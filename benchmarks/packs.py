"""Like packs at a steady pace: the last third of each stay, against the best Hann mean."""

from multiprocessing import Pool

import numpy as np
from measuring import print_table

from harness import loads

PACES = 15, 30, 60, 120
SEEDS = range(5)
SECONDS = 120
#: For the fastest pace: swings of the ringing while a pack is wholly on, at 120 a minute.
SWINGS = 4, 3.5, 3, 2.75, 2.5, 2, 1.5
HEADINGS = "Worst error", "Worst width", "Vouched", "Most wrong"


def main():
    with Pool() as pool:
        rows = [(pace, *worst(pool, pace, SECONDS, None)) for pace in PACES]
        print_table(("Packs a minute", *HEADINGS), rows)
        rows = [(one, *worst(pool, 120, 30, one / (loads.STAY / 2))) for one in SWINGS]
        print_table(("Swings a stay", *HEADINGS), rows)


def worst(pool, per_minute, seconds, hz):
    scores = pool.starmap(score, [(seed, per_minute, seconds, hz) for seed in SEEDS])
    error, width, wrong, vouched = np.transpose([list(one.values()) for one in scores])
    return error.max(), width.max(), f"{vouched.min():.1%}", f"{wrong.max():.2%}"


def score(seed, per_minute, seconds, hz):
    return loads.score(loads.like_packs(np.random.default_rng(seed), per_minute, seconds, hz=hz))
