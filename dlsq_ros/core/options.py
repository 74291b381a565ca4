"""Options declare their default, kind and meaning once, for scenario files and ROS parameters."""

from dataclasses import field
from typing import Any, Literal

Kind = Literal["positive", "non_negative", "count", "numbers", "positives", "flag", "text"]


def option(default: Any, kind: Kind, meaning: str, required: bool = False) -> Any:
    """A dataclass field that a user may set. A `required` one has its default only in code."""
    return field(default=default, metadata={"kind": kind, "meaning": meaning, "required": required})
