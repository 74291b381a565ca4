"""`dlsq simulate`."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from ..simulation.simulate import DEFAULT_DURATION, run_simulation
from ..simulation.tracing import trace_file
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    default = f"until a recording ends, or {DEFAULT_DURATION:g} s past the last event"
    common.add_run_options(parser, default)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for noise and faults")
    parser.add_argument("--bag", type=Path, help="play this bag's sensor topics")
    parser.add_argument(
        "--trace", type=Path, metavar="FILE.csv", help="write what each agent says at each tick"
    )


def execute(arguments: argparse.Namespace) -> int:
    scenario = common.scenario_of(arguments)
    with ExitStack() as stack:
        watchers = []
        if arguments.trace:
            common.check_output(arguments.trace, [Path(arguments.scenario), *scenario.files()])
            watchers.append(
                stack.enter_context(trace_file(arguments.trace, scenario.unknown_names()))
            )
        progress = stack.enter_context(common.progress_bar("simulating"))
        duration = arguments.duration
        seed = arguments.seed
        outcome = run_simulation(
            scenario, duration, seed, arguments.bag, arguments.record, progress, watchers
        )
    common.warn(outcome.warnings)
    common.print_outcome(outcome, arguments.json)
    return 0
