"""`dlsq simulate`."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from dlsq_ros.formats.output import check_outputs
from dlsq_ros.formats.trace_file import TRACE

from ..simulation.simulate import DEFAULT_DURATION, run_simulation
from ..simulation.tracing import trace_file
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    default = f"until a recording ends, or {DEFAULT_DURATION:g} s past the last event"
    common.add_run_options(parser, default)
    add = parser.add_argument
    add("--seed", type=int, default=0, metavar="N", help="seed for emulated noise and faults")
    add("--bag", type=Path, help="take the sensors' samples from this rosbag2")
    common.add_trace(parser)
    common.add_force(parser)


def execute(arguments: argparse.Namespace) -> int:
    scenario = common.scenario_of(arguments)
    inputs = [*common.inputs_of(scenario, arguments.bag), *filter(None, [arguments.record])]
    check_outputs([(arguments.trace, TRACE)], inputs, arguments.force)
    with ExitStack() as stack:
        watchers = []
        if arguments.trace:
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
