"""Finds numbers and stamps in a message of any type, live or from a bag."""

import math
import numbers
import re
from typing import Any

import numpy as np

from ..core.errors import InputError

_PATH = re.compile(r"[a-z]\w*(\[\d{1,9}\])?(\.[a-z]\w*(\[\d{1,9}\])?)*", re.ASCII | re.IGNORECASE)
_STEP = re.compile(r"\[(\d+)\]|(\w+)")


class FieldPath:
    """A path like `wrench.force.z` or `data[2]`."""

    def __init__(self, text: str) -> None:
        if not _PATH.fullmatch(text):
            raise InputError(f"{text!r} is not a field path like wrench.force.z or data[2]")
        self.text = text
        self._steps: list[int | str] = [name or int(index) for index, name in _STEP.findall(text)]

    def read(self, message: Any) -> float:
        """The number at this path; NaN if an array is too short to hold it this time."""
        value = message
        for step in self._steps:
            try:
                value = value[step] if isinstance(step, int) else getattr(value, step)
            except IndexError:
                return math.nan
            except (AttributeError, TypeError):
                raise InputError(f"no field {self.text}{_contents(value)}") from None
        if isinstance(value, float | numbers.Real | np.bool_):
            return float(value)
        if isinstance(value, bytes) and len(value) == 1:  # how rclpy holds a `byte`
            return float(value[0])
        raise InputError(f"field {self.text} is not a number{_contents(value)}")


def _contents(value: Any) -> str:
    if hasattr(value, "get_fields_and_field_types"):
        names = list(value.get_fields_and_field_types())
    else:
        names = [name for name in getattr(value, "__dataclass_fields__", ()) if name.islower()]
    if names := [name for name in names if not name.startswith("_")]:
        return f"; at that point there are: {', '.join(names)}"
    is_array = hasattr(value, "__len__") and not isinstance(value, str)
    return "; it is an array, so add an index like [0]" if is_array else ""


class StampPicker:
    """Takes a sample's time from its header, until the headers prove useless."""

    #: A header that stands still while this many seconds pass is not a clock.
    _FROZEN = 1.5

    def __init__(self) -> None:
        #: Why headers are not used; empty while they are.
        self.reason = ""
        self._stamp: float | None = None
        self._since = 0.0

    def pick(self, message: Any, fallback: float) -> float | None:
        """`fallback` is the time of sending or arrival. None: a stray sample with no stamp."""
        if self.reason:
            return fallback
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        if stamp is None:
            self.reason = "has no header"
            return fallback
        seconds = float(stamp.sec + 1e-9 * stamp.nanosec)
        if seconds == 0 and self._stamp == 0:
            # Simulated time really is zero at first, but then the fallback is too.
            self.reason = "has zero header stamps" if fallback != self._since else ""
        elif seconds != self._stamp:
            self._stamp, self._since = seconds, fallback
        elif fallback - self._since > self._FROZEN:
            self.reason = "has header stamps that stand still"
        return fallback if self.reason else seconds or None
