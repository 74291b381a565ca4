"""A key that a user may set is declared once, as a field of the dataclass that it ends up in.

Reading it, checking it, its ROS parameter and its line in the reference all follow from that.
"""

from dataclasses import Field, field, fields
from typing import Any, Literal

#: Each is the method of `scenario.entry.Entry` that reads and checks it.
Kind = Literal[
    "number",
    "non_zero",
    "positive",
    "non_negative",
    "chance",
    "count",
    "numbers",
    "positives",
    "interval",
    "flag",
    "text",
    "frame",
    "topic",
    "message_type",
]


def option(default: Any, kind: Kind, meaning: str, required: bool = False) -> Any:
    """A dataclass field that a user may set. A `required` one has its default only in code."""
    return field(default=default, metadata={"kind": kind, "meaning": meaning, "required": required})


def option_fields(kind: Any) -> dict[str, "Field[Any]"]:
    """Of a dataclass or an instance, those that were declared with `option`."""
    return {one.name: one for one in fields(kind) if "kind" in one.metadata}


def option_values(instance: Any) -> dict[str, Any]:
    return {name: getattr(instance, name) for name in option_fields(instance)}
