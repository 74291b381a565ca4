"""Prints the current figures. Name sections, or `seeded` or `timed`, to run only those."""

import os
import platform
import sys
import time
from importlib import import_module

from dlsq_ros.ros.process import limit_threads

GROUPS = {
    # These give the same figures on any machine.
    "seeded": [
        "scoreboard",
        "campaign",
        "rigs",
        "calibration",
        "accuracy",
        "motion",
        "rounds",
        "sick",
        "bars",
        "rules",
        "packs",
        "items",
        "changing_rows",
    ],
    # These want the machine to themselves.
    "timed": [
        "examples",
        "scale",
        "tables",
        "cpu",
        "crowd",
        "streaming",
        "grids",
        "reports",
        "replay_clock",
        "live_board",
        "bad_links",
        "items_live",
        "wrist",
        "soak",
    ],
}
SECTIONS = [*GROUPS["seeded"], *GROUPS["timed"]]


def run_section(name):
    """Returns whether it passed. One that fails must not cost the figures of those after it."""
    section, start = import_module(name), time.monotonic()
    print(f"\n## {name}: {section.__doc__.splitlines()[0]}", flush=True)
    try:
        section.main()
    except SystemExit as failure:
        print(f"\nFailed: {failure}", flush=True)
        return False
    print(f"\nTook {time.monotonic() - start:.0f} s.", flush=True)
    return True


def main(words):
    names = [name for word in words for name in GROUPS.get(word, [word])] or SECTIONS
    if unknown := set(names) - set(SECTIONS):
        sys.exit(f"unknown section {unknown.pop()}; there are {', '.join(SECTIONS)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    if failed := [name for name in names if not run_section(name)]:
        sys.exit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    limit_threads()
    main(sys.argv[1:])
