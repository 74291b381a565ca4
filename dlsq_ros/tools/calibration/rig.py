"""Reads a scenario whose agents may have no rows yet, and sorts out what is to be fitted."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.least_squares import Factorisation
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.scenario import blocks
from dlsq_ros.scenario.document import Item
from dlsq_ros.scenario.entry import Entry
from dlsq_ros.scenario.model import Scenario
from dlsq_ros.scenario.parse import read_scenario
from dlsq_ros.scenario.row_blocks import row_entries
from dlsq_ros.scenario.source_blocks import read_emulate
from dlsq_ros.scenario.sources import Replay

from .loads import Loads


@dataclass(frozen=True)
class Rig:
    root: Entry
    scenario: Scenario
    #: The unknowns that have no column in the loads.
    disturbances: tuple[str, ...]
    #: The agents whose rows are kept, as they read only those. The other sensors are `cells`.
    references: list[str]
    cells: list[str]

    def reference_rows(self) -> Array:
        """(rows, disturbances)."""
        names = self.scenario.unknown_names()
        rows = [self.scenario.members[name].settings.rows for name in self.references]
        stacked = np.vstack([np.zeros((0, len(names))), *rows])
        return stacked[:, [names.index(name) for name in self.disturbances]]


def unknowns_of(root: Entry) -> tuple[str, ...]:
    """Without the positions that an earlier calibration added, as a new one finds its own."""
    added = root["calibrated"].mapping()["added"].texts()
    return tuple(name for name in root["unknowns"].texts() if name not in added)


def waypoints_of(root: Entry) -> dict[str, list[list[str]]]:
    """The emulators' `truth` as it was typed: a time and the unknowns. Empty if it is a file."""
    truth = root["truth"].mapping()
    curves = [name for name in truth.names() if name != "file"]
    return {
        name: [[one.text() for one in point.entries()] for point in truth[name].entries()]
        for name in curves
    }


def read_rig(root: Entry, loads: Loads, folder: Path) -> Rig:
    unknowns = unknowns_of(root) or loads.unknowns
    disturbances = tuple(name for name in unknowns if name not in loads.unknowns)
    agents = root.required("agents")
    for name in agents.names():
        if agents[name]["inputs"]:
            raise agents[name]["inputs"].error(
                "calibrate fits fixed rows, and this agent's rows change with its inputs. Leave "
                "the agent out, or give its gain and offset as unknowns"
            )
    given = {name: _given_rows(root, agents[name], unknowns) for name in agents.names()}
    is_typed = np.isin(unknowns, loads.unknowns)
    references = [
        name for name, rows in given.items() if rows.any() and not rows[:, is_typed].any()
    ]
    for name in given:
        is_emulated = agents[name]["emulate"] and not agents[name]["emulate"]["file"]
        if not (name in references or (is_emulated and len(given[name]))):
            given[name] = np.zeros((_channel_count(agents[name], folder), len(unknowns)))
    root = _with_rows(root, unknowns, given)
    scenario = read_scenario(root, "", folder)
    sensing = [role.name for role in scenario.roles() if len(role.rows)]
    cells = [name for name in sensing if name not in references]
    rig = Rig(root, scenario, disturbances, references, cells)
    _expect_references(rig, loads)
    return rig


def _given_rows(root: Entry, agent: Entry, unknowns: tuple[str, ...]) -> Array:
    """Those that do not suit the unknowns are stand-ins, and count as none."""
    names = root["unknowns"].texts() or unknowns
    try:
        return blocks.read_rows(agent["rows"], names)[:, [names.index(one) for one in unknowns]]
    except InputError:
        if any(one.is_mapping() for one in row_entries(agent["rows"])):
            raise
        return np.zeros((0, len(unknowns)))


def _with_rows(root: Entry, unknowns: tuple[str, ...], rows: dict[str, Array]) -> Entry:
    agents = {}
    for name, own in rows.items():
        agent = root["agents"][name]
        keys = {key: agent[key].item for key in agent.names()}
        if not agent["measures"]:
            items = [Item([Item(repr(one)) for one in row]) for row in own.tolist()]
            keys["rows"] = Item(items, agent.item.line)
        agents[name] = Item(keys, agent.item.line)
    top = {key: root[key].item for key in root.names() if key != "calibrated"}
    top |= {"unknowns": Item([Item(name) for name in unknowns]), "agents": Item(agents)}
    if root["calibrated"].mapping()["added"] and (truth := waypoints_of(root)):
        top["truth"] = Item(
            {
                curve: Item(
                    [Item([Item(one) for one in point[: 1 + len(unknowns)]]) for point in points]
                )
                for curve, points in truth.items()
            }
        )
    return Entry(Item(top, root.item.line), root.source)


def _channel_count(agent: Entry, folder: Path) -> int:
    emulate = agent["emulate"]
    if agent["measures"]:
        return 0
    if agent["sensor"]:
        return len(agent["sensor"]["fields"].entries())
    if not emulate["file"]:
        if emulate and not emulate["value"]:
            raise emulate.error("needs the agent's true 'rows' to read the truth by")
        return len(emulate["value"].entries())
    of_the_file = emulate.only({"file", "columns", "time", "time_unit", "rate"})
    replay = read_emulate(of_the_file, 1, folder, 0)
    assert isinstance(replay, Replay)
    with emulate["file"].blamed():
        return len(replay.read().recording.names)


def _expect_references(rig: Rig, loads: Loads) -> None:
    unread = list(rig.disturbances)
    if rig.references and rig.scenario.is_linear:
        unread = [unread[at] for at in Factorisation(rig.reference_rows()).undetermined]
    if unread:
        raise InputError(
            f"{loads.path}: no column for {listed(unread)}. Add one, or give the agent that "
            f"measures it a row like {{{unread[0]}: 1}}"
        )
