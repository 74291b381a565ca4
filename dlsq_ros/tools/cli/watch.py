"""Starts the processes of `dlsq run`, and watches them until the run is over."""

import math
import time
from pathlib import Path

from dlsq_ros.estimation.core.errors import DlsqError
from dlsq_ros.ros.deployment.plan import Plan
from dlsq_ros.ros.deployment.supervisor import EXITED, KILLED, Supervisor
from dlsq_ros.ros.process import complain, stop_requests
from dlsq_ros.ros.status.outcome import Outcome, from_json

from .live_view import LiveView

_POLL_PERIOD = 0.05
_REFRESH_PERIOD = 0.25
#: Seconds after which `--duration` starts to count even if some agent has not come up.
_LONGEST_START = 60.0


class Watch:
    """`duration` is in seconds from when all agents have reported; None for no end."""

    def __init__(
        self, supervisor: Supervisor, view: LiveView, result_file: Path, duration: float | None
    ) -> None:
        self._supervisor = supervisor
        self._view = view
        self._result_file = result_file
        self._duration = duration or math.inf
        #: By process and by node: how each that failed ended.
        self.failures: dict[str, str] = {}
        self._signals = stop_requests()
        self._began_at = self._refreshed_at = time.monotonic()
        self._up_at = math.inf
        self._has_played = False

    @property
    def was_interrupted(self) -> bool:
        return bool(self._signals)

    def run(self, planned: Plan) -> None:
        try:
            for process in planned.processes:
                self._supervisor.start(process, *self._view.streams_for(process))
            while not self._is_over():
                time.sleep(_POLL_PERIOD)
                self._note_ended_processes()
                self._refresh(time.monotonic())
        finally:
            self._stop()

    def _is_over(self) -> bool:
        """One crash does not end it: the other agents are built to outlive that."""
        is_time_up = time.monotonic() >= self._up_at + self._duration
        has_agents = self._supervisor.has_agents()
        return is_time_up or self.was_interrupted or self._has_played or not has_agents

    def _note_ended_processes(self) -> None:
        for process, how in self._supervisor.ended():
            self._has_played |= process.plays
            # Ctrl-C reaches the whole process group, so others may end before they are asked to.
            was_stopped = self.was_interrupted and how != KILLED
            if not (was_stopped or (process.plays and how == EXITED)):
                self._view.show_logs()
                complain(DlsqError(f"{process.name} {how}"))
                names = [process.name, *(node.name for node in process.nodes)]
                self.failures |= dict.fromkeys(names, how)

    def _refresh(self, now: float) -> None:
        """Reads the monitor's file, to see whether all are up and to draw the table."""
        is_needed = self._view.is_drawn or now < self._up_at
        if not is_needed or now - self._refreshed_at <= _REFRESH_PERIOD:
            return
        self._refreshed_at, outcome = now, saved_outcome(self._result_file)
        all_are_up = outcome and not unheard_agents(outcome)
        if all_are_up or self.failures or now > self._began_at + _LONGEST_START:
            self._up_at = min(self._up_at, now)
        self._view.show(outcome)

    def _stop(self) -> None:
        for process in self._supervisor.stop():
            complain(DlsqError(f"{process.name} failed while stopping"))
            self.failures[f"{process.name} at its end"] = "failed"


def saved_outcome(result_file: Path) -> Outcome | None:
    return from_json(result_file.read_text()) if result_file.exists() else None


def unheard_agents(outcome: Outcome) -> list[str]:
    return [name for name, report in outcome.agents.items() if report.status == "stopped"]
