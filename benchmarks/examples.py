"""`dlsq simulate` on each shipped scenario, and on a bag of four load cells."""

import json
import tempfile
from pathlib import Path

from measuring import print_table, timed

from dlsq_ros import load_scenario, simulate

from harness.live import DLSQ

CONFIG = Path(__file__).parent.parent / "config"
BAG_SECONDS = 120


def main():
    names = sorted(path.stem for path in CONFIG.glob("*.yaml"))
    with tempfile.TemporaryDirectory() as folder:
        bag = Path(folder, "bag")
        simulate(load_scenario("load_cells"), BAG_SECONDS, record=bag)
        runs = [*([name] for name in names), ["load_cells", "--bag", bag]]
        headings = "Scenario", "Simulated, s", "Seconds", "Times real time", "Peak MB"
        print_table(headings, (run(*words) for words in runs))


def run(name, *options):
    seconds, megabytes, output = timed(*DLSQ, "simulate", name, *options, "--json")
    ticks = max(agent["ticks"] for agent in json.loads(output)["agents"].values())
    simulated = ticks / load_scenario(name).timing.rate
    label = f"{name}, from a bag" if options else name
    return label, round(simulated), seconds, simulated / seconds, round(megabytes)
