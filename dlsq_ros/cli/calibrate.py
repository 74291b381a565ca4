"""`dlsq calibrate`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.calibration import Fitted, calibrate, check_loads
from ..analysis.load_levels import Loads, levels_under, read_loads
from ..core.arrays import Array
from ..core.errors import InputError
from ..files.bag_reader import open_bag
from ..files.text import read_text
from ..process import printable
from ..scenario import limits, rewrite
from ..scenario.document import parse_document
from ..scenario.entry import Entry
from ..scenario.load import find_scenario
from ..scenario.model import Scenario
from ..scenario.parse import read_scenario
from ..scenario.played_files import with_files_checked
from ..simulation.bag_input import played_from
from ..simulation.simulator import Played, open_sources
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", help="a YAML file. Its agents need no rows")
    loads = "start and end, in seconds into the recording, and a column for each unknown"
    add("--loads", type=Path, required=True, metavar="FILE.csv", help=loads)
    add("--output", type=Path, required=True, metavar="NEW.yaml", help="the scenario to write")
    add("--bag", type=Path, help="the recording. Without it: the scenario's `emulate` sources")


def execute(arguments: argparse.Namespace) -> int:
    path, output = find_scenario(Path(arguments.scenario)), arguments.output
    folder = path.resolve().parent
    root = Entry(parse_document(read_text(path, limits.FILE_BYTES), str(path)), str(path))
    loads = read_loads(arguments.loads, root["unknowns"].texts())
    root = rewrite.with_stand_in_rows(root, loads.unknowns, folder)
    scenario = read_scenario(root, "", folder)
    if not scenario.is_linear:
        raise root["agents"].error("only rows can be calibrated, and not 'measures'")
    recording = [arguments.bag, *arguments.bag.glob("*")] if arguments.bag else []
    common.check_output(output, [path, arguments.loads, *scenario.files(), *recording])
    played = Played()
    if arguments.bag:
        with open_bag(arguments.bag) as bag:
            played, notes = played_from(bag, scenario)
        common.warn(notes)
    else:
        scenario = with_files_checked(scenario, root)

    with Entry(root.item.unplaced(), str(loads.path)).blamed():
        check_loads(loads.values, loads.unknowns)
    (levels, stds), changes = _levels(scenario, played, loads)
    try:
        fitted = calibrate(loads.values, levels, stds, loads.unknowns)
    except InputError as error:
        raise InputError("; ".join([f"{loads.path}: {error}", *changes])) from None
    common.warn([f"{change}, so the level after that is used" for change in changes])
    document = _calibrated(root.item.plain(), scenario, played, fitted)
    rewrite.moved(document, folder, output.resolve().parent)
    output.write_text(rewrite.as_yaml(document), "utf-8")
    _print_residuals(loads, fitted)
    print(f"wrote {printable(str(output))}")
    return 0


def _levels(scenario: Scenario, played: Played, loads: Loads) -> tuple[Array, list[str]]:
    sources, parts, changes = open_sources(scenario, 0, played), [], dict[int, str]()
    for name, member in scenario.members.items():
        if names := [f"{name} ({channel})" for channel in member.settings.channels]:
            calibrations = member.calibrated(member.settings, name in played.real).calibrations
            part, notes = levels_under(loads, sources[name], names, calibrations)
            parts.append(part)
            changes |= notes
    return np.concatenate(parts, axis=2), [changes[load] for load in sorted(changes)]


def _calibrated(document: Any, scenario: Scenario, played: Played, fitted: Fitted) -> Any:
    first = 0
    for name, member in scenario.members.items():
        agent, own = document["agents"][name], slice(first, first + len(member.settings.rows))
        first = own.stop
        if own.start == own.stop:
            continue
        agent["rows"] = [[f"{one:.9g}" for one in row] for row in fitted.rows[own]]
        agent["sigma"] = [f"{one:.2g}" for one in fitted.sigmas[own]]
        # An emulator has no offset. A played file is taken to be a log of the agent's sensor.
        blocks = [agent["sensor"]] if name in played.real else []
        if not blocks and "file" in (emulate := agent.get("emulate") or {}):
            sensor = agent.get("sensor")
            is_its_log = sensor and sensor.get("scale") == emulate.get("scale")
            blocks = [emulate, sensor] if is_its_log else [emulate]
        for block in blocks:
            block["offset"] = [f"{one:.12g}" for one in fitted.offsets[own]]
    return document


def _print_residuals(loads: Loads, fitted: Fitted) -> None:
    for at, (load, residual) in enumerate(zip(loads.values, fitted.residuals, strict=True), 1):
        parts = zip(loads.unknowns, load, residual, strict=True)
        words = ", ".join(f"{name} {value:g} ({off:+.2g})" for name, value, off in parts)
        print(printable(f"load {at}: {words}"))
    print("in brackets, the residual: what the sensors read, less what was typed")
    if not fitted.spare:
        common.warn(["no load is spare, so a mistake in one cannot show; add another"])
