"""A node's subscriptions, which can be read once a tick instead of waking it for each message.

Waking up costs about as much as an agent's whole step, and only a tick makes use of what has come.
"""

import time
from collections.abc import Mapping
from copy import copy
from functools import partial
from operator import itemgetter
from typing import Any

from rclpy.utilities import get_rmw_implementation_identifier

from .internals.message_info import Callback, subscribe_with_info
from .internals.take_message import CannotTake, queued

#: Seconds. A message that seems to have waited longer was timed across a jump of the wall clock.
_LONGEST_WAIT = 1.0


def tells_receipt() -> bool:
    """Whether the middleware tells when a message came. Cyclone tells when it was taken, or 0."""
    return "fastrtps" in get_rmw_implementation_identifier()


def received_at(info: Mapping[str, Any]) -> float:
    """When a message came in, on the monotonic clock."""
    now = time.monotonic()
    received = info.get("received_timestamp")
    waited = (time.time_ns() - received) / 1e9 if received else 0.0
    return now - waited if 0 < waited < _LONGEST_WAIT else now


class Inbox:
    def __init__(self, node: Any) -> None:
        self._node = node
        #: Set before subscribing, by a node that will call `collect`.
        self.is_polled = False
        #: The node hides these from its executor.
        self.polled: dict[Any, Callback] = {}
        self._arrival: float | None = None
        self._collected_at = -float("inf")

    def subscribe(self, kind: Any, topic: str, callback: Callback, qos: Any, raw: bool) -> Any:
        node = self._node
        # rclpy writes a user's overrides into the profile that it is given.
        create = partial(node.create_subscription, kind, topic, qos_profile=copy(qos), raw=raw)
        subscription = subscribe_with_info(
            partial(create, **node.overridable), callback, node.say_once
        )
        if self.is_polled:
            self.polled[subscription] = callback
        return subscription

    def unsubscribe(self, subscription: Any) -> None:
        self.polled.pop(subscription, None)
        self._node.destroy_subscription(subscription)

    def arrival(self) -> float:
        """When the message that is being handled came in, on the node's clock."""
        return self._arrival or self._node.now()

    def collect(self) -> None:
        """Runs the callbacks of all queued messages, in order of receipt across topics.

        A range or bearing is transformed with the robot's pose, so earlier poses must go first.
        """
        now = self._node.now()
        epoch = time.time_ns()
        waiting = []
        try:
            for subscription, callback in self.polled.items():
                for message, info in queued(subscription):
                    waiting.append((info["received_timestamp"] or epoch, callback, message, info))
        except CannotTake as error:
            self._stop_polling(str(error))
        for received, callback, message, info in sorted(waiting, key=itemgetter(0)):
            # Convert the wall-clock receive time to the node's monotonic clock. The wall clock can
            # jump, so clamp the result to between the previous poll and this one.
            self._arrival = min(max(now - (epoch - received) / 1e9, self._collected_at), now)
            callback(message, info)
        self._arrival = None
        self._collected_at = now

    def _stop_polling(self, why: str) -> None:
        self._node.say_once(
            f"this rclpy's topics cannot be polled ({why}), so each message wakes us"
        )
        self.is_polled = False
        self.polled.clear()
        if self._node.executor:
            self._node.executor.wake()
