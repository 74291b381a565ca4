"""`dlsq simulate`."""

import argparse
from pathlib import Path

from ..simulation.run import DEFAULT_DURATION, simulate
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    default = f"until a recording ends, or {DEFAULT_DURATION:g} s past the last event"
    common.add_run_options(parser, default)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for noise and faults")
    parser.add_argument("--bag", type=Path, help="play this bag's sensor topics")


def execute(arguments: argparse.Namespace) -> int:
    scenario = common.scenario_of(arguments)
    with common.progress_bar("simulating") as progress:
        outcome = simulate(
            scenario,
            arguments.duration,
            seed=arguments.seed,
            bag=arguments.bag,
            record=arguments.record,
            progress=progress,
        )
    common.warn(outcome.warnings)
    common.print_outcome(outcome, arguments.json)
    return 0
