"""`dlsq figures`."""

import argparse
from pathlib import Path

from dlsq_ros.formats.extras import require
from dlsq_ros.formats.output import check_outputs

from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", type=Path, required=True, metavar="DIR", help="the folder for the PNG files"
    )
    common.add_force(parser)


def execute(arguments: argparse.Namespace) -> int:
    require("drawing", "matplotlib")
    from ..analysis.drawing import PICTURE
    from ..analysis.paper_figures import draw_paper_figures, figure_paths

    arguments.output.mkdir(parents=True, exist_ok=True)
    paths = figure_paths(arguments.output)
    check_outputs([(path, PICTURE) for path in paths], [], arguments.force)
    with common.progress_bar("simulating") as progress:
        draw_paper_figures(arguments.output, progress)
    print(*paths, sep="\n")
    return 0
