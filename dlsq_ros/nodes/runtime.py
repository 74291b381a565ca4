"""Runs nodes in one process until a signal asks them to stop."""

import signal
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from ..core.errors import InputError
from ..deployment.params_file import mended_assignment, mended_text
from ..process import STOP_SIGNALS, stop_requests
from ..scenario.entry import ros_name_fault

#: Imported by name, so that an agent's process loads no display or bag library.
_KINDS = {
    "agent": "AgentNode",
    "emulator": "EmulatorNode",
    "monitor": "MonitorNode",
    "recorder": "RecorderNode",
}


def run(specifications: list[str], arguments: list[str]) -> None:
    """Each specification is KIND:NAME."""
    spin([_factory(one) for one in specifications or [""]], arguments)


def spin(factories: list[Callable[[], Any]], arguments: list[str]) -> None:
    signals = stop_requests()
    _initialise(arguments)
    executor, nodes, never = _executor(), [], Future()
    try:
        for factory in factories:
            if not signals:
                nodes.append(factory())
        for node in nodes:
            executor.add_node(node)
        while not signals:
            # spin() would never return to look, and spin_once() costs more for every callback.
            executor.spin_until_future_complete(never, timeout_sec=0.1)
    finally:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
        rclpy.shutdown()


def _factory(specification: str) -> Callable[[], Any]:
    kind, _, name = specification.partition(":")
    if kind not in _KINDS or ros_name_fault(name.removeprefix(f"dlsq_{kind}_")):
        kinds = ", ".join(_KINDS)
        raise InputError(f"expected KIND:NAME with a kind of {kinds}, not {specification!r}")
    node_class = getattr(import_module(f"{__package__}.{kind}"), _KINDS[kind])
    return lambda: node_class(name)


def _initialise(arguments: list[str]) -> None:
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


def _executor() -> Any:
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()  # far cheaper for each callback
