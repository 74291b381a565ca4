"""A network in which each sensor in turn is sick, so that some sensor always is."""

from itertools import cycle

import numpy as np

from dlsq_ros import load_scenario, simulate

from .campaign import is_wrong, sicken
from .networks import document, played, random_digraph

RATE = 25
SICKNESSES = ("late", "frozen", "clipped", "silent")


def run(folder, solver, size=20, spell=4.0, window=8.0, seed=0):
    """After the first window: the least share vouched for, and the longest time wrong."""
    random = np.random.default_rng(seed)
    rows, y = random.normal(size=(size, 3)), np.array([3.0, -1.0, 2.0])
    graph = random_digraph(random, size, size, two_way=True)
    scenario = document(rows, rows @ y, graph, solver, rate=RATE, rejection={"window": window})
    times = np.arange((window + size * spell) * 2 * RATE) / (2 * RATE)
    turns = zip(scenario["agents"].values(), rows @ y, cycle(SICKNESSES[1:]), strict=False)
    for at, (agent, level, sickness) in enumerate(turns):
        values = random.normal(level + np.sin(random.uniform(5, 30) * times), 0.05)
        start = window + at * spell
        kept, values = sicken("late" if at == 0 else sickness, times, values, start, start + spell)
        # Every file starts at 0, and its first row says that there is no reading yet.
        agent["emulate"] = played(folder, np.append(-0.01, kept), np.append(np.inf, values))
    trace = simulate(load_scenario(scenario), times[-1], trace=True).trace
    vouched = np.isfinite(trace.std_error[trace.time >= window]).all(axis=2)
    wrong = is_wrong(trace, y, 0).any(axis=1)
    runs = np.diff(np.flatnonzero(np.diff(wrong, prepend=False, append=False)))[::2]
    return vouched.mean(axis=0).min(), runs.max(initial=0) / RATE, wrong.mean()
