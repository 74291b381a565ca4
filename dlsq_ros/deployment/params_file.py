"""ROS params files: writes them, and mends hand-written ones that ROS would refuse or misread."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..files.text import read_text
from ..scenario.document import Item, parse_document
from .parameters import Parameters

_MOST_BYTES = 256 << 20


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
    if not value.lstrip().startswith("["):
        return assignment
    return f"{name}:={_dumps(_mended(parse_document(value, name)))}"


def _mended(item: Item) -> Any:
    if isinstance(item.value, dict):
        children = item.value.items()
        return {name: _mended(one) for name, one in children if one.value is not None}
    if isinstance(item.value, list):
        values = [_scalar(one.value) if isinstance(one.value, str) else None for one in item.value]
        uniform = len({type(value) for value in values}) == 1 and None not in values
        return values if uniform else _dumps(item.plain())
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
