"""`dlsq calibrate`."""

import argparse
from pathlib import Path
from typing import Any

from dlsq_ros.estimation.core.text import listed
from dlsq_ros.formats.bag_reader import open_bag
from dlsq_ros.formats.output import check_outputs, write_file
from dlsq_ros.formats.scenario_file import SCENARIO, sealed
from dlsq_ros.formats.text import read_text
from dlsq_ros.ros.process import printable
from dlsq_ros.scenario import limits, rewrite
from dlsq_ros.scenario.document import parse_document
from dlsq_ros.scenario.entry import Entry
from dlsq_ros.scenario.load import find_scenario
from dlsq_ros.scenario.played_files import with_files_checked

from ..calibration.loads import Loads, read_loads
from ..calibration.procedure import Result, calibrate
from ..calibration.rig import read_rig, unknowns_of
from ..simulation.bag_input import played_from
from ..simulation.feeds import Played
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", help="a YAML file that names the sensors. Its agents need no rows")
    add(
        "--loads",
        type=Path,
        required=True,
        metavar="FILE.csv",
        help="a line for each known load: start and end in seconds, and a column for each unknown",
    )
    add("--output", type=Path, required=True, metavar="NEW.yaml", help="the scenario to write")
    add("--bag", type=Path, help="the recording (default: the files that the scenario plays)")
    common.add_msgs(parser)
    common.add_force(parser)


def execute(arguments: argparse.Namespace) -> int:
    path = find_scenario(Path(arguments.scenario))
    output = arguments.output
    folder = path.resolve().parent
    text = read_text(path, limits.FILE_BYTES)
    root = Entry(parse_document(text, str(path)), str(path))
    loads = read_loads(arguments.loads, unknowns_of(root))
    rig = read_rig(root, loads, folder)
    scenario = rig.scenario
    played = Played()
    inputs = [path, arguments.loads, *common.inputs_of(scenario, arguments.bag, arguments.msgs)]
    check_outputs([(output, SCENARIO)], inputs, arguments.force)
    if arguments.bag:
        with open_bag(arguments.bag, arguments.msgs) as bag:
            played, notes = played_from(bag, scenario)
        common.warn(notes)
    else:
        scenario = with_files_checked(scenario, rig.root)
        common.warn(scenario.warnings)

    with common.progress_bar("calibrating") as progress:
        result = calibrate(rig, scenario, played, loads, progress)
    document = _calibrated(root.item.plain(), result, played.real)
    rewrite.move_paths(document, folder, output.resolve().parent)
    if (new_text := rewrite.with_comments(text, document)) is None:
        new_text = rewrite.without_comments(document)
        result.warnings.append("this file's comments and layout could not be kept")
    write_file(output, sealed(new_text))
    _print_result(loads, result)
    common.warn(result.warnings)
    print(f"wrote {printable(str(output))}")
    return 0


def _calibrated(document: Any, result: Result, real: frozenset[str]) -> Any:
    """`real` are the agents whose own sensor was recorded."""
    document |= result.top
    for name, agent in document["agents"].items():
        keys = dict(result.agents.get(name, {}))
        if offset := keys.pop("offset", None):
            for block in _sources(agent, name in real):
                block["offset"] = offset
        agent |= keys
        if "measures" not in agent:
            agent.setdefault("rows", [])
    return document


def _sources(agent: Any, is_real: bool) -> list[Any]:
    """The blocks that get the fitted offset: a real sensor's, and a played log's."""
    sensor = agent.get("sensor")
    emulate = agent.get("emulate") or {}
    if is_real:
        return [sensor]
    if "file" not in emulate:
        return []
    is_its_log = sensor and sensor.get("scale") == emulate.get("scale")
    return [emulate, sensor] if is_its_log else [emulate]


def _print_result(loads: Loads, result: Result) -> None:
    for at, (load, residual) in enumerate(zip(loads.values, result.residuals, strict=True), 1):
        parts = zip(loads.unknowns, load, residual, strict=True)
        words = ", ".join(f"{name} {value:g} ({off:+.2g})" for name, value, off in parts)
        print(printable(f"load {at}: {words}"))
    print("in brackets, the residual: what the sensors read, less what was typed")
    if result.added:
        print(f"added the unknowns {listed(result.added)}: the cells feel where a load stands")
