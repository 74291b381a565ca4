"""`dlsq report`."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.text import Text

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.formats.bag_reader import open_bag
from dlsq_ros.formats.csv_output import Cells, csv_line, csv_rows
from dlsq_ros.formats.extras import BAG_LIBRARIES, require
from dlsq_ros.formats.items_file import ITEM_LOG, ItemLog
from dlsq_ros.formats.output import FileKind, check_outputs, write_file
from dlsq_ros.ros.process import printable

from ..analysis.recorded_run import RecordedRun
from . import common

_HEADINGS = ("time", "agent", "quantity", "name", "value")
_NUMBERS = FileKind("a report's CSV file", lambda start: start.startswith(csv_line(_HEADINGS)))
_STYLES = {"green": "bold green", "amber": "bold yellow", "red": "bold red"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, help="a run that was recorded with --record: its folder, or one file")
    add("--output", type=Path, required=True, metavar="FILE.html", help="the page to write")
    add("--csv", type=Path, metavar="FILE", help="also write every recorded number, one a line")
    common.add_items(parser)
    add("--namespace", metavar="NS", help="which network to report on, if the bag holds several")
    common.add_msgs(parser)
    common.add_force(parser)


def execute(arguments: argparse.Namespace) -> int:
    require("a report", "matplotlib", "jinja2", *BAG_LIBRARIES)
    from ..analysis.comparison import compare
    from ..analysis.page import PAGE, render_page
    from ..analysis.run_reader import RunReader
    from ..analysis.verdict import judge

    inputs = common.inputs_of(None, arguments.bag, arguments.msgs)
    outputs = [(arguments.output, PAGE), (arguments.csv, _NUMBERS), (arguments.items, ITEM_LOG)]
    check_outputs(outputs, inputs, arguments.force)
    with open_bag(arguments.bag, arguments.msgs) as bag, ExitStack() as stack:
        reader = RunReader(bag, arguments.namespace)
        sink = None
        if arguments.csv:
            sink = partial(_write_line, stack.enter_context(csv_rows(arguments.csv, _HEADINGS)))
        run = reader.read(stack.enter_context(common.progress_bar("reading")), sink)
        if arguments.items:
            _write_items(run, arguments.items)
    compared = compare(run)
    verdict = judge(run, compared)
    write_file(arguments.output, render_page(run, compared, verdict).encode(errors="replace"))
    common.warn(run.notes)
    headline = Text(printable(f"{verdict.state}. {verdict.headline}."), _STYLES[verdict.colour])
    Console(soft_wrap=True).print(headline)
    print(printable(verdict.detail))
    print(printable(f"Wrote {arguments.output}"))
    return 0


def _write_items(run: RecordedRun, path: Path) -> None:
    """With the times that the run's own log has: the ROS clock's, or seconds into a simulation."""
    if not run.weighs_items:
        raise InputError(f"--items: {run.name} is a run that weighed no items")
    zero = 0.0 if run.is_live else run.start
    with ItemLog(path, run.unknowns()) as log:
        for item in run.items:
            log.add(replace(item, start=item.start - zero, end=item.end - zero))


def _write_line(write: Callable[[Cells], object], time: float, *rest: float | str) -> None:
    write((round(time, 6), *rest))
