"""`dlsq simulate`."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from dlsq_ros.estimation.items.item import Item
from dlsq_ros.formats.items_file import ITEM_LOG, ItemLog
from dlsq_ros.formats.output import check_outputs
from dlsq_ros.formats.trace_file import TRACE
from dlsq_ros.formats.wording import item_line
from dlsq_ros.ros.process import printable

from ..simulation.simulate import DEFAULT_DURATION, run_simulation
from ..simulation.simulator import Simulator
from ..simulation.tracing import Watcher, trace_file
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    default = f"until a recording ends, or {DEFAULT_DURATION:g} s past the last event"
    common.add_run_options(parser, default)
    add = parser.add_argument
    add("--seed", type=int, default=0, metavar="N", help="seed for emulated noise and faults")
    add("--bag", type=Path, help="take the sensors' samples from this rosbag2")
    common.add_msgs(parser)
    common.add_trace(parser)
    common.add_items(parser)
    common.add_force(parser)


def execute(arguments: argparse.Namespace) -> int:
    scenario = common.scenario_of(arguments)
    common.check_weighs_items(arguments, scenario)
    inputs = common.inputs_of(scenario, arguments.bag, arguments.msgs)
    outputs = [(arguments.trace, TRACE), (arguments.items, ITEM_LOG)]
    check_outputs(outputs, [*inputs, *filter(None, [arguments.record])], arguments.force)
    with ExitStack() as stack:
        outcome = run_simulation(
            scenario,
            arguments.duration,
            arguments.seed,
            arguments.bag,
            arguments.record,
            stack.enter_context(common.progress_bar("simulating")),
            _watchers(arguments, scenario.unknown_names(), stack),
            arguments.msgs,
        )
    common.warn(outcome.warnings)
    common.print_outcome(outcome, arguments.json)
    common.suggest_a_report(arguments)
    return 0


def _watchers(
    arguments: argparse.Namespace, unknowns: tuple[str, ...], stack: ExitStack
) -> list[Watcher]:
    watchers = []
    if arguments.trace:
        watchers.append(stack.enter_context(trace_file(arguments.trace, unknowns)))
    if arguments.items:
        watchers.append(_each_item(stack.enter_context(ItemLog(arguments.items, unknowns)).add))
    if not arguments.json:
        watchers.append(_each_item(lambda item: print(printable(item_line(item, unknowns)))))
    return watchers


def _each_item(take: Callable[[Item], None]) -> Watcher:
    taken = 0

    def watch(simulator: Simulator) -> None:
        nonlocal taken
        for item in simulator.items[taken:]:
            take(item)
            taken += 1

    return watch
