"""What `dlsq run` shows while it runs."""

import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from rich.console import Console
from rich.live import Live
from rich.text import Text

from dlsq_ros.ros.deployment.plan import Process
from dlsq_ros.ros.process import printable
from dlsq_ros.ros.status import display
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
            print(display.introduction(scenario))
            self._log = self.enter_context((folder / "log").open("ab"))
            self._unread = self.enter_context((folder / "log").open(errors="replace"))
            self._live = Live(console=Console(), auto_refresh=False, transient=True)
            self.callback(self.show_logs)
            self.enter_context(self._live)

    def streams_for(self, process: Process) -> tuple[int | None, int | None]:
        """Its standard output and standard error; None for this process's own."""
        if not self.is_drawn:
            return sys.stderr.fileno() if self._as_json else None, None
        log = self._log.fileno()
        return subprocess.DEVNULL if process.holds("monitor") else log, log

    def show(self, outcome: Outcome | None, seconds: float) -> None:
        self.show_logs()
        if self.is_drawn and outcome:
            caption = f"{seconds:.0f} s: {display.headline(outcome)}"
            self._live.update(display.table(outcome, caption), refresh=True)

    def show_logs(self) -> None:
        for line in self._unread.readlines() if self.is_drawn else ():
            if not line.startswith("[INFO]"):  # the table says the same
                self._live.console.print(Text(printable(line.rstrip())))
