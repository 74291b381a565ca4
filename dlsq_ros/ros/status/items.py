"""The topic `items`, on which every agent sends each item whole, as JSON in a String.

`<agent>/item` is for a gate or a plot. It has no room for an item's number, start and reason.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from dlsq_ros.estimation.items.item import Item

#: More than an agent sends again to a listener that has just found it.
_MOST_REMEMBERED = 2000
#: Seconds.
_SAME_LENGTH = 0.1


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
        #: The last item heard of under each number, oldest first.
        self._heard: dict[int, Item] = {}

    def is_new(self, item: Item) -> bool:
        earlier = self._heard.pop(item.number, None)
        self._heard[item.number] = item
        if len(self._heard) > _MOST_REMEMBERED:
            del self._heard[next(iter(self._heard))]
        return earlier is None or not _are_the_same(item, earlier)


def _are_the_same(one: Item, other: Item) -> bool:
    """Agents' clocks may differ, so only the lengths of the stays are compared."""
    is_as_long = abs((one.end - one.start) - (other.end - other.start)) < _SAME_LENGTH
    return is_as_long and (one.estimate, one.reason) == (other.estimate, other.reason)
