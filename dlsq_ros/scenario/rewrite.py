"""A scenario as plain data, to be changed and written out again."""

import os
import re
from pathlib import Path
from typing import Any

import yaml

from . import blocks
from .document import Item
from .entry import Entry
from .source_blocks import read_emulate
from .sources import Replay


def with_stand_in_rows(root: Entry, unknowns: tuple[str, ...], folder: Path) -> Entry:
    """A row of zeros for each field or column. Only an emulator that reads the truth needs more."""
    agents = {}
    for name in root.required("agents").names():
        agent = root["agents"][name]
        keys = {key: agent[key].item for key in agent.names()}
        emulated = agent["emulate"] and not agent["emulate"]["file"]
        if not (agent["measures"] or (emulated and blocks.row_entries(agent["rows"]))):
            row = Item([Item("0") for _ in unknowns])
            keys["rows"] = Item([row] * _channel_count(agent, folder), agent.item.line)
        agents[name] = Item(keys, agent.item.line)
    top = {key: root[key].item for key in root.names()}
    top |= {"unknowns": Item([Item(name) for name in unknowns]), "agents": Item(agents)}
    return Entry(Item(top, root.item.line), root.source)


def _channel_count(agent: Entry, folder: Path) -> int:
    if agent["sensor"]:
        return len(agent["sensor"]["fields"].entries())
    emulate = agent["emulate"]
    if not emulate["file"]:
        if emulate and not emulate["value"]:
            raise emulate.error("needs the agent's true 'rows' to read the truth by")
        return len(emulate["value"].entries())
    replay = read_emulate(
        emulate.only({"file", "columns", "time", "time_unit", "rate"}), 1, folder, 0
    )
    assert isinstance(replay, Replay)
    with emulate["file"].blamed():
        return len(replay.read().recording.names)


def moved(scenario: dict[str, Any], old_folder: Path, new_folder: Path) -> None:
    """Mends its relative paths."""
    for block in (
        scenario.get("truth"),
        *(one.get("emulate") for one in scenario["agents"].values()),
    ):
        if block and block.get("file") and not Path(block["file"]).expanduser().is_absolute():
            block["file"] = os.path.relpath(old_folder / block["file"], new_folder)


class _Dumper(yaml.SafeDumper):
    """Our reader holds every scalar as text. Numbers and flags go out unquoted, as they came."""

    def represent_str(self, data: str) -> Any:
        is_bare = re.fullmatch(r"[-+]?[\d.][\w.+-]*|true|false", data)
        tag = self.resolve(yaml.ScalarNode, data, (True, False)) if is_bare else None  # type: ignore[no-untyped-call]
        return self.represent_scalar(tag or "tag:yaml.org,2002:str", data)


_Dumper.add_representer(str, _Dumper.represent_str)


def as_yaml(scenario: dict[str, Any]) -> str:
    options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": 100}
    return yaml.dump(scenario, Dumper=_Dumper, default_flow_style=None, **options)
