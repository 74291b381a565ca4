"""`dlsq figures`."""

import argparse
from pathlib import Path

from dlsq_ros.formats.extras import require

from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", type=Path, required=True, metavar="DIR", help="for the PNGs")


def execute(arguments: argparse.Namespace) -> int:
    require("drawing", "matplotlib")
    from ..analysis.paper_figures import draw_paper_figures

    arguments.output.mkdir(parents=True, exist_ok=True)
    with common.progress_bar("simulating") as progress:
        paths = draw_paper_figures(arguments.output, progress)
    print(*paths, sep="\n")
    return 0
