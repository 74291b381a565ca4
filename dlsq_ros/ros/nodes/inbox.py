"""A node's subscriptions, which can be read once a tick instead of waking it for each message.

Waking up costs about as much as an agent's whole step, and only a tick makes use of what has come.
"""

import math
import time
from collections.abc import Callable, Mapping
from copy import copy
from functools import partial
from operator import itemgetter
from typing import Any

from rclpy.utilities import get_rmw_implementation_identifier

from .internals.message_info import Callback, subscribe_with_info
from .internals.take_message import CannotTake, queued

#: Seconds. A message that seems to have waited longer was timed across a jump of the wall clock.
_LONGEST_WAIT = 1.0


def _key_of_arrival() -> str:
    """The MessageInfo field to use as the receive time.

    Cyclone sets `received_timestamp` at take, or to 0, so the source timestamp is closer.
    """
    is_cyclone = "cyclonedds" in get_rmw_implementation_identifier()
    return "source_timestamp" if is_cyclone else "received_timestamp"


def _without_info(callback: Callable[[Any], None]) -> Callback:
    return lambda message, _: callback(message)


class Inbox:
    def __init__(self, node: Any) -> None:
        self._node = node
        self._key = _key_of_arrival()
        self._callbacks: dict[Any, Callback] = {}
        self._is_polled = False
        #: The node hides these from its executor.
        self.polled: dict[Any, Callback] = {}
        #: On the monotonic clock: the current polled message's receive time, and the last poll's.
        self._received_at: float | None = None
        self._collected_at = -math.inf

    def start_polling(self) -> None:
        """From now on the node must call `collect`. Call this before it is spun."""
        self._is_polled = True
        # rclpy's own subscription to /clock is among them, and may be the busiest of all.
        for one in list(self._node.subscriptions):
            self.polled[one] = self._callbacks.get(one) or _without_info(one.callback)

    def subscribe(self, kind: Any, topic: str, callback: Callback, qos: Any, raw: bool) -> Any:
        node = self._node
        # rclpy writes a user's overrides into the profile that it is given.
        create = partial(node.create_subscription, kind, topic, qos_profile=copy(qos), raw=raw)
        subscription = subscribe_with_info(
            partial(create, **node.overridable), callback, node.say_once
        )
        self._callbacks[subscription] = callback
        if self._is_polled:
            self.polled[subscription] = callback
        return subscription

    def unsubscribe(self, subscription: Any) -> None:
        self._callbacks.pop(subscription, None)
        self.polled.pop(subscription, None)
        self._node.destroy_subscription(subscription)

    def received_at(self, info: Mapping[str, Any]) -> float:
        """The current message's receive time, on the monotonic clock."""
        if self._received_at is not None:
            return self._received_at
        now = time.monotonic()
        received = info.get("received_timestamp")
        waited = (time.time_ns() - received) / 1e9 if received else 0.0
        return now - waited if 0 < waited < _LONGEST_WAIT else now

    def arrival(self) -> float:
        """The same on the node's clock. It never goes back."""
        if self._received_at is None:
            return self._node.now()
        if self._node.on_sim_time:
            return self._node.sim_clock.now(self._received_at)
        return self._received_at

    def collect(self) -> None:
        """Runs the callbacks of all queued messages, in order of arrival across topics.

        A range or bearing is transformed with the robot's pose, so earlier poses must go first.
        """
        waiting = []
        try:
            for subscription, callback in self.polled.items():
                for stamp, message, info in queued(subscription, self._key):
                    waiting.append((stamp or time.time_ns(), callback, message, info))
        except CannotTake as error:
            self._stop_polling(str(error))
        now = time.monotonic()
        epoch = time.time_ns()
        for stamp, callback, message, info in sorted(waiting, key=itemgetter(0)):
            # The stamp is of a wall clock, which may jump, or be another machine's. So clamp the
            # result to between the previous poll and this one.
            self._received_at = min(max(now - (epoch - stamp) / 1e9, self._collected_at), now)
            callback(message, info)
        self._received_at = None
        self._collected_at = now

    def _stop_polling(self, why: str) -> None:
        self._node.say_once(
            f"this rclpy's topics cannot be polled ({why}), so each message wakes us"
        )
        self._is_polled = False
        self.polled.clear()
        if self._node.executor:
            self._node.executor.wake()
