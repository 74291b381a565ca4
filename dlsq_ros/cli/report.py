"""`dlsq report`."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from ..files.bag_reader import open_bag
from ..files.extras import BAG_LIBRARIES, require
from ..process import printable
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, help="a rosbag2 folder or file")
    add("--output", type=Path, required=True, metavar="FILE.html", help="the page to write")
    add("--csv", type=Path, metavar="FILE", help="also write every recorded number, one a line")
    add("--namespace", help="which network, if the bag holds several")


def execute(arguments: argparse.Namespace) -> int:
    require("a report", "matplotlib", *BAG_LIBRARIES)
    from ..analysis.page import render_page
    from ..analysis.run_reader import RunReader
    from ..analysis.tidy import tidy_table
    from ..analysis.verdict import judge

    with open_bag(arguments.bag) as bag, ExitStack() as stack:
        reader = RunReader(bag, arguments.namespace)
        inputs = [*bag.files, bag.files[0].with_name("metadata.yaml")]
        common.check_output(arguments.output, inputs)
        sink = None
        if arguments.csv:
            common.check_output(arguments.csv, [*inputs, arguments.output])
            sink = stack.enter_context(tidy_table(arguments.csv))
        run = reader.read(stack.enter_context(common.progress_bar("reading")), sink)
    verdict = judge(run)
    arguments.output.write_text(render_page(run, verdict), encoding="utf-8")
    common.warn(run.notes)
    print(printable(f"{verdict.headline}. {verdict.detail}\nWrote {arguments.output}"))
    return 0
