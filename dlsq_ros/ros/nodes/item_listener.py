"""The monitor's part in weighing items: it hears of each from every agent, and logs it once."""

import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from std_msgs.msg import String

from dlsq_ros.estimation.core.errors import DlsqError
from dlsq_ros.estimation.items.item import Item
from dlsq_ros.formats.items_file import ItemLog

from ..status import topics
from ..status.items import FirstTellings, unpack_item
from .base import BaseNode
from .qos import LOSSLESS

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
        self._tellings = FirstTellings()
        self.items: deque[Item] = deque(maxlen=_MOST_KEPT)
        node.inbox.subscribe(String, topics.ITEMS, self._hear, LOSSLESS, raw=False)

    def close(self) -> None:
        if self._log:
            self._log.close()

    def _hear(self, message: Any, _: Any) -> None:
        item = unpack_item(message.data)
        if item and self._fits(item) and self._tellings.is_new(item, time.monotonic()):
            self.items.append(item)
            self._write(item)
            self._on_item()

    def _fits(self, item: Item) -> bool:
        return all(one is None or len(one) == self._size for one in (item.estimate, item.std_error))

    def _write(self, item: Item) -> None:
        try:
            if self._log:
                self._log.add(item)
        except DlsqError as error:  # the console still gets it, and the disk may recover
            self._node.get_logger().error(f"item {item.number} is not in the log: {error}")
