"""Numbers the items, and brings each from the agent that weighed it to all the others.

Every message repeats the last few results, so a lost message loses none, and whichever agent
weighs next goes on from the same number. The section is the newest number, and then the results. A
result is `number, start, end, doubles of the reason`, then the reason, or else each unknown and
each standard error. Times are on the sender's clock.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core import wire
from ..core.arrays import Array
from ..core.wire import MalformedPayload
from ..items.item import Item

#: An agent that is cut off for more items than this never hears of the earlier ones.
REPEATED = 8
_HEADER = 4


class ItemLink:
    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._recent: deque[Item] = deque(maxlen=REPEATED)
        self._newest = 0
        #: The section, to send.
        self.numbers = np.zeros(1)
        self._unseen: list[Item] = []
        self._started_at = math.inf

    def announce(self, item: Item) -> None:
        """Number an item that was weighed here, unless the agent that weighed before saw it too."""
        if not self._recent or (item.start + item.end) / 2 > self._recent[-1].end:
            self._add(replace(item, number=self._newest + 1))

    def hear(self, numbers: Array, clock_offset: float) -> None:
        """Take the section of a neighbour whose clock is `clock_offset` behind."""
        if not len(numbers):
            raise MalformedPayload
        if numbers.item(0) > self._newest:
            for item in list(self._unpacked(numbers[1:].tolist(), clock_offset)):
                if item.number > self._newest:
                    self._add(item)

    def news(self, now: float) -> list[Item]:
        """The items learnt of since the last call, less those from before this agent's time."""
        self._started_at = min(self._started_at, now)
        unseen, self._unseen = self._unseen, []
        return [item for item in unseen if item.end >= self._started_at]

    def _add(self, item: Item) -> None:
        self._newest = item.number
        self._recent.append(item)
        self._unseen.append(item)
        results = [number for one in self._recent for number in _packed(one)]
        self.numbers = np.array([self._newest, *results], dtype=float)

    def _unpacked(self, numbers: list[float], clock_offset: float) -> Iterator[Item]:
        size = self._dimension
        while numbers:
            if len(numbers) < _HEADER:
                raise MalformedPayload
            number, start, end, text_size = numbers[:_HEADER]
            stop = _HEADER + (int(text_size) or 2 * size)
            if not (wire.is_count(number) and wire.is_count(text_size) and stop <= len(numbers)):
                raise MalformedPayload
            body, numbers = numbers[_HEADER:stop], numbers[stop:]
            item = Item(int(number), start + clock_offset, end + clock_offset)
            if text_size:
                yield replace(item, reason=wire.unpack_text(body) or "unknown")
            else:
                yield replace(item, estimate=tuple(body[:size]), std_error=tuple(body[size:]))


def _packed(item: Item) -> list[float]:
    text = wire.pack_text(item.reason)
    values = *(item.estimate or ()), *(item.std_error or ())
    return [item.number, item.start, item.end, len(text), *text, *values]
