"""Finds a field in a message of any type."""

import numbers
import re
from typing import Any

import numpy as np

from dlsq_ros.estimation.core.errors import InputError

_PART = r"[a-z]\w*(\[[^\[\]]+\])?"
_PATH = re.compile(rf"{_PART}(\.{_PART})*", re.ASCII | re.IGNORECASE)
_STEP = re.compile(r"\[(\d{1,9})\]|\[([^\]]+)\]|(\w+)")


class Missing(Exception):
    """This message has no such item, though another of its type may."""


class NotNamed(Missing):
    """It is about other things: the name is not in its `name` list."""


class _Named(str):
    """An item of an array, chosen by its place in the `name` list beside the array."""


class FieldPath:
    """A path like `wrench.force.z`, `data[2]` or `effort[shoulder]`."""

    def __init__(self, text: str) -> None:
        if not _PATH.fullmatch(text) or re.search(r"\[-\d+\]", text):
            raise InputError(
                f"{text!r} is not a field path like wrench.force.z, data[2] or effort[shoulder]"
            )
        self.text = text
        self.steps: list[int | str] = [
            field or (int(index) if index else _Named(name.strip("'\" ")))
            for index, name, field in _STEP.findall(text)
        ]

    def walk(self, message: Any) -> list[Any]:
        """The message, and each thing on the way down to the field."""
        trail = [message]
        for step in self.steps:
            try:
                if isinstance(step, _Named):
                    step = self._place_of(step, trail[-2])
                trail.append(trail[-1][step] if isinstance(step, int) else getattr(trail[-1], step))
            except IndexError:
                raise Missing from None
            except (AttributeError, TypeError):
                raise InputError(f"no field {self.text}{_contents(trail[-1])}") from None
        return trail

    def places_along(self, trail: list[Any]) -> list[int | str]:
        """The steps that gave `trail`, with an index for each item that was chosen by name."""
        return [
            self._place_of(step, trail[at - 1]) if isinstance(step, _Named) else step
            for at, step in enumerate(self.steps)
        ]

    def number(self, value: Any) -> float:
        """What `walk` ended at, as a number."""
        if isinstance(value, float | numbers.Real | np.bool_):
            return float(value)
        if isinstance(value, bytes) and len(value) == 1:  # how rclpy holds a `byte`
            return float(value[0])
        raise InputError(f"field {self.text} is not a number{_contents(value)}")

    def name_at_index(self, trail: list[Any]) -> str:
        """What the message calls the item that this path takes by number, if it names its items."""
        for at, step in enumerate(self.steps):
            if isinstance(step, int):
                names = names_in(trail[at - 1])
                if names is not None:
                    return str(names[step]) if step < len(names) else ""
                return str(getattr(trail[at + 1], "child_frame_id", ""))
        return ""

    def _place_of(self, name: str, holder: Any) -> int:
        if (names := names_in(holder)) is None:
            raise InputError(f"{self.text} needs a `name` list in the message; use an index")
        if name not in names:
            raise NotNamed
        return names.index(name)


def names_in(holder: Any) -> list[str] | None:
    names = getattr(holder, "name", getattr(holder, "joint_names", None))
    return None if names is None or isinstance(names, str) else list(names)


def field_names(message: Any) -> list[str]:
    """Of a message of rclpy or of rosbags, without its constants. Empty for anything else."""
    if hasattr(message, "get_fields_and_field_types"):
        names = list(message.get_fields_and_field_types())
    else:
        names = [name for name in getattr(message, "__dataclass_fields__", ()) if name.islower()]
    return [name for name in names if not name.startswith("_")]


def _contents(value: Any) -> str:
    if names := field_names(value):
        return f"; at that point there are: {', '.join(names)}"
    is_array = hasattr(value, "__len__") and not isinstance(value, str)
    return "; it is an array, so add an index like [0]" if is_array else ""
