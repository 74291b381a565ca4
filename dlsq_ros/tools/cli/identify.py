"""`dlsq identify`."""

import argparse
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import Recording
from dlsq_ros.estimation.timing.policy import usual_step
from dlsq_ros.formats.bag_reader import is_bag, open_bag
from dlsq_ros.formats.bag_samples import read_samples
from dlsq_ros.formats.extras import require
from dlsq_ros.formats.messages.sensor_reader import SensorReader
from dlsq_ros.formats.output import check_outputs
from dlsq_ros.formats.table import TimeOptions, read_table
from dlsq_ros.ros.process import printable

from ..analysis.identify import FittedChannel, fit_recording
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="a CSV file with a column for each channel, or a rosbag2")
    add("--topic", help="the bag's topic to read")
    add("--field", action="append", help="its field, like linear_acceleration.z. May be repeated")
    common.add_time_options(parser)
    add("--window", type=common.positive, metavar="S", help="fit only the last S seconds")
    add("--plot", type=Path, metavar="PNG", help="draw the signal, the fit and the spectrum")
    common.add_msgs(parser)
    common.add_force(parser)
    common.add_json(parser)


def execute(arguments: argparse.Namespace) -> int:
    if arguments.plot:
        require("--plot", "matplotlib")
        from ..analysis.drawing import PICTURE

        bag = arguments.file if is_bag(arguments.file) else None
        inputs = [arguments.file, *common.inputs_of(None, bag, arguments.msgs)]
        check_outputs([(arguments.plot, PICTURE)], inputs, arguments.force)
    recording, source, notes, assumptions = _read(arguments)
    with common.progress_bar("fitting") as progress:
        fits, more = fit_recording(recording, arguments.window, progress)
    notes += more
    if all(fit.report.level is None for fit in fits):
        raise InputError(f"{arguments.file}: no finite readings in {', '.join(recording.names)}")
    notes += [f"{fit.report.name}: {note}" for fit in fits for note in fit.notes]
    notes += assumptions
    common.warn(notes)
    if arguments.plot:
        from ..analysis.identify_plot import draw_fits

        draw_fits([fit for fit in fits if fit.report.level is not None], arguments.plot)
    time = _time(recording, source)
    if arguments.json:
        channels = [asdict(fit.report) for fit in fits]
        print(json.dumps({"channels": channels, "warnings": notes, "time": time}))
    else:
        print(printable("time: {source}; span {span:.6g} s; rate {rate:.6g} Hz".format(**time)))
        print("\n".join(line for fit in fits for line in _describe(fit)))
    return 0


def _read(arguments: argparse.Namespace) -> tuple[Recording, str, list[str], list[str]]:
    """The samples, where their time is from, notes, and what was assumed."""
    options = TimeOptions(arguments.time, arguments.time_unit, arguments.rate)
    if not is_bag(arguments.file):
        with common.progress_bar("reading") as progress:
            table = read_table(arguments.file, options, progress)
        if arguments.topic or arguments.field:
            raise InputError(f"{arguments.file} is a table, and --topic and --field are for bags")
        return table.recording, table.time_source, list(table.notes), table.assumptions
    with open_bag(arguments.file, arguments.msgs) as bag:
        if options != TimeOptions():
            raise InputError(f"{bag.path} is a bag; --time, --time-unit and --rate are for tables")
        if not (arguments.topic and arguments.field):
            raise bag.complaint("say what to read with --topic and --field")
        reader = SensorReader(arguments.field)
        recording, notes = read_samples(bag, arguments.topic, reader, arguments.field)
        source = "header.stamp"
        if reader.picker.reason:
            was_sent = any("time of sending" in note for note in notes)
            source = f"the time of {'sending' if was_sent else 'recording'}"
        return recording, f"{source}, in s", notes + bag.notes(), []


def _time(recording: Recording, source: str) -> dict[str, Any]:
    step = usual_step(recording.times)
    span = float(np.ptp(recording.arrivals))
    if span > 20 * step * len(recording.times):  # in bursts, where the usual step means little
        step = span / max(1, len(recording.times) - 1)
    return {"source": source, "span": span, "rate": 1 / step if step else 0.0}


def _describe(fit: FittedChannel) -> list[str]:
    report = fit.report
    if report.level is None:
        return [f"{printable(report.name)}: no readings"]
    spread = "" if report.level_std is None else f" +- {report.level_std:.2g}"
    doubt = f" (doubtful: {report.doubt})" if report.doubt else ""
    lines = [f"{printable(report.name)}: level {report.level:.9g}{spread}{doubt}"]
    lines += [
        f"  tone {tone.omega:.6g} rad/s = {tone.omega / math.tau:.6g} Hz, "
        f"amplitude {tone.amplitude:.4g}"
        for tone in report.tones
    ]
    return lines if report.tones else [*lines, "  no tones"]
