"""The executables. Nothing heavy is imported until the signal handlers stand."""

import os
import signal
import sys

from dlsq_ros.estimation.core.errors import DlsqError

from ..process import STOP_SIGNALS, complain, limit_threads, require_ros


def agent() -> int:
    return _run(["agent:agent"])


def emulator() -> int:
    return _run(["emulator:dlsq_emulator"])


def monitor() -> int:
    return _run(["monitor:dlsq_monitor"])


def recorder() -> int:
    return _run(["recorder:dlsq_recorder"])


def host() -> int:
    """Runs the nodes named on the command line as KIND:NAME, in one process."""
    arguments = sys.argv[1:]
    return _run(
        arguments[: arguments.index("--ros-args")] if "--ros-args" in arguments else arguments
    )


def _run(nodes: list[str]) -> int:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))  # nothing to clean up yet
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    limit_threads()
    try:
        require_ros()
        from .runtime import run

        run(nodes, sys.argv)
    except DlsqError as error:
        return complain(error)
    return 0
