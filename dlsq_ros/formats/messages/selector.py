"""The key `where`: which of a topic's messages are meant."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

from .fields import FieldPath, Missing


class Selector:
    """`where` has pairs of a field and the text that it must have."""

    def __init__(self, where: Sequence[tuple[str, str]]) -> None:
        self._where = [(FieldPath(field), wanted) for field, wanted in where]

    def unmet_by(self, message: Any) -> str:
        """Words for the first condition that it does not meet; empty if it meets all."""
        for path, wanted in self._where:
            if not _matches(path, message, wanted):
                return f"no message has {path.text}: {wanted}"
        return ""

    def check(self, blank: Any) -> None:
        """Raises `InputError` unless the type of the message `blank` has every field."""
        for path, wanted in self._where:
            _matches(path, blank, wanted)


def _matches(path: FieldPath, message: Any, wanted: str) -> bool:
    try:
        found = path.walk(message)[-1]
    except Missing:
        return False
    if isinstance(found, str):
        return found == wanted
    number = path.number(found)
    try:
        asked = float({"true": "1", "false": "0"}.get(wanted.lower(), wanted))
    except ValueError:
        return False
    # A float32 field holds 0.1 only roughly.
    return math.isclose(number, asked, rel_tol=0 if isinstance(found, numbers.Integral) else 1e-6)
