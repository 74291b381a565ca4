"""Writes a changed scenario out again, with the user's comments and layout."""

import io
import os
import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from dlsq_ros.estimation.core.errors import InputError

from .document import parse_document

_WIDTH = 100
_BARE = re.compile(r"[-+]?[\d.][\w.+-]*|true|false")


def move_paths(scenario: dict[str, Any], old_folder: Path, new_folder: Path) -> None:
    """Mends the relative paths of a scenario that is plain data."""
    emulated = (one.get("emulate") for one in scenario["agents"].values())
    for block in (scenario.get("truth"), *emulated):
        if block and block.get("file") and not Path(block["file"]).expanduser().is_absolute():
            block["file"] = os.path.relpath(old_folder / block["file"], new_folder)


def with_comments(text: str, changed: dict[str, Any]) -> str | None:
    """`text`, edited to hold the plain data `changed`. None if that cannot be done exactly."""
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    editor = YAML()
    stream = io.StringIO()
    editor.preserve_quotes = True
    editor.width = _WIDTH
    editor.indent(mapping=2, sequence=4, offset=2)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            document = editor.load(text)
            _edit(document, parse_document(text, "").plain(), changed, _uses(document))
            editor.dump(document, stream)
        is_exact = parse_document(stream.getvalue(), "").plain() == changed
    except (YAMLError, InputError, KeyError, TypeError):
        return None
    return stream.getvalue() if is_exact else None


def _uses(node: Any, counts: Counter[int] | None = None) -> Counter[int]:
    """How often each mapping is used, by its identity. An alias uses one again."""
    counts = Counter() if counts is None else counts
    if isinstance(node, dict):
        counts[id(node)] += 1
        for key in node:
            _uses(node[key], counts)
    return counts


def _edit(node: Any, old: dict[str, Any], new: dict[str, Any], uses: Counter[int]) -> None:
    for key in old.keys() - new.keys():
        del node[key]
    for key, value in new.items():
        if key in old and old[key] == value:
            continue
        if isinstance(value, dict) and isinstance(old.get(key), dict) and uses[id(node[key])] == 1:
            _edit(node[key], old[key], value, uses)
        else:
            node[key] = _as_node(value)


def _as_node(value: Any) -> Any:
    from ruamel.yaml import YAML

    return YAML().load(without_comments({"value": value}))["value"]


class _Dumper(yaml.SafeDumper):
    """Our reader holds every scalar as text. Numbers and flags go out unquoted, as they came."""

    def represent_str(self, data: str) -> Any:
        tag = "tag:yaml.org,2002:str"
        if _BARE.fullmatch(data):
            resolve: Any = self.resolve  # only some versions of its stubs have types
            tag = resolve(yaml.ScalarNode, data, (True, False))
        return self.represent_scalar(tag, data)


_Dumper.add_representer(str, _Dumper.represent_str)


def without_comments(scenario: dict[str, Any]) -> str:
    options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": _WIDTH}
    return yaml.dump(scenario, Dumper=_Dumper, default_flow_style=None, **options)
