"""`dlsq identify`."""

import argparse
import json
import math
from dataclasses import asdict
from pathlib import Path

from ..analysis.identify import FittedChannel, fit_channel
from ..core.errors import InputError
from ..core.signals import Recording
from ..files.bag_reader import is_bag, open_bag
from ..files.bag_samples import read_samples
from ..files.extras import require
from ..files.table import read_table
from ..process import printable
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="a CSV (time first, then a channel a column), or a bag")
    add("--topic", help="of a bag")
    add("--field", action="append", help="of that topic, like linear_acceleration.z; repeatable")
    add("--window", type=common.seconds, metavar="S", help="fit only the last S seconds")
    add("--plot", type=Path, metavar="PNG", help="draw signal, fit and spectrum")
    common.add_json(parser)


def execute(arguments: argparse.Namespace) -> int:
    if arguments.plot:
        require("--plot", "matplotlib")
        common.check_output(arguments.plot, [arguments.file])
    recording, notes = _read(arguments)
    fits = []
    with common.progress_bar("fitting") as progress:
        for name, values in zip(recording.names, recording.values.T, strict=True):
            fits.append(fit_channel(name, recording.times, values, arguments.window))
            progress(len(fits) / len(recording.names))
    if all(fit.report.level is None for fit in fits):
        raise InputError(f"{arguments.file}: no finite readings in {', '.join(recording.names)}")
    notes += [f"{fit.report.name}: {note}" for fit in fits for note in fit.notes]
    common.warn(notes)
    if arguments.plot:
        from ..analysis.identify_plot import draw_fits

        draw_fits([fit for fit in fits if fit.report.level is not None], arguments.plot)
    if arguments.json:
        print(json.dumps({"channels": [asdict(fit.report) for fit in fits], "warnings": notes}))
    else:
        print("\n".join(line for fit in fits for line in _describe(fit)))
    return 0


def _read(arguments: argparse.Namespace) -> tuple[Recording, list[str]]:
    if not is_bag(arguments.file):
        table = read_table(arguments.file)
        if arguments.topic or arguments.field:
            raise InputError(f"{arguments.file} is a table, and --topic and --field are for bags")
        return table, []
    with open_bag(arguments.file) as bag:
        if not arguments.topic or (not arguments.field and bag.find(arguments.topic)):
            raise bag.complaint("say what to read with --topic and --field")
        recording, notes = read_samples(bag, arguments.topic, arguments.field or [])
        return recording, notes + bag.notes()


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
    return lines + ["  no tones"] * (not report.tones)
