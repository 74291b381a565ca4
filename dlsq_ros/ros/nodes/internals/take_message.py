"""Takes a subscription's messages with no executor, through its private handle."""

from collections.abc import Iterator, Mapping
from typing import Any


class CannotTake(Exception):
    """This rclpy's handle is not as expected."""


def queued(subscription: Any) -> Iterator[tuple[Any, Mapping[str, Any]]]:
    """Each message with its info. One queue's length at most, so no flood holds up a tick."""
    for _ in range(subscription.qos_profile.depth):
        try:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            message, info = taken
            times = {key: info[key] for key in ("received_timestamp", "source_timestamp")}
        except (AttributeError, TypeError, ValueError, KeyError) as error:
            raise CannotTake(repr(error)) from None
        yield message, times
