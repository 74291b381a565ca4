"""`dlsq report` on long bags of four agents at 100 Hz."""

import tempfile
from pathlib import Path

from measuring import print_table, timed

from dlsq_ros import load_scenario, simulate

from harness.live import DLSQ


def main():
    print_table(("Minutes", "Bag, MB", "Seconds", "Peak MB", "Page, MB"), map(report, (10, 60)))


def report(minutes):
    with tempfile.TemporaryDirectory() as folder:
        bag, page = Path(folder, "bag"), Path(folder, "page.html")
        simulate(load_scenario("four_agents"), 60 * minutes, record=bag)
        seconds, megabytes, _ = timed(*DLSQ, "report", bag, "--output", page)
        size = sum(file.stat().st_size for file in bag.iterdir())
        return minutes, round(size / 1e6), seconds, round(megabytes), page.stat().st_size / 1e6
