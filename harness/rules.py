"""Switches one of the estimator's rules off. Each returns its first argument, adjusted."""

from contextlib import nullcontext
from unittest import mock

import numpy as np

from dlsq_ros.estimation.rejection.spectral import (
    SpectralOptions,
    backtest,
    bank,
    estimator,
    hindsight,
    review,
    start_up,
    tones,
    verdict,
)

from . import loads
from .campaign import WINDOW
from .signals import watch

#: In rad/s.
MOTION = 2.0
#: By name, the module that calls it.
RULES = {
    name: module
    for module in (tones, review, bank, backtest, hindsight, verdict, start_up, estimator)
    for name in vars(module)
    if name.startswith(("with_", "without_", "only_"))
}


def switched_off(rule):
    """A context manager. None switches nothing off."""
    if rule is None:
        return nullcontext()
    return mock.patch.object(RULES[rule], rule, lambda first, *_, **__: first)


def slow_tones(random, times):
    """Two of a few cycles a window, which are hard to tell from a level that moves."""
    omegas = 2 * np.pi / WINDOW * random.uniform([0.8, 3], [3.6, 12])
    angles = np.outer(omegas, times) + random.uniform(0, 7, (2, 1))
    return random.normal(random.uniform(0.5, 5, 2) @ np.sin(angles), 0.05), 0 * times


def drifting_tones(random, times):
    return slow_tones(random, times + 0.002 * times**2)


def sudden_swing(random, times):
    since = np.maximum(times - 9, 0)
    return random.normal(2 * np.sin(4.4 * since) * np.exp(-since / 4), 0.02), 0 * times


def moving(random, times):
    level = np.sin(0.8 * MOTION * times + random.uniform(0, 7))
    return random.normal(level, 0.1), level


def with_gaps(random, times):
    return np.where(times % 4 < 3.6, random.normal(0, 1, len(times)), np.nan), 0 * times


def with_bursts(random, times):
    """Five samples in every twenty."""
    return np.where(
        np.arange(len(times)) % 20 < 5, random.normal(0, 1, len(times)), np.nan
    ), 0 * times


def packs(random, times):
    record = loads.like_packs(random, seconds=16, rate=50, scatter=0, hz=12)
    return record.z, record.level


def moment(random, times):
    record = loads.travelling_moment(random, 40, seconds=16, rate=50)
    return record.z, record.level


def brief_rests(random, times):
    """Flat for too short a time to be surely a load, and for too long to be surely a swing."""
    level = np.minimum(np.sin(2 * np.pi * times / 0.8), 0.62)
    return random.normal(level, 0.01), np.where(level == 0.62, level, np.nan)


def outcome(kind, seed, rule=None):
    """Over 16 s of a signal: the mean error, the median bar, and the worst miss in bars."""
    random, times = np.random.default_rng(seed), np.arange(800) / 50
    is_a_machine = kind.__module__ != __name__  # those are made for a window of 20 s
    values, level = kind(random, times * (20 / WINDOW if is_a_machine else 1))
    options, taken = SpectralOptions(window=WINDOW), np.isfinite(values)
    with switched_off(rule):
        rejector = options.build_moving(MOTION) if kind is moving else options.build()
        levels, stds = watch(rejector, times[taken], values[taken])
    misses = np.abs(levels - level[taken])
    judged = np.isfinite(misses + stds)
    return {
        "error": misses[judged].mean(),
        "bar": np.median(stds[judged]),
        "worst": (misses / stds)[judged].max(),
    }
