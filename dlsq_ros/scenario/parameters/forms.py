"""Between a scenario's nested keys and the flat names and plain values that ROS can hold.

ROS takes no nested, mixed or empty lists, so any parameter may also be YAML in a string.
"""

import difflib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..document import Item, parse_document
from ..entry import Entry

Parameters = dict[str, Any]

#: Those whose text is meant as it stands, even if it looks like a list.
_VERBATIM = (
    "scenario",
    "name",
    "folder",
    "file",
    "result_file",
    "item_log",
    "truth.file",
    "time",
    "state_dir",
)
#: Those that hold a mapping whose keys are the user's, and so may arrive as dotted names.
_OPEN = (
    "inputs.",
    "listens_to.",
    "sensor.where.",
    "publish.",
    "rows.",
    "measures.",
    "bounds.",
    "calibrated.",
)
_NEAR_MISS = 0.8


def flattened(nested: Mapping[str, Any], prefix: str = "") -> Parameters:
    """With dotted names and values that ROS can hold; without the unset ones."""
    flat: Parameters = {}
    for key, value in nested.items():
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{key}.")
        elif value not in (None, "", (), []):
            flat[prefix + key] = str(value) if isinstance(value, Path) else holdable(value)
    return flat


def holdable(value: Any) -> Any:
    """A list that ROS would refuse becomes a string."""
    if not isinstance(value, list | tuple):
        return value
    kinds = {float if isinstance(item, float) else type(item) for item in value}
    if len(kinds) == 1 and kinds <= {bool, int, float, str}:
        return list(value)
    return json.dumps(value, default=str)


def loadable(name: str, value: Any) -> Any:
    """The same value in a form that survives `ros2 param load`, which chokes on a mapping."""
    if name == "scenario" and isinstance(value, str):
        return [value]
    is_mapping = isinstance(value, str) and value.lstrip().startswith("{")
    return f"[{value}]" if is_mapping and name not in _VERBATIM else value


def unrelated(names: list[str], known: Mapping[str, str]) -> list[str]:
    """Those that are neither `known` nor look like a typo for one that is."""
    blocks_known = {name.partition(".")[0] for name in known}

    def is_near(name: str) -> bool:
        block = name.partition(".")[0].lower()
        # One of ours with a word added, like publish_tf or timeout_ms, is someone else's.
        if any(set(one.split("_")) < set(block.split("_")) for one in blocks_known - {block}):
            return block in blocks_known
        if difflib.get_close_matches(name.lower(), known, 1, _NEAR_MISS):
            return True
        swapped = any(sorted(block) == sorted(one) for one in blocks_known)
        return swapped or bool(difflib.get_close_matches(block, blocks_known, 1, _NEAR_MISS))

    return [name for name in names if name not in known and not is_near(name)]


def as_entry(values: Parameters, node: str, known: Mapping[str, str]) -> Entry:
    """A node's parameters as a document. Any that is not `known` is refused."""
    source = f"parameters of {node}"
    flat = Entry(Item({name: Item("") for name in values}), source)
    # A method may stand alone, and so may any other block.
    allowed = {*known, *(name.split(".")[0] for name in known)}
    users = [
        name
        for name in values
        if any(name.startswith(prefix) and prefix[:-1] in known for prefix in _OPEN)
    ]
    flat.names([*known, *allowed, *users])
    tree: dict[str, Item] = {}
    for name, value in values.items():
        *parents, key = name.split(".")
        siblings: Any = tree
        for parent in parents:
            siblings = siblings.setdefault(parent, Item({})).value
            if not isinstance(siblings, dict):
                break
        if not isinstance(siblings, dict) or key in siblings:
            raise flat[name].error(f"set either {name.split('.')[0]} or its parts, not both")
        item = _item(value, f"{source}: {name}", name in _VERBATIM)
        # A whole block that `loadable` has put into a list.
        siblings[key] = item if name in known else Entry(item, source).mapping().item
    return Entry(Item(tree), source)


def _item(value: Any, source: str, verbatim: bool = True) -> Item:
    if isinstance(value, str):
        is_yaml = not verbatim and value.lstrip().startswith(("[", "{"))
        return parse_document(value, source).unplaced() if is_yaml else Item(value)
    if hasattr(value, "__iter__"):
        return Item([_item(one, source) for one in value])
    return Item(str(value))
