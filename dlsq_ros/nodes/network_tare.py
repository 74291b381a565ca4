"""One call that tares every agent."""

import time
from collections.abc import Sequence
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger

#: Seconds to wait for all, and after which a call is repeated. A reply is lost if its server has
#: not yet discovered the client, and taring twice does no harm.
_PATIENCE, _REPEAT = 6.0, 1.5


def tare_all(monitor: Node, agents: Sequence[str]) -> dict[str, str]:
    """Why each agent that was not tared was not.

    It runs inside a callback, where the monitor's own executor cannot deliver the replies.
    """
    caller = Node(
        f"{monitor.get_name()}_tare",
        namespace=monitor.get_namespace(),
        use_global_arguments=False,
        start_parameter_services=False,
    )
    executor = SingleThreadedExecutor()
    executor.add_node(caller)
    waiting = {name: caller.create_client(Trigger, f"{name}/tare") for name in agents}
    calls: dict[str, tuple[float, Any]] = {}
    refusals, deadline = {}, time.monotonic() + _PATIENCE
    while waiting and (now := time.monotonic()) < deadline:
        for name, client in list(waiting.items()):
            called_at, call = calls.get(name, (now - 2 * _REPEAT, None))
            if call and call.done():
                del waiting[name]
                if not call.result().success:
                    refusals[name] = call.result().message
            elif now - called_at > _REPEAT and client.service_is_ready():
                calls[name] = now, client.call_async(Trigger.Request())
        executor.spin_once(timeout_sec=0.02)
    executor.shutdown()
    caller.destroy_node()
    return refusals | dict.fromkeys(waiting, "no answer")
