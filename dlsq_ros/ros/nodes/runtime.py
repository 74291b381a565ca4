"""Runs nodes in one process until a signal asks them to stop."""

import gc
import os
import signal
import tempfile
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.logging import get_logger
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from dlsq_ros.estimation.core.errors import DlsqError, InputError
from dlsq_ros.scenario.entry import ros_name_fault
from dlsq_ros.scenario.parameters.file import mended_assignment, mended_text

from ..deployment.transport import transport_settings
from ..process import STOP_SIGNALS, stop_requests
from .host import Host
from .internals.executor import cheapest_executor

_SIGNAL_PERIOD = 0.1

#: Imported by name, so that an agent's process loads no display or bag library.
_KINDS = {
    "agent": "AgentNode",
    "emulator": "EmulatorNode",
    "monitor": "MonitorNode",
    "recorder": "RecorderNode",
}


def run(specifications: list[str], arguments: list[str]) -> None:
    """Each specification is KIND:NAME."""
    factories = [_factory(one) for one in specifications or [""]]
    host = Host(signals := stop_requests())
    spin([partial(factory, host) for factory in factories], arguments, signals)


def spin(factories: list[Callable[[], Any]], arguments: list[str], signals: list[int]) -> None:
    _initialise(arguments)
    executor = cheapest_executor(get_logger("dlsq").warning)
    nodes = []
    try:
        for factory in factories:
            if not signals:
                nodes.append(_made(factory))
        for node in nodes:
            executor.add_node(node)
        # A full garbage collection would otherwise walk every imported object, and stall a tick.
        gc.freeze()
        _spin_until_signalled(executor, nodes, signals)
    finally:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        executor.shutdown()
        for node in nodes:
            getattr(node, "close", lambda: None)()
        # Each node would tell the whole network of each topic it drops, which takes seconds for
        # a hundred. The end of the context says it all at once.
        rclpy.shutdown()


def _spin_until_signalled(executor: Any, nodes: list[Any], signals: list[int]) -> None:
    stopped = Future()

    def look_for_signals() -> None:
        if signals and not stopped.done():
            stopped.set_result(None)

    if nodes:  # a busy executor never checks its timeout, but it does run timers
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        nodes[0].create_timer(_SIGNAL_PERIOD, look_for_signals, clock=steady)
    while not signals:
        # The timeout is finite since EventsExecutor fires no timer without one, and long since
        # Humble leaks a little memory at every call.
        executor.spin_until_future_complete(stopped, timeout_sec=3600.0)


def _made(factory: Callable[[], Any]) -> Any:
    try:
        return factory()
    except RuntimeError as error:
        if "error creating node" not in str(error):
            raise
        raise DlsqError(
            "the middleware cannot start another process in this ROS domain, which may be full. "
            "Use fewer `processes`, or another ROS_DOMAIN_ID"
        ) from None


def _factory(specification: str) -> Callable[[Host], Any]:
    kind, _, name = specification.partition(":")
    if kind not in _KINDS or ros_name_fault(name.removeprefix(f"dlsq_{kind}_")):
        kinds = ", ".join(_KINDS)
        raise InputError(f"expected KIND:NAME with a kind of {kinds}, not {specification!r}")
    node_class = getattr(import_module(f"{__package__}.{kind}"), _KINDS[kind])
    return partial(node_class, name)


def _initialise(arguments: list[str]) -> None:
    os.environ.update(transport_settings(os.environ))
    with tempfile.TemporaryDirectory(prefix="dlsq_") as folder:
        mended = list(arguments)
        for at, argument in enumerate(arguments[:-1], start=1):
            if argument == "--params-file":
                mended[at] = str(Path(folder, f"{at}.yaml"))
                Path(mended[at]).write_text(mended_text(Path(arguments[at])), "utf-8")
            elif argument in ("-p", "--param"):
                mended[at] = mended_assignment(arguments[at])
        try:
            rclpy.init(args=mended, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(f"ROS refused its arguments or environment: {error}") from None
