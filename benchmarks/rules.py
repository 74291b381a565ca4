"""What each of the estimator's rules earns: the scores with that rule switched off."""

from multiprocessing import Pool

import numpy as np
from measuring import has_data, print_table
from scoreboard import recordings

from dlsq_ros.estimation.rejection.spectral import SpectralOptions

from harness import machines
from harness.rules import RULES, WINDOW, slow_tones, switched_off
from harness.scoreboard import levels, rigs, scoring
from harness.signals import watch

#: Signals like the campaign's: slow tones or a machine, in a short window, from the start.
CAMPAIGN_SIGNALS = 40


def main():
    folders = [folder for folder in ("levels", "rigs") if has_data(folder)]
    with Pool() as pool:
        whole, *others = pool.starmap(scores, [(rule, folders) for rule in (None, *RULES)], 1)
    headings = "Without", "One sensor: error", "Wrong", "Rigs: error", "Wrong"
    rows = [("nothing", *whole)]
    for rule, own in zip(RULES, others, strict=True):
        rows.append((rule, own[0] / whole[0], own[1], own[2] / whole[2], *own[3:]))
    print_table((*headings, "Campaign: wrong samples"), rows)


def scores(rule, folders):
    """A rig's samples are solved centrally here, since a network of agents would take hours."""
    random = np.random.default_rng
    boards = {
        "levels": [scoring.as_rig(kind(random(0))) for kind in levels.KINDS],
        "rigs": [kind(random(0)) for kind in rigs.KINDS],
    }
    for folder in folders:
        boards[folder] += [rig for (rig,) in recordings(folder).values()]
    found = []
    with switched_off(rule):
        for board in boards.values():
            score = scoring.overall([judged(scoring.centrally(rig)) for rig in board])
            found += [score.error, f"{score.wrong:.3%}"]
        return *found, sum(map(wrong_samples, range(CAMPAIGN_SIGNALS)))


def judged(record):
    return scoring.judge(record, *watch(SpectralOptions().build(), record.t, record.z))


def wrong_samples(seed):
    random, times = np.random.default_rng([seed, 28]), np.arange(800) / 50
    values, level = slow_tones(random, times)
    if seed % 2:
        kind = random.choice([machines.hum, machines.engine, machines.waves, machines.spikes])
        values, level = kind(random, times * 20 / WINDOW)
    estimates, stds = watch(SpectralOptions(window=WINDOW).build(), times, values)
    return int(np.sum(np.abs(estimates - level) > 6 * stds + 1e-9))
