"""Four live agents weigh 120 packs a minute: how late each result is, and what it costs."""

import tempfile
import time
from contextlib import ExitStack

import numpy as np
from measuring import cpu_seconds, print_table

from harness import lines
from harness.conveyor import Conveyor
from harness.live import seconds_of
from harness.probe import Probe
from harness.scoreboard.rigs import CELLS

PACKS = lines.packs(np.random.default_rng(0), count=60, rate=100)
#: Seconds from when a pack begins to leave to when half of it has.
HALF_OFF = 0.03


def main():
    print_table(
        (
            *("Run", "Missed or doubled", "Median delay, s", "Greatest"),
            *("Mean agent, us a tick", "Busiest agent"),
        ),
        (
            ("without `items`", *measure(with_items=False)),
            ("with", *measure()),
            ("with, and 30% loss", *measure(loss=0.3)),
        ),
    )


def measure(**options):
    with ExitStack() as stack:
        probe = stack.enter_context(Probe())
        conveyor = Conveyor(probe, PACKS, CELLS, lines.four_cells(PACKS))
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        agents = conveyor.start_agents(stack, folder, **options)
        conveyor.await_agents()
        before, start = np.array([cpu_seconds(pid) for pid in agents]), time.monotonic()
        conveyor.run()
        used = np.array([cpu_seconds(pid) for pid in agents]) - before
        a_tick = used / (time.monotonic() - start) * 1e4
    return *counts_and_delays(conveyor), round(a_tick.mean()), round(a_tick.max())


def counts_and_delays(conveyor):
    """Over all agents. A delay is from when half of the pack has left, to a subscriber."""
    miscounted, delays = 0, []
    for heard in conveyor.heard.values():
        stamps = np.array([seconds_of(item) for item, _ in heard]) - conveyor.began
        which = np.abs(stamps[:, None] - PACKS.off).argmin(axis=1)
        miscounted += np.abs(np.bincount(which, minlength=len(PACKS.off)) - 1).sum()
        came = np.array([when for _, when in heard]) - conveyor.began
        delays += list(came - PACKS.off[which] - HALF_OFF)
    return (miscounted, float(np.median(delays)), max(delays)) if delays else ("", "", "")
