"""Lets a service reply after its callback has returned, by standing in for `send_response`.

The public way is an `async` callback, but Jazzy's EventsExecutor crashes on one.
"""

from collections.abc import Callable
from typing import Any

from std_srvs.srv import Trigger

#: Whether it succeeded, and the message.
Reply = tuple[bool, str]
Send = Callable[[Reply], None]


def serve_late(node: Any, name: str, begin: Callable[[Send], None]) -> None:
    """Each call of the `Trigger` service calls `begin` with a function that sends the reply."""

    def decline(_: Any, response: Any) -> Any:
        """A caller sees this only if rclpy no longer goes through `send_response`."""
        response.success, response.message = False, "this rclpy cannot put a reply off"
        return response

    service = node.create_service(Trigger, name, decline)
    send_now = service.send_response

    def hold(response: Any, header: Any) -> None:
        def send(reply: Reply) -> None:
            response.success, response.message = reply
            send_now(response, header)

        begin(send)

    service.send_response = hold
