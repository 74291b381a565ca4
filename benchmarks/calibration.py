"""Four cells that were calibrated from five loads, beside the same cells with their true rows."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from measuring import print_table

from dlsq_ros import load_scenario, simulate

from harness.campaign import is_wrong
from harness.live import DLSQ
from harness.networks import save
from harness.rig import DWELL, LOADS, Rig, bare_scenario, write_loads
from harness.signals import rms

RIGS = 5


def main():
    rows = [weigh(seed) for seed in range(RIGS)]
    mean = "all", *np.mean([row[1:] for row in rows], axis=0).tolist()
    print_table(("Rig", "Error / that of the true rows", "Vouched", "Wrong"), [*rows, mean])


def weigh(seed):
    """Six new loads, each judged over the second half of its rest."""
    rig, loads = Rig(seed), np.random.default_rng(seed).uniform([2, -3, -3], [25, 5, 4], (6, 3))
    with tempfile.TemporaryDirectory() as folder:
        log, new, scenario = (
            Path(folder, "log.csv"),
            Path(folder, "new.yaml"),
            bare_scenario("log.csv"),
        )
        rig.record(log, LOADS[:5])
        options = "--loads", write_loads(Path(folder, "loads.csv"), LOADS[:5]), "--output", new
        command = *DLSQ, "calibrate", save(scenario, folder), *options
        subprocess.run(command, check=True, capture_output=True)
        for agent, row, offset in zip(
            scenario["agents"].values(), rig.rows, rig.offsets, strict=True
        ):
            agent["rows"], agent["emulate"]["offset"] = [row.tolist()], float(-offset)
        rig.record(log, loads)
        ours, ideal = (
            simulate(load_scenario(one), len(loads) * DWELL, trace=True).trace
            for one in (new, save(scenario, folder))
        )
    rested, truth = ours.time % DWELL > DWELL / 2, loads[(ours.time // DWELL).astype(int), None]
    ratio = rms((ours.estimate - truth)[rested]) / rms((ideal.estimate - truth)[rested])
    shares = np.isfinite(ours.std_error[rested]), is_wrong(ours, truth, 0)[rested]
    return seed, ratio, *(float(one.mean()) for one in shares)
