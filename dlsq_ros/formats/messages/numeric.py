"""Lists the fields of a message that a sensor could read."""

import numbers
from collections.abc import Iterator
from typing import Any

from .fields import field_names, names_in

#: These describe a reading, and are none.
_NOT_READINGS = ("header", "stamp", "layout")
_MOST_ITEMS = 16


def numeric_fields(message: Any) -> list[str]:
    """Their paths, like `wrench.force.z`. Of a long array, only the first items."""
    return [path.lstrip(".") for path in _paths_in(message, "", None)]


def _paths_in(part: Any, path: str, holder: Any) -> Iterator[str]:
    if isinstance(part, numbers.Real):
        yield path
    elif names := field_names(part):
        for name in names:
            if not (name in _NOT_READINGS or name.endswith("covariance")):
                yield from _paths_in(getattr(part, name), f"{path}.{name}", part)
    elif hasattr(part, "__len__") and not isinstance(part, str | bytes):
        for at, item in enumerate(part[:_MOST_ITEMS]):
            yield from _paths_in(item, f"{path}[{_key(holder, at, len(part))}]", None)


def _key(holder: Any, at: int, length: int) -> str | int:
    """An item's name if it has one that a path can hold, as the order of names may change."""
    names = names_in(holder) or []
    name = str(names[at]) if len(names) == length else ""
    is_usable = name and not name.isdigit() and name == name.strip("'\" ") and not {*name} & {*"[]"}
    return name if is_usable else at
