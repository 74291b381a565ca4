"""The topic `items`, on which every agent sends each item whole, as JSON in a String.

`<agent>/item` is for a gate or a plot. It has no room for an item's number, start and reason.
"""

import json
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from dlsq_ros.estimation.items.item import Item

#: Seconds within which all agents tell of one item.
_TOLD_WITHIN = 30.0


def pack_item(item: Item) -> str:
    """Its `start` and `end` must be on the ROS clock."""
    return json.dumps(asdict(item))


def unpack_item(text: str) -> Item | None:
    """None if the text is not an item."""
    try:
        return item_from(json.loads(text))
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return None


def item_from(fields: Mapping[str, Any]) -> Item:
    estimate, std_error = (
        None if fields[key] is None else tuple(map(float, fields[key]))
        for key in ("estimate", "std_error")
    )
    times = float(fields["start"]), float(fields["end"])
    return Item(int(fields["number"]), *times, estimate, std_error, str(fields["reason"]))


def position_and_effort(item: Item, unknowns: int) -> tuple[list[float], list[float]]:
    """For `<agent>/item`. They are NaN for an item that could not be weighed."""
    missing = [math.nan] * unknowns
    return list(item.estimate or missing), list(item.std_error or missing)


class FirstTellings:
    """Passes each item once. Its number alone would not do, as a new run counts from 1 again."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, tuple[object, ...]]] = deque()

    def is_new(self, item: Item, now: float) -> bool:
        """`now` is the time of hearing it, in seconds."""
        while self._recent and not 0 <= now - self._recent[0][0] < _TOLD_WITHIN:
            self._recent.popleft()
        identity = item.number, item.estimate, item.reason
        if any(identity == heard for _, heard in self._recent):
            return False
        self._recent.append((now, identity))
        return True
