"""The spectral rejector's time and memory over a million samples, and beside a live timer."""

import os
import tempfile
import time

import numpy as np
from measuring import print_table, resident_megabytes, stolen_seconds

from dlsq_ros.estimation.paper.gradient import GradientOptions
from dlsq_ros.estimation.rejection.spectral import SpectralOptions

from harness.live import DLSQ, Started
from harness.networks import save
from harness.signals import NOISE, Tones

SAMPLES = 1_000_000
PARTS = 10
LIVE_PAIRS = 1


def main():
    print_table(
        (
            "Rejector",
            "Sensor",
            "us a sample, second tenth",
            "Last tenth",
            "Longest, ms",
            "MB grown",
        ),
        (
            cost(one, rate)
            for one in (SpectralOptions(), GradientOptions(tones=3))
            for rate in (100, 1000)
        ),
    )
    print_table(
        ("Live, 1 kHz sensor, 100 Hz timer, 60 s", "Ticks", "Missed", "CPU stolen by the host, s"),
        map(ticks, ("spectral", "none") * LIVE_PAIRS),
    )


def cost(options, rate):
    random = np.random.default_rng(0)
    tones, rejector = Tones(random, 3), options.build()
    means, memory, longest = [], [], 0.0
    for times in np.split(np.arange(SAMPLES) / rate, PARTS):
        total = 0.0
        for stamp, value in zip(times, random.normal(tones(times), NOISE), strict=True):
            start = time.perf_counter()
            rejector.update(float(stamp), float(value))
            spent = time.perf_counter() - start
            total, longest = total + spent, max(longest, spent)
        means.append(total / len(times) * 1e6)
        memory.append(resident_megabytes(os.getpid()))
    return options.method, f"{rate} Hz", means[1], means[-1], longest * 1e3, memory[-1] - memory[1]


def ticks(method):
    tones = [{"amplitude": 3, "omega": omega} for omega in (1.3, 31, 314)]
    emulate = {"value": [7], "tones": tones, "noise": NOISE, "rate": 1000}
    scenario = {"rejection": method, "agents": {"a1": {"rows": [[1]], "emulate": emulate}}}
    stolen = stolen_seconds()
    with (
        tempfile.TemporaryDirectory() as folder,
        Started(*DLSQ, "run", save(scenario, folder), "--duration", 60, "--json") as run,
    ):
        agent = run.result()["agents"]["a1"]
    return method, agent["ticks"], agent["missed_ticks"], stolen_seconds() - stolen
