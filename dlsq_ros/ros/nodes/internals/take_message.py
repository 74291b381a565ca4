"""Takes a subscription's messages with no executor, through its private handle."""

from collections.abc import Mapping
from typing import Any


class CannotTake(Exception):
    """This rclpy's handle is not as expected."""


def queued(subscription: Any, key: str) -> list[tuple[int, Any, Mapping[str, Any]]]:
    """For each message: the time under `key` in its info, the message, and the info.

    One queue's length at most, so that no flood holds up a tick.
    """
    found = []
    try:
        take = subscription.handle.take_message
        for _ in range(subscription.qos_profile.depth):
            if (taken := take(subscription.msg_type, subscription.raw)) is None:
                break
            message, info = taken
            found.append((info[key], message, info))
    except (AttributeError, TypeError, ValueError, KeyError) as error:
        raise CannotTake(repr(error)) from None
    return found
