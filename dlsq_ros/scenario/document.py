"""YAML to a tree that remembers its lines and leaves every scalar as text.

What a scalar means depends on the key it stands under, so `1e-9` is a number, and `no` or `y`
can be a name.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from dlsq_ros.estimation.core.errors import InputError

from . import limits

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
# launch_ros marks every list as a Python tuple. Nothing is built from a tag, so that is harmless.
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}"
    for name in ["str", "int", "float", "bool", "seq", "map", "python/tuple", "binary"]
}


@dataclass(frozen=True)
class Item:
    value: "str | list[Item] | dict[str, Item] | None"
    line: int = 0
    #: How many values it holds, with aliases written out.
    size: int = 1

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: item.plain() for key, item in self.value.items()}
        if isinstance(self.value, list):
            return [item.plain() for item in self.value]
        return self.value

    def unplaced(self) -> "Item":
        """Without line numbers, which would only mislead where the user wrote no file."""
        if isinstance(self.value, dict):
            return Item({key: item.unplaced() for key, item in self.value.items()})
        if isinstance(self.value, list):
            return Item([item.unplaced() for item in self.value])
        return Item(self.value)


def parse_document(text: str, source: str) -> Item:
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER), source).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 0
        hint = _hint("".join(text.split("\n")[line - 1 : line]))
        raise InputError(f"{source}:{line}: not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def _hint(line: str) -> str:
    if "\t" in line:
        return " (indent with spaces, not tabs)"
    if indexed := re.search(r"""(?<![\w."'])[\w.]+\[\w+\][\w.]*""", line[:1000]):
        return f' (quote a field that has brackets: "{indexed[0]}")'
    return ""


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, tuple[Item, int]] = {}
        self._count = 0
        self._deepest = 0

    def document(self) -> Item:
        found = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                item = self._item(next(self._events), 0)
                found += [item] if item.value is not None else []
                if len(found) > 1:
                    raise self._error(item.line, "a second YAML document; a file holds one")
        return found[0] if found else Item(None, 1)

    def _item(self, event: Any, depth: int) -> Item:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(line, f"the alias *{event.anchor} has no anchor before it")
            item, height = self._anchors[event.anchor]
            self._tally(line, item.size, depth + height)
            return item
        if event.tag not in (None, "!") and event.tag not in _PLAIN_TAGS:
            raise self._error(line, f"the YAML tag {event.tag} is not supported")
        before = self._count
        outer_deepest = self._deepest
        self._deepest = 0
        self._tally(line, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            item = Item(None if event.implicit[0] and event.value in _NULLS else event.value, line)
        else:
            children = []
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                children.append(self._item(child, depth + 1))
            is_list = isinstance(event, yaml.SequenceStartEvent)
            item = Item(
                children if is_list else self._mapping(children), line, self._count - before
            )
        if event.anchor:
            self._anchors[event.anchor] = item, self._deepest - depth
        self._deepest = max(self._deepest, outer_deepest)
        return item

    def _mapping(self, children: list[Item]) -> dict[str, Item]:
        own: dict[str, Item] = {}
        merged: dict[str, Item] = {}
        for key, item in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.value, str):
                raise self._error(key.line, "a key must be plain text")
            if key.value in own:
                first = own[key.value].line
                raise self._error(key.line, f"duplicate key {key.value!r}, first on line {first}")
            if key.value != "<<":
                own[key.value] = Item(item.value, key.line, item.size)
                continue
            for base in item.value if isinstance(item.value, list) else [item]:
                if not isinstance(base.value, dict):
                    raise self._error(key.line, "<< can only merge mappings")
                merged = {**base.value, **merged}
        return {**merged, **own}

    def _tally(self, line: int, size: int, depth: int) -> None:
        self._count += size
        self._deepest = max(self._deepest, depth)
        if depth > limits.NESTING:
            raise self._error(line, f"nesting deeper than the limit of {limits.NESTING}")
        if self._count > limits.VALUES:
            raise self._error(line, f"over the limit of {limits.VALUES} values, counting aliases")

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._source}:{line}: {cause}")
