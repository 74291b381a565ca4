"""`dlsq identify` on a large CSV file."""

import json
import tempfile
from pathlib import Path
from timeit import timeit

import numpy as np
from measuring import print_table, timed

from dlsq_ros.formats.table import read_table

from harness.live import DLSQ

_CHUNK = 100_000


def main():
    print_table(
        ("File, MB", "Rows", "Seconds", "Peak MB", "Of it reading, s", "numpy.loadtxt, s"),
        [identify(250)],
    )


def identify(megabytes):
    random, rows = np.random.default_rng(0), 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        with path.open("w") as stream:
            stream.write("time (s),load\n")
            while stream.tell() < megabytes * 1e6:
                times = (rows + np.arange(_CHUNK)) / 1000
                values = random.normal(10 + 2 * np.sin(8 * times) + np.sin(45 * times), 0.05)
                stream.writelines(map("{:.3f},{:.5f}\n".format, times.tolist(), values.tolist()))
                rows += len(times)
        seconds, peak, output = timed(*DLSQ, "identify", path, "--json")
        assert len(json.loads(output)["channels"][0]["tones"]) == 2
        ours = timeit(lambda: read_table(path), number=1)
        numpys = timeit(lambda: np.loadtxt(path, delimiter=",", skiprows=1), number=1)
        return round(path.stat().st_size / 1e6), rows, seconds, round(peak), ours, numpys
