"""`dlsq init`."""

import argparse
import os
import shlex
import textwrap
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.formats.bag_reader import is_bag, open_bag
from dlsq_ros.formats.output import check_outputs, write_file
from dlsq_ros.formats.scenario_file import SCENARIO, sealed
from dlsq_ros.formats.table import TimeOptions, read_table
from dlsq_ros.ros.process import printable, require_ros

from ..drafting.choice import Pick, may_be_a_sensor, pick_columns, pick_topics
from ..drafting.draft import draft
from ..drafting.survey import Signal, survey_bag, survey_heard, survey_table
from . import common

_LISTENING_SECONDS = 3.0
_MOST_FIELDS_SHOWN = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, nargs="?", help="a rosbag2 or a CSV file (default: the live graph)")
    add(
        "--topic",
        nargs="+",
        action="extend",
        default=[],
        metavar="T",
        help="the sensors' topics (default: all of the likeliest type)",
    )
    add(
        "--field",
        action="append",
        default=[],
        metavar="F",
        help="their field, like wrench.force.z, or a CSV file's column. May be repeated",
    )
    add(
        "--output",
        type=Path,
        default=Path("scenario.yaml"),
        metavar="FILE",
        help="the scenario to write (default: scenario.yaml)",
    )
    common.add_msgs(parser)
    common.add_time_options(parser)
    common.add_network(parser)
    common.add_force(parser)


def execute(arguments: argparse.Namespace) -> int:
    file = arguments.file
    bag = file if file and is_bag(file) else None
    inputs = [*filter(None, [file]), *common.inputs_of(None, bag, arguments.msgs)]
    check_outputs([(arguments.output, SCENARIO)], inputs, arguments.force)
    if file and not bag:
        signals, picks, notes = _from_table(arguments)
        text = draft(picks, _played(arguments))
    else:
        signals, picks, notes = _from_topics(arguments)
        text = draft(picks, {})
    write_file(arguments.output, sealed(text))
    common.warn(notes)
    lines = [line for signal in signals for line in _describe(signal)]
    print(printable("\n".join([*lines, "", *_conclusion(arguments, picks)])))
    return 0


def _from_table(arguments: argparse.Namespace) -> tuple[list[Signal], list[Pick], list[str]]:
    options = TimeOptions(arguments.time, arguments.time_unit, arguments.rate)
    with common.progress_bar("reading") as progress:
        table = read_table(arguments.file, options, progress)
    if arguments.topic:
        raise InputError(f"{table.path} is a table, and has no topics; pick columns with --field")
    table.pick(arguments.field)  # refuses a column that is not there
    signal = survey_table(table)
    if not (picks := pick_columns(signal, arguments.field)):
        raise InputError(f"{table.path}: no finite readings in {listed(table.recording.names)}")
    return [signal], picks, table.notes + table.assumptions


def _played(arguments: argparse.Namespace) -> dict[str, str | float]:
    """The keys of `emulate` that read the table as it was read here."""
    file = arguments.file
    if not file.is_absolute():
        file = os.path.relpath(file.resolve(), arguments.output.resolve().parent)
    keys = {"time": arguments.time, "time_unit": arguments.time_unit, "rate": arguments.rate}
    return {"file": str(file)} | {key: value for key, value in keys.items() if value}


def _from_topics(arguments: argparse.Namespace) -> tuple[list[Signal], list[Pick], list[str]]:
    if arguments.time or arguments.time_unit or arguments.rate:
        raise InputError("--time, --time-unit and --rate are for a CSV file")
    signals, notes = _in_the_bag(arguments) if arguments.file else (_on_the_graph(arguments), [])
    faults = [f"{one.name}: {one.fault}" for one in signals if one.fault and may_be_a_sensor(one)]
    if not (picks := pick_topics(signals, bool(arguments.topic), arguments.field)):
        wanted = listed(arguments.field) or "a sensor's numbers"
        found = listed(f"{signal.name} ({signal.type})" for signal in signals) or "none"
        cause = faults[0] if faults else f"no topic has {wanted}. The topics: {found}"
        raise InputError(f"{arguments.file or 'the live graph'}: {cause}")
    return signals, picks, notes + faults


def _in_the_bag(arguments: argparse.Namespace) -> tuple[list[Signal], list[str]]:
    with (
        open_bag(arguments.file, arguments.msgs) as bag,
        common.progress_bar("reading") as progress,
    ):
        topics = []
        for name in arguments.topic:
            if (topic := bag.find(name)) is None:
                raise bag.complaint(f"no topic {name}")
            topics.append(topic)
        return survey_bag(bag, topics or sorted(bag.topics), progress), bag.notes()


def _on_the_graph(arguments: argparse.Namespace) -> list[Signal]:
    require_ros()
    from dlsq_ros.ros.nodes.listener import listen

    wanted = ["/" + topic.lstrip("/") for topic in arguments.topic]
    heard = listen(_LISTENING_SECONDS, wanted, arguments.network)
    if absent := [topic for topic in wanted if topic not in heard]:
        raise InputError(f"nobody publishes {listed(absent)}; is ROS_DOMAIN_ID the driver's?")
    return survey_heard({topic: heard[topic] for topic in wanted or sorted(heard)})


def _describe(signal: Signal) -> Iterator[str]:
    noun = "message" if signal.type else "row"
    amount = f"{signal.count} {noun}{'' if signal.count == 1 else 's'}"
    rate = f" at {float(f'{signal.rate:.3g}'):g} Hz" if signal.rate else ""
    yield "  ".join(filter(None, [signal.name, signal.type, amount + rate]))
    changing = signal.changing()
    constant = [name for name in signal.ranges if name not in changing]
    for label, names in (("changing", changing), ("constant", constant)):
        if names and may_be_a_sensor(signal):
            more = len(names) - _MOST_FIELDS_SHOWN
            text = ", ".join(names[:_MOST_FIELDS_SHOWN]) + (f" and {more} more" if more > 0 else "")
            yield textwrap.fill(
                text, 100, initial_indent=f"  {label}: ", subsequent_indent=" " * 12
            )


def _conclusion(arguments: argparse.Namespace, picks: list[Pick]) -> Iterator[str]:
    fields = listed(dict.fromkeys(name for pick in picks for name in pick.fields))
    if picks[0].signal.type:
        topics = listed(pick.signal.name for pick in picks)
        yield f"Wrote {arguments.output}, which reads {fields} of {topics}."
        yield "To read others, name them with --topic and --field."
    else:
        yield f"Wrote {arguments.output}, which reads the columns {fields}."
        yield "To read others, name each with --field."
    yield "Edit its rows if you like, and then run:"
    yield "  " + shlex.join(map(str, _next_command(arguments, has_bag=bool(picks[0].signal.type))))


def _next_command(arguments: argparse.Namespace, has_bag: bool) -> list[str | Path]:
    folder = next(f"run{number}" for number in count(1) if not os.path.lexists(f"run{number}"))
    if not arguments.file:
        reach = ["--network"] if arguments.network else []
        return ["dlsq", "run", arguments.output, *reach, "--record", folder]
    words = ["dlsq", "simulate", arguments.output]
    if has_bag:
        words += ["--bag", arguments.file]
        words += [word for msgs in arguments.msgs for word in ("--msgs", msgs)]
    return [*words, "--record", folder]
