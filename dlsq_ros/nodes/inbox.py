"""A node's subscriptions, which can be read once a tick instead of waking it for each message.

Waking up costs about as much as an agent's whole step, and only a tick makes use of what has come.
"""

import inspect
import time
from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import Any

from rclpy.subscription import Subscription

#: Takes a message and its rclpy message info.
Callback = Callable[[Any, Mapping[str, Any]], None]


class Inbox:
    def __init__(self, node: Any) -> None:
        self._node = node
        #: Set before subscribing, by a node that will call `collect`.
        self.is_polled = False
        #: The node hides these from its executor. Each has its callback, and its queue's depth.
        self.polled: dict[Any, tuple[Callback, int]] = {}
        self._arrival: float | None = None
        self._collected_at = -float("inf")

    def subscribe(self, kind: Any, topic: str, callback: Callback, qos: Any, raw: bool) -> Any:
        subscription = self._node.create_subscription(
            kind, topic, _with_info(callback), qos, raw=raw, **self._node.overridable
        )
        if self.is_polled:
            self.polled[subscription] = callback, subscription.qos_profile.depth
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
        now, epoch, waiting = self._node.now(), time.time_ns(), []
        for subscription, (callback, depth) in self.polled.items():
            for _ in range(depth):  # a flood must not hold up the tick
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
                if taken is None:
                    break
                message, info = taken
                # Some middleware gives no receive time; then the publish time sets the order.
                order = info["received_timestamp"] or epoch, info["source_timestamp"]
                waiting.append((order, callback, message, info))
        for (received, _), callback, message, info in sorted(waiting, key=itemgetter(0)):
            # Convert the wall-clock receive time to the node's monotonic clock. The wall clock can
            # jump, so clamp the result to between the previous poll and this one.
            self._arrival = min(max(now - (epoch - received) / 1e9, self._collected_at), now)
            callback(message, info)
        self._arrival, self._collected_at = None, now


def _with_info(callback: Callback) -> Callable[..., None]:
    """rclpy gives the info only to a callback whose signature has two arguments, and
    EventsExecutor then passes the pair as one.
    """
    if not hasattr(Subscription, "CallbackType"):  # Humble has no info
        return lambda message: callback(message, {})

    def deliver(*arguments: Any) -> None:
        callback(*(arguments[0] if len(arguments) == 1 else arguments))

    vars(deliver)["__signature__"] = inspect.signature(callback)
    return deliver
