"""The monitor's part in weighing items: it hears of each from every agent, and logs it once."""

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from std_msgs.msg import String

from dlsq_ros.estimation.core.errors import DlsqError
from dlsq_ros.estimation.items.item import Item
from dlsq_ros.formats.items_file import ItemLog

from ..status import topics
from ..status.items import FirstTellings, unpack_item
from .base import BaseNode
from .qos import ALL_LATCHED

#: So many are kept for the run's outcome. The log has them all.
_MOST_KEPT = 10_000


class ItemListener:
    def __init__(
        self,
        node: BaseNode,
        unknowns: tuple[str, ...],
        log: Path | None,
        on_item: Callable[[], None],
    ) -> None:
        self._node = node
        self._size = len(unknowns)
        self._log = ItemLog(log, unknowns, append=True) if log else None
        self._on_item = on_item
        self._began_at = time.time()
        #: The number last given to the log, and by how much the agents' numbers are higher.
        self._last_written = self._excess = 0
        self._tellings = FirstTellings()
        self.items: deque[Item] = deque(maxlen=_MOST_KEPT)
        node.inbox.subscribe(String, topics.ITEMS, self._hear, ALL_LATCHED, raw=False)

    def close(self) -> None:
        if self._log:
            self._log.close()

    def _hear(self, message: Any, info: Mapping[str, Any]) -> None:
        item = unpack_item(message.data)
        if not (item and self._fits(item) and self._tellings.is_new(item)):
            return
        if self._was_logged(item, info):
            self._excess = max(self._excess, item.number)
        else:
            self.items.append(item)
            self._write(item)
            self._on_item()

    def _fits(self, item: Item) -> bool:
        return all(one is None or len(one) == self._size for one in (item.estimate, item.std_error))

    def _was_logged(self, item: Item, info: Mapping[str, Any]) -> bool:
        """Agents repeat recent items to a new monitor, whose predecessor may have had them."""
        on_the_epoch = math.inf if self._node.on_sim_time else item.end
        sent_at = info.get("source_timestamp", 0) / 1e9 or on_the_epoch
        middle = (item.start + item.end) / 2
        return sent_at < self._began_at and self._log is not None and middle < self._log.last_end

    def _write(self, item: Item) -> None:
        """The log's numbers go on rising, whether the monitor or the agents were restarted."""
        self._excess = min(self._excess, item.number - self._last_written - 1)
        self._last_written = item.number - self._excess
        try:
            if self._log:
                self._log.add(replace(item, number=self._last_written))
        except DlsqError as error:  # the console still gets it, and the disk may recover
            self._node.get_logger().error(f"item {item.number} is not in the log: {error}")
