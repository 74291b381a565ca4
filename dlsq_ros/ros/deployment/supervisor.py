"""Starts a plan's processes, watches them, and leaves none behind."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..process import STOP_SIGNALS
from .plan import Process
from .transport import transport_settings

#: Seconds allowed for shutting down. A recorder may have much to write out.
_GRACE = 1.5
_RECORDER_GRACE = 30.0
_PR_SET_PDEATHSIG = 1
#: The word for a process that exited by itself, with status 0.
EXITED = "exited"


class Supervisor:
    def __init__(self, folder: Path, namespace: str, environment: Mapping[str, str]) -> None:
        self._folder = folder
        self._namespace = namespace
        # Our nodes would see to this themselves, but `ros2 bag` would not.
        self._environment = {**environment, **transport_settings(environment)}
        self._running: list[tuple[Process, subprocess.Popen[bytes]]] = []

    def start(self, process: Process, stdout: int | None, stderr: int | None) -> None:
        command = list(process.command)
        if process.nodes:
            command = [sys.executable, "-m", "dlsq_ros.nodes", *process.host_arguments()]
            command += ["--ros-args", "--params-file", str(process.write_parameters(self._folder))]
            command += ["-r", f"__ns:=/{self._namespace.strip('/')}"]
        parent = os.getpid()
        child = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            env=self._environment,
            preexec_fn=lambda: _prepare_child(parent, hold_signals=bool(process.nodes)),
        )
        self._running.append((process, child))

    def has_agents(self) -> bool:
        return any(process.holds("agent") for process, _ in self._running)

    def ended(self) -> list[tuple[Process, str]]:
        """The processes that have ended since the last call, and how."""
        ended = [(one, child) for one, child in self._running if child.poll() is not None]
        self._running = [pair for pair in self._running if pair[1].returncode is None]
        return [(process, _ending(child.returncode)) for process, child in ended]

    def stop(self) -> list[Process]:
        """End them all; returns those that failed on the way out."""
        for _, child in self._running:
            child.send_signal(signal.SIGINT)
        asked_at = time.monotonic()
        failed = []
        for process, child in sorted(self._running, key=lambda pair: pair[0].records):
            deadline = asked_at + (_RECORDER_GRACE if process.records else _GRACE)
            try:
                status = child.wait(max(0.0, deadline - time.monotonic()))
                if status > 0 or status == -signal.SIGKILL:
                    failed.append(process)
            except subprocess.TimeoutExpired:
                child.kill()
                if process.records:
                    failed.append(process)
        for _, child in self._running:
            child.wait()
        self._running = []
        return failed


def _prepare_child(parent: int, hold_signals: bool) -> None:
    if hold_signals:  # until its handlers stand, or Ctrl-C would print a traceback
        signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    with suppress(AttributeError):  # Linux only: end with the parent, even if that is killed
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    if os.getppid() != parent:
        os._exit(0)


def _ending(status: int) -> str:
    if status < 0:
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return f"crashed with exit status {status}" if status else EXITED


#: The description of an exit by SIGKILL. That is a failure even during shutdown.
KILLED = _ending(-signal.SIGKILL)
