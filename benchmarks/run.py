"""Prints the current figures. Name sections to run only those: see SECTIONS."""

import os
import platform
import sys
from importlib import import_module

from dlsq_ros.ros.process import limit_threads

SECTIONS = ("scoreboard", "rigs", "campaign", "sick", "bars", "accuracy", "motion", "streaming")
SECTIONS += (
    "rules",
    "rounds",
    "calibration",
    "scale",
    "grids",
    "tables",
    "reports",
    "cpu",
    "crowd",
    "soak",
)

if __name__ == "__main__":
    limit_threads()
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"unknown section {unknown.pop()}; there are {', '.join(SECTIONS)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or SECTIONS:
        section = import_module(name)
        print(f"\n## {name}: {section.__doc__.splitlines()[0]}", flush=True)
        section.main()
