"""Gets a message's info into a callback, on every executor.

rclpy gives the info only to a callback whose signature has two arguments, and EventsExecutor then
passes the pair as one. So the callback takes any arguments, and has a forged signature.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.subscription import Subscription

#: Takes a message and its info, which may be empty.
Callback = Callable[[Any, Mapping[str, Any]], None]


def subscribe_with_info(
    subscribe: Callable[[Callable[..., None]], Any], callback: Callback, log: Callable[[str], None]
) -> Any:
    """`subscribe` makes the subscription from a callback as rclpy wants it."""

    def deliver(*arguments: Any) -> None:
        is_packed = len(arguments) == 1 and isinstance(arguments[0], tuple)
        message, *info = arguments[0] if is_packed else arguments
        callback(message, info[0] if info and isinstance(info[0], Mapping) else {})

    if hasattr(Subscription, "CallbackType"):  # Humble has no info
        vars(deliver)["__signature__"] = inspect.signature(callback)
        try:
            return subscribe(deliver)
        except (RuntimeError, TypeError):
            log("this rclpy gives no message info, so messages are timed as they are handled")
    return subscribe(lambda message: deliver(message))
