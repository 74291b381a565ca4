"""Lets a service wait for something while its node's timers go on."""

import time
from collections.abc import Awaitable, Callable
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from .base import BaseNode

#: Whether it succeeded, and the message.
Reply = tuple[bool, str]


class Waiter:
    """Its node calls `look` often, and whenever what is waited for may have changed."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._waiting: list[tuple[Callable[[], bool], float, Any]] = []

    def serve(self, name: str, answer: Callable[[], Awaitable[Reply]]) -> None:
        async def respond(_: Any, response: Any) -> Any:
            response.success, response.message = await answer()
            return response

        # In the node's default group, a callback that waits would keep the timers out.
        group = MutuallyExclusiveCallbackGroup()
        self._node.create_service(Trigger, name, respond, callback_group=group)

    async def until(self, condition: Callable[[], bool], seconds: float) -> None:
        """Returns once the condition holds, or after so many seconds."""
        if not condition():
            future = Future()
            self._waiting.append((condition, time.monotonic() + seconds, future))
            await future

    def look(self) -> None:
        for entry in list(self._waiting):
            condition, deadline, future = entry
            if condition() or time.monotonic() > deadline:
                self._waiting.remove(entry)
                future.set_result(None)
