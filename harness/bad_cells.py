"""Scales with one faulty sensor, judged against the true load, which that sensor contradicts."""

from typing import NamedTuple

import numpy as np

from .campaign import is_wrong, tally, trace_of
from .scoreboard import rigs, scoring

RATE = 25
DURATION = 18.0
#: When a fault begins, and when the load changes.
FAULT_AT, LOAD_AT = 7.0, 12.0
#: Seconds after either that are not judged, as the samples have yet to show it.
NEWS = 0.8

_ANGLES = np.arange(6) * np.pi / 3
#: A platform with one spare row, a silo with three, and four sensors of one quantity.
LAYOUTS = (
    rigs.CELLS,
    rigs.G / 6 * np.c_[np.ones(6), np.cos(_ANGLES), np.sin(_ANGLES)],
    np.ones((4, 1)),
)


class Bench(NamedTuple):
    """A fault changes `gains` and `zeros`, each (n, r), and may add `events`."""

    times: np.ndarray
    #: The index of the faulty sensor.
    bad: int
    #: (n,): what the first unknown is multiplied by.
    load: np.ndarray
    gains: np.ndarray
    #: NaN where the sensor is silent.
    zeros: np.ndarray
    events: list


def healthy(random, bench):
    pass


def dead_from_boot(random, bench):
    bench.gains[:, bench.bad] = 0


def fades_to_zero(random, bench):
    seconds = random.choice([0.5, 3, 10])
    bench.gains[:, bench.bad] = np.interp(bench.times, [FAULT_AT, FAULT_AT + seconds], [1, 0])


def returns_with_a_new_zero(random, bench):
    is_back = bench.times >= FAULT_AT
    bench.zeros[is_back, bench.bad] = random.choice([-1, 1]) * 10 ** random.uniform(-0.5, 1.5)
    bench.zeros[~is_back & (bench.times > FAULT_AT - 2), bench.bad] = np.nan


def in_another_unit(random, bench):
    bench.gains[:, bench.bad] = random.choice([1 / rigs.G, 2.2046, 1000])


def silent_with_unequal_gains(random, bench):
    """It falls silent while the scale is empty, so the rows have never disagreed."""
    bench.gains[:] = 1 + 0.02 * random.uniform(-1, 1, bench.gains.shape[1])
    bench.load[bench.times < LOAD_AT] = 0
    bench.zeros[bench.times > FAULT_AT, bench.bad] = np.nan


def never_heard(random, bench):
    bench.gains[:] = 1 + 0.02 * random.uniform(-1, 1, bench.gains.shape[1])
    bench.events.append({"at": 0, "stop": f"a{bench.bad + 1}"})


FAULTS = (
    dead_from_boot,
    fades_to_zero,
    returns_with_a_new_zero,
    in_another_unit,
    silent_with_unequal_gains,
    never_heard,
)


def run_fault(solver, fault, seed, **top):
    """The simulator at its end, its trace, the true y (n, m), and the faulty agent's name."""
    random = np.random.default_rng([seed, 3])
    rows, times = LAYOUTS[seed % len(LAYOUTS)], np.arange(DURATION * RATE) / RATE
    load = np.where(times < LOAD_AT, random.uniform(5, 45), random.uniform(5, 45))
    shape = len(times), len(rows)
    bench = Bench(times, int(random.integers(len(rows))), load, np.ones(shape), np.zeros(shape), [])
    y = np.r_[1, random.uniform(-0.1, 0.1, rows.shape[1] - 1)]
    hum = random.choice([0, 0.5]) * np.sin(random.uniform(10, 30) * times)[:, None]
    noise = random.normal(0, 0.02, shape)
    fault(random, bench)
    y = np.outer(bench.load, y)
    # A dead converter shows its own noise, or exactly zero.
    noise *= np.where(bench.gains == 0, random.integers(2), 1)
    z = bench.gains * (y @ rows.T + hum) + bench.zeros + noise
    top = {"rate": RATE, "rejection": {"window": 6}, "events": bench.events, **top}
    simulator = scoring.simulator_of(rigs.Rig(times, z, rows, y[:, 0]), solver, **top)
    return simulator, trace_of(simulator, DURATION), y, f"a{bench.bad + 1}"


def is_judged(times):
    return ~np.any([(at <= times) & (times < at + NEWS) for at in (FAULT_AT, LOAD_AT)], axis=0)


def judge_fault(solver, fault, seed):
    _, trace, y, _ = run_fault(solver, fault, seed)
    return tally(trace, is_wrong(trace, y[:, None], 0) & is_judged(trace.time)[:, None])
