"""Arguments and output that several subcommands have."""

import argparse
import math
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from dlsq_ros.estimation.agent.methods import REJECTORS
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.formats.bag_reader import files_of_bag
from dlsq_ros.formats.msg_files import msg_files_in
from dlsq_ros.ros.process import printable
from dlsq_ros.ros.status import display
from dlsq_ros.ros.status.outcome import Outcome, to_json
from dlsq_ros.scenario.load import load_scenario
from dlsq_ros.scenario.model import Scenario
from dlsq_ros.scenario.solver_choice import SOLVER_NAMES


def positive(text: str) -> float:
    if not 0 < (value := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a positive number, not {text}")
    return value


def add_scenario(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", help="a YAML file, or the name of a shipped scenario such as four_agents")
    add("--solver", choices=SOLVER_NAMES, help="use this solver instead of the scenario's")
    add(
        "--rejection",
        choices=REJECTORS,
        help="remove disturbances by this method instead of the scenario's",
    )


def add_run_options(parser: argparse.ArgumentParser, default_duration: str) -> None:
    add_scenario(parser)
    add = parser.add_argument
    add(
        "--duration",
        type=positive,
        metavar="S",
        help=f"seconds to run (default: {default_duration})",
    )
    add("--record", type=Path, metavar="DIR", help="record the run as a rosbag2 in this new folder")
    add_json(parser)


def add_trace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trace",
        type=Path,
        metavar="FILE.csv",
        help="write each agent's status, estimate and standard error at every tick",
    )


def add_items(parser: argparse.ArgumentParser, remark: str = "") -> None:
    words = f"write a line for each item weighed, as the scenario's `items` asks{remark}"
    parser.add_argument("--items", type=Path, metavar="FILE.csv", help=words)


def add_time_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--time",
        default="",
        metavar="COLUMN",
        help="the CSV file's column of times: its heading, or its number from 1",
    )
    add(
        "--time-unit",
        default="",
        metavar="UNIT",
        help="that column's unit: ns, us, ms, s, min, h or d. For dates, their order: dmy or mdy",
    )
    add("--rate", type=positive, metavar="HZ", help="rows a second, of a CSV file with no times")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print the result as one JSON object, and nothing else"
    )


def add_network(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--network", action="store_true", help="let DDS reach other machines, and them reach this"
    )


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--force",
        action="store_true",
        help="replace an output file even if dlsq did not write it. An input is never replaced",
    )


def add_msgs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--msgs",
        type=Path,
        action="append",
        default=[],
        metavar="DIR",
        help="a folder of .msg files, for types that the bag does not define. May be repeated",
    )


def scenario_of(arguments: argparse.Namespace) -> Scenario:
    return load_scenario(arguments.scenario, solver=arguments.solver, rejection=arguments.rejection)


def check_weighs_items(arguments: argparse.Namespace, scenario: Scenario) -> None:
    if arguments.items and not scenario.items:
        raise InputError(
            f"--items: {scenario.name} weighs no items. Add `items: {{above: ...}}` to it, "
            "with about half the weight of the lightest"
        )


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def print_outcome(outcome: Outcome, as_json: bool) -> None:
    if as_json:
        print(to_json(outcome))
    elif sys.stdout.isatty():
        Console().print(display.table(outcome, display.headline(outcome)))
    else:
        print(*display.lines(outcome, display.headline(outcome)), sep="\n")


def suggest_a_report(arguments: argparse.Namespace) -> None:
    if arguments.record and not arguments.json:
        words = ["dlsq", "report", str(arguments.record), "--output", f"{arguments.record}.html"]
        print(printable(f"To see the recorded run:\n  {shlex.join(words)}"))


def inputs_of(
    scenario: Scenario | None, bag: Path | None = None, msgs: Iterable[Path] = ()
) -> list[Path]:
    """Every file that a command reads for these."""
    inputs = [file for folder in msgs for file in msg_files_in(folder)]
    if scenario:
        inputs += [*filter(None, [scenario.path]), *scenario.files()]
    return inputs + files_of_bag(bag) if bag else inputs


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. Draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    console = Console(stderr=True)
    # Lines for the same terminal must go above the bar, or they would leave copies of it behind.
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda share: bar.update(task, completed=share)
