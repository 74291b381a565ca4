"""Lets a service reply after its callback has returned, by standing in for `send_response`.

The public way is an `async` callback. It is only the fallback, as Jazzy's EventsExecutor crashes
on one.
"""

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

#: Whether it succeeded, and the message.
Reply = tuple[bool, str]
Send = Callable[[Reply], None]


class LateService:
    """Each call of the `Trigger` service calls `begin` with a function that sends the reply."""

    def __init__(self, node: Any, name: str, begin: Callable[[Send], None]) -> None:
        self._node = node
        self._name = name
        self._begin = begin
        self._was_declined = False
        self._service = node.create_service(Trigger, name, self._decline)
        try:
            self._send_response = self._service.send_response
            self._service.send_response = self._hold
        except AttributeError:
            self._fall_back()

    def check(self) -> None:
        """Call often. Only a first call shows that rclpy no longer uses `send_response`."""
        if self._was_declined:
            self._was_declined = False
            self._fall_back()

    def _decline(self, _: Any, response: Any) -> Any:
        """A caller sees this response only if `_hold` does not get it."""
        self._was_declined = True
        response.success = False
        response.message = "the service was not ready; call it again"
        return response

    def _hold(self, response: Any, header: Any) -> None:
        def send(reply: Reply) -> None:
            response.success, response.message = reply
            self._send_response(response, header)

        self._was_declined = False
        self._begin(send)

    def _fall_back(self) -> None:
        node = self._node
        node.say_once("this rclpy's replies cannot be held back, so services use async callbacks")
        node.destroy_service(self._service)
        # In the node's own group, a callback that waits would stop its timers.
        group = ReentrantCallbackGroup()
        self._service = node.create_service(Trigger, self._name, self._wait, callback_group=group)

    async def _wait(self, _: Any, response: Any) -> Any:
        reply = Future(executor=self._node.executor)
        self._begin(reply.set_result)
        response.success, response.message = await reply
        return response
