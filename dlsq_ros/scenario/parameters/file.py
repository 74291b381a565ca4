"""ROS params files: writes them, and mends those that ROS would refuse or misread.

rcl's own parser refuses `rows: [[1, 0.5]]` and `[1, 0.5]`, and reads the `y` of `unknowns: [x, y]`
as true. Those are the first things a user writes, so a node hands rcl a mended copy.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dlsq_ros.formats.text import read_text

from ..document import Item, parse_document
from .forms import Parameters

_MOST_BYTES = 256 << 20
#: ROS's own flags. Ours are read from text, where `no` may as well be an agent's name.
_ROS_FLAGS = ("use_sim_time", "start_type_description_service")
_YES = ("y", "yes", "on")
_NO = ("n", "no", "off")


def params_text(nodes: Mapping[str, Parameters]) -> str:
    """YAML that gives each node its parameters, in whatever namespace it runs."""
    lines = []
    for node, parameters in nodes.items():
        lines += [f"/**/{node}:", "  ros__parameters:"]
        lines += [f"    {name}: {_dumps(value)}" for name, value in parameters.items()]
    return "\n".join(lines) + "\n"


def mended_text(path: Path) -> str:
    """The same file with lists as strings wherever ROS could not hold them as meant."""
    return _dumps(_mended(parse_document(read_text(path, _MOST_BYTES), str(path))) or {})


def mended_assignment(assignment: str) -> str:
    """The same for one `name:=value` of the command line."""
    name, _, value = assignment.partition(":=")
    if name.rpartition(":")[2] in _ROS_FLAGS or not value.lstrip().startswith(("[", "{", "!!")):
        return assignment
    if value.lstrip().startswith("{"):
        return f"{name}:={_dumps(value)}"
    return f"{name}:={_dumps(_mended(parse_document(value, name)))}"


def _mended(item: Item, name: str = "") -> Any:
    if isinstance(item.value, dict):
        children = item.value.items()
        return {key: _mended(one, key) for key, one in children if one.value is not None}
    if isinstance(item.value, list):
        values = [_scalar(one.value) if isinstance(one.value, str) else None for one in item.value]
        uniform = len({type(value) for value in values}) == 1 and None not in values
        return values if uniform else _dumps(item.plain())
    if name in _ROS_FLAGS and str(item.value).lower() in (*_YES, *_NO):
        return str(item.value).lower() in _YES
    return None if item.value is None else _scalar(item.value)


def _scalar(text: str) -> bool | int | float | str:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        number = json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text
    return number if isinstance(number, int | float) and abs(number) < 2**63 else text


def _dumps(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
