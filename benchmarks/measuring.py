"""Tables, and what Linux knows about a process."""

import os
import subprocess
import time
from pathlib import Path

from harness.networks import DATA


def print_table(headings, rows):
    """Markdown, a row at a time."""
    print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def has_data(*folders):
    absent = [folder for folder in folders if not (DATA / folder).is_dir()]
    if absent:
        print(f"\nLeft out: the public data {', '.join(absent)}. See docs/benchmarks.md#data.")
    return not absent


def cpu_seconds(pid):
    """Of all its threads, to the nanosecond."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def stolen_seconds():
    """For how long the host of a virtual machine has kept its cores waiting, since boot."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def resident_megabytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def timed(*command):
    """Seconds, peak megabytes and standard output of a command."""
    start = time.perf_counter()
    # Linux carries a peak across exec, so it is taken of a grandchild with a small parent.
    probe = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    words = [command[0], "-c", probe, *map(str, command)]
    output = subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout
    output, _, kilobytes = output.rstrip().rpartition("\n")
    return time.perf_counter() - start, int(kilobytes) * 1024 / 1e6, output
