"""What `dlsq run` shows while it runs."""

import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

from dlsq_ros.ros.deployment.plan import Process
from dlsq_ros.ros.status.console import RunConsole
from dlsq_ros.ros.status.outcome import Outcome
from dlsq_ros.scenario.model import Scenario


class LiveView(ExitStack):
    """On a terminal, one table that stays in place. Elsewhere the nodes write for themselves.

    A line that a node wrote straight to the terminal would leave a stale copy of the table
    behind, so their logs go through a file, and are shown above it.
    """

    def __init__(self, scenario: Scenario, folder: Path, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self.is_drawn = sys.stdout.isatty() and not as_json
        if self.is_drawn:
            self._log = self.enter_context((folder / "log").open("ab"))
            self._unread = self.enter_context((folder / "log").open(errors="replace"))
            self._console = self.enter_context(closing(RunConsole(scenario)))
            self.callback(self.show_logs)

    def streams_for(self, process: Process) -> tuple[int | None, int | None]:
        """Its standard output and standard error; None for this process's own."""
        if not self.is_drawn:
            return sys.stderr.fileno() if self._as_json else None, None
        log = self._log.fileno()
        return subprocess.DEVNULL if process.holds("monitor") else log, log

    def show(self, outcome: Outcome | None) -> None:
        self.show_logs()
        if self.is_drawn and outcome:
            self._console.show(outcome)

    def show_logs(self) -> None:
        for line in self._unread.readlines() if self.is_drawn else ():
            if not line.startswith("[INFO]"):  # the table says the same
                self._console.say(line.rstrip())
