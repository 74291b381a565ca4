"""Levels that move, beside filters that are tuned or told the tones; and real UWB ranges."""

import numpy as np
from measuring import has_data, print_table
from scipy import signal

from dlsq_ros.estimation.rejection.spectral import SpectralOptions

from harness import uwb
from harness.signals import NOISE, best_tracker_error, rms, smooth_motion, two_tones, watch

TIMES = np.arange(9000) / 100
JUDGED = TIMES > 40
TRIALS = 4


def main():
    headings = (
        "motion, Hz",
        "Tones from, Hz",
        "spectral",
        "Worst trial",
        "Tuned low-pass",
        "Told notches",
        "95% covers",
    )
    print_table(headings, map(compare, (0.05, 0.1, 0.2, 0.5), (0.3, 0.5, 1.0, 2.5)))
    if has_data("uwb_hanyang"):
        scores = ((run, *uwb.score(run).values()) for run in uwb.RUNS)
        print_table(("Run", "Vouched", "RMS, m", "Authors'", "Within 1.96", "Within 6"), scores)


def compare(hz, slowest_hz):
    trials = []
    for seed in range(10, 10 + TRIALS):
        random = np.random.default_rng(seed)
        truth = smooth_motion(random, hz, TIMES)
        plain, (hertz, tones) = random.normal(truth, NOISE), two_tones(random, slowest_hz, TIMES)
        levels, stds = watch(SpectralOptions().build_moving(2 * np.pi * hz), TIMES, plain + tones)
        errors = (
            rms((levels - truth)[JUDGED]),
            low_pass(plain + tones, truth),
            notches(plain + tones, truth, hertz),
        )
        covers = np.mean((np.abs(levels - truth) < 1.96 * stds)[JUDGED])
        trials.append([*np.divide(errors, best_tracker_error(plain, truth, JUDGED)), covers])
    ours, passed, notched, covers = np.mean(trials, axis=0).tolist()
    return hz, slowest_hz, ours, max(one[0] for one in trials), passed, notched, f"{covers:.1%}"


def low_pass(values, truth):
    filters = (
        signal.butter(order, hz, fs=100, output="sos")
        for order in (1, 2, 4)
        for hz in np.geomspace(0.05, 10, 25)
    )
    return min(rms((signal.sosfilt(one, values) - truth)[JUDGED]) for one in filters)


def notches(values, truth, hertz):
    """At the best width, before the best tracker."""
    errors = []
    for quality in (2, 5, 12, 30):
        notched = values - values[0]
        for hz in hertz:
            notched = signal.lfilter(*signal.iirnotch(hz, quality, fs=100), notched)
        errors.append(best_tracker_error(notched + values[0], truth, JUDGED))
    return min(errors)
