"""The monitor node: shows what the agents report, and publishes the scenario."""

import sys
import time
from dataclasses import replace
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from rich.console import Console
from rich.live import Live
from std_msgs.msg import String

from ..core.agent import AgentReport
from ..core.health import Status
from ..deployment import parameters
from ..scenario.parse import parse_scenario
from ..status import display, topics
from ..status.outcome import Outcome, to_json
from .base import EVERY_SAMPLE, LATCHED, BaseNode

NEVER_HEARD = AgentReport(str(Status.STOPPED), "not heard from yet")

_TABLE_PERIOD = 0.5
_LINES_PERIOD = 2.0


class MonitorNode(BaseNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        root = self.given_parameters(parameters.MONITOR)
        text = root.required("scenario").text()
        scenario, _ = parse_scenario(text, "the parameter 'scenario'", Path())
        self._share = [one.choice(scenario.members, "an agent") for one in root["agents"].entries()]
        self._result_file = Path(root["result_file"].text()) if root["result_file"] else None
        emulated = bool(root["emulate"]) and root["emulate"].flag()
        self.describe_parameters_as(parameters.MONITOR, {})
        self._blank = Outcome(scenario.unknown_names(), scenario.reference(live=not emulated), {})
        self._agents = {
            topics.status_name(self.get_namespace(), one): one for one in scenario.members
        }
        self._reports: dict[str, tuple[float, AgentReport]] = {}
        self._born = time.monotonic()

        self.create_publisher(String, topics.SCENARIO, LATCHED).publish(String(data=text))
        self.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, self._hear, EVERY_SAMPLE)
        self._live = None
        if sys.stdout.isatty():
            self._live = Live(console=Console(), auto_refresh=False, transient=True)
            self._live.start()
        self.every(_TABLE_PERIOD if self._live else _LINES_PERIOD, self._show, real_time=True)

    def destroy_node(self) -> None:
        if self._live:
            self._live.stop()
        self._save(self._outcome())
        super().destroy_node()

    def _hear(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.name in self._agents and (report := topics.unpack_diagnostics(status)):
                self._reports[self._agents[status.name]] = time.monotonic(), report

    def _outcome(self) -> Outcome:
        reports, now = dict.fromkeys(self._agents.values(), NEVER_HEARD), time.monotonic()
        for name, (heard_at, report) in self._reports.items():
            silent = AgentReport(str(Status.STOPPED), f"last heard {now - heard_at:.0f} s ago")
            reports[name] = silent if now - heard_at > topics.STOPPED_AFTER else report
        return replace(self._blank, agents=reports)

    def _show(self) -> None:
        outcome = self._outcome()
        self._save(outcome)
        caption = f"{time.monotonic() - self._born:.0f} s: {display.headline(outcome)}"
        if self._live:
            self._live.update(display.table(outcome, caption), refresh=True)
        else:
            print(*display.lines(outcome, caption), sep="\n", flush=True)

    def _save(self, outcome: Outcome) -> None:
        if self._result_file is None:
            return
        share = {name: outcome.agents[name] for name in self._share or outcome.agents}
        draft = self._result_file.with_suffix(".draft")
        try:
            draft.write_text(to_json(replace(outcome, agents=share)))
            draft.replace(self._result_file)
        except OSError as error:
            self.say_once(f"cannot write {self._result_file}: {error.strerror}")
