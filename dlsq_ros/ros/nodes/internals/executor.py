"""Picks the experimental EventsExecutor where there is one: it is far cheaper for each callback."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.task import Future

_MODULE = "rclpy.experimental"


def cheapest_executor(log: Callable[[str], None]) -> Any:
    if find_spec(_MODULE) is None:  # as in Humble
        return SingleThreadedExecutor()
    try:
        executor = import_module(_MODULE).EventsExecutor()
        done = Future()
        done.set_result(None)
        executor.spin_until_future_complete(done, timeout_sec=0.001)
    except (ImportError, AttributeError, TypeError, RuntimeError) as error:
        log(f"EventsExecutor cannot be used ({error!r}), so the plain executor is")
        return SingleThreadedExecutor()
    return executor
