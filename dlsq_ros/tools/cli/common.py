"""Arguments and output that several subcommands have."""

import argparse
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.rejection import REJECTORS
from dlsq_ros.estimation.solvers import SOLVERS
from dlsq_ros.ros.process import printable
from dlsq_ros.ros.status import display
from dlsq_ros.ros.status.outcome import Outcome, to_json
from dlsq_ros.scenario.load import load_scenario
from dlsq_ros.scenario.model import Scenario


def positive(text: str) -> float:
    if not 0 < (value := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a positive number, not {text}")
    return value


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a YAML file, or the name of a shipped scenario")
    parser.add_argument("--solver", choices=SOLVERS, help="instead of the scenario's")
    parser.add_argument("--rejection", choices=REJECTORS, help="instead of the scenario's")


def add_run_options(parser: argparse.ArgumentParser, default_duration: str) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--duration", type=positive, metavar="S", help=f"default: {default_duration}"
    )
    parser.add_argument(
        "--record", type=Path, metavar="DIR", help="write a rosbag2 into a new folder"
    )
    add_json(parser)


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object and nothing else"
    )


def scenario_of(arguments: argparse.Namespace) -> Scenario:
    return load_scenario(arguments.scenario, solver=arguments.solver, rejection=arguments.rejection)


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


def check_output(output: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before any long work, a file that cannot be written or that is also read."""
    if output.is_dir() or not output.absolute().parent.is_dir():
        cause = "is a folder" if output.is_dir() else "is in a folder that does not exist"
        raise InputError(f"{output} {cause}")
    if any(output.resolve() == one.resolve() for one in inputs):
        raise InputError(f"{output} is also in use by this command, and would be overwritten")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. Draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda share: bar.update(task, completed=share)
