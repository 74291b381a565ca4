"""Four live agents weigh 120 packs a minute: how late each result is, and what it costs."""

import tempfile
import time
from contextlib import ExitStack, contextmanager

import numpy as np
from measuring import cpu_seconds, print_table

from harness import lines
from harness.conveyor import Conveyor
from harness.live import seconds_of
from harness.probe import Probe
from harness.scoreboard.rigs import CELLS

PACKS = lines.packs(np.random.default_rng(0), count=40, rate=100)
#: Seconds from when a pack begins to leave to when half of it has.
HALF_OFF = 0.03


def main():
    print_table(
        ("Loss", "Missed or doubled", "No value", "Median delay, s", "Greatest"),
        map(delays, (0.0, 0.3)),
    )
    print_table(("Agent", "With items, us a tick", "Without", "Ratio"), cpu())


@contextmanager
def running(*networks):
    """Gives the conveyor, and the agents' process ids for each network."""
    with ExitStack() as stack:
        conveyor = Conveyor(stack.enter_context(Probe()), PACKS, CELLS, lines.four_cells(PACKS))
        agents = []
        for loss, with_items in networks:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            agents.append(conveyor.start_agents(stack, folder, loss, with_items))
        for _, with_items in networks:
            conveyor.await_agents(with_items)
        yield conveyor, agents


def delays(loss):
    with running((loss, True)) as (conveyor, _):
        conveyor.run()
    return loss, *counts_and_delays(conveyor)


def cpu():
    """Side by side, on the same samples. The busiest agent is the one that solves and weighs."""
    with running((0.0, True), (0.0, False)) as (conveyor, agents):
        used_by = np.vectorize(cpu_seconds)
        before, start = used_by(agents), time.monotonic()
        conveyor.run()
        a_tick = (used_by(agents) - before) / (time.monotonic() - start) * 1e4
    for name, (ours, plain) in (("mean", a_tick.mean(axis=1)), ("busiest", a_tick.max(axis=1))):
        yield name, round(ours), round(plain), ours / plain


def counts_and_delays(conveyor):
    """Over all agents. A delay is from when half of the pack has left, to a subscriber."""
    miscounted, no_value, late = 0, 0, []
    for heard in conveyor.heard.values():
        stamps = np.array([seconds_of(item) for item, _ in heard]) - conveyor.began
        which = np.abs(stamps[:, None] - PACKS.off).argmin(axis=1)
        miscounted += np.abs(np.bincount(which, minlength=len(PACKS.off)) - 1).sum()
        came = np.array([when for _, when in heard]) - conveyor.began
        no_value += sum(np.isnan(item.position[0]) for item, _ in heard)
        late += list(came - PACKS.off[which] - HALF_OFF)
    return miscounted, no_value, float(np.median(late)), max(late)
