"""The monitor node: shows what the agents report, publishes the scenario, and tares all."""

import time
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.core.health import Status
from dlsq_ros.scenario.parameters import nodes as parameters
from dlsq_ros.scenario.parse import parse_scenario

from ..status import topics
from ..status.console import RunConsole
from ..status.outcome import Outcome, to_json
from . import markers
from .base import BaseNode
from .host import Host
from .impostors import has_player
from .item_listener import ItemListener
from .network_tare import NetworkTare
from .qos import EVERY_SAMPLE, LATCHED, PUBLISHED

NEVER_HEARD = AgentReport(str(Status.STOPPED), "not heard from yet")
ONLY_RECORDED = AgentReport(str(Status.STOPPED), "only a recording of it is playing")

_PERIOD = 0.5
_POLL_PERIOD = 0.02
#: An outcome holds so many items until the run ends, which is enough to print each.
_RECENT_ITEMS = 50
#: A status that is published so many seconds after it was written is a recording.
_RECORDED_AFTER = 5.0


class MonitorNode(BaseNode):
    def __init__(self, name: str, host: Host) -> None:
        super().__init__(name, host)
        self._read_parameters()
        scenario = self._scenario
        self._agents = {
            topics.status_name(self.get_namespace(), one): one for one in scenario.members
        }
        #: By agent: when it was heard, its report, and the report's time in the truth.
        self._reports: dict[str, tuple[float, AgentReport, float]] = {}
        self._recorded: set[str] = set()

        self.create_publisher(String, topics.SCENARIO, LATCHED).publish(String(data=scenario.text))
        self.inbox.subscribe(
            DiagnosticArray, topics.DIAGNOSTICS, self._hear, EVERY_SAMPLE, raw=False
        )
        if scenario.truth and self._reference(0.0):
            self._send_truth = host.array_publisher(self, topics.TRUTH, PUBLISHED)
            self.every(topics.TRUTH_PERIOD, self._publish_truth)
        self._tare = NetworkTare(self, scenario)
        self._markers = None
        if scenario.has_position:
            self._markers = self.create_publisher(MarkerArray, topics.MARKERS, PUBLISHED)
        self._items = None
        if scenario.roles()[0].items:
            unknowns = scenario.unknown_names()
            self._items = ItemListener(self, unknowns, self._item_log, self._show)
        self._console = RunConsole(scenario)
        self.every(_PERIOD, self._show, real_time=True)
        if self.on_sim_time:  # on Humble, being woken by a fast /clock takes most of a core
            self.inbox.start_polling()
            self.every(_POLL_PERIOD, self.inbox.collect, real_time=True)

    def _read_parameters(self) -> None:
        root = self.given_parameters(parameters.MONITOR)
        text = root.required("scenario").entries()[0].text()
        scenario, _ = parse_scenario(text, "the parameter 'scenario'", Path())
        track = parameters.read_track(root, len(scenario.unknown_names())) or scenario.track
        self._scenario = replace(scenario, name=root["name"].text("dlsq"), track=track)
        self._share = [one.choice(scenario.members, "an agent") for one in root["agents"].entries()]
        self._result_file = Path(root["result_file"].text()) if root["result_file"] else None
        self._item_log = Path(root["item_log"].text()) if root["item_log"] else None
        self._is_live = not root["emulate"].flag(False)
        self._start = root["start"].number() if root["start"] else None
        self.describe_parameters_as(parameters.MONITOR, {})

    def close(self) -> None:
        self._console.close()
        self._save(self._outcome(most_items=None))
        if self._items:
            self._items.close()

    def _reference(self, elapsed: float) -> tuple[float, ...] | None:
        return self._scenario.reference(self._is_live, time=elapsed)

    def _elapsed(self, stamp: float) -> float:
        self._start = self._start or stamp or None
        return stamp - (self._start or stamp)

    def _publish_truth(self) -> None:
        self._send_truth(np.array(self._reference(self._elapsed(self.ros_seconds()))))

    def _hear(self, message: DiagnosticArray, info: Mapping[str, Any]) -> None:
        stamp = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
        for status in message.status:
            name = self._agents.get(status.name)
            if not (name and (report := topics.unpack_diagnostics(status))):
                continue
            if self._is_recorded(status, info):
                self._recorded.add(name)
                self.say_once("a bag plays old diagnostics of these agents; they are not shown")
                continue
            self._reports[name] = time.monotonic(), report, self._elapsed(stamp)
            self._tare.hear(name, status)

    def _is_recorded(self, status: Any, info: Mapping[str, Any]) -> bool:
        """Humble gives no time of publishing, so there our clock stands in while a bag plays."""
        if not (published := info.get("source_timestamp", 0) / 1e9):
            if not has_player(self, topics.DIAGNOSTICS):
                return False
            published = time.time()
        return not abs(published - topics.time_of_writing(status)) < _RECORDED_AFTER

    def _outcome(self, most_items: int | None = _RECENT_ITEMS) -> Outcome:
        reports = dict.fromkeys(self._agents.values(), NEVER_HEARD)
        references = {}
        reports |= dict.fromkeys(self._recorded, ONLY_RECORDED)
        for name, (heard_at, report, elapsed) in self._reports.items():
            age = time.monotonic() - heard_at
            silent = AgentReport(str(Status.STOPPED), f"last heard {age:.0f} s ago")
            reports[name] = silent if age > topics.STOPPED_AFTER else report
            if self._scenario.truth and (then := self._reference(elapsed)):
                references[name] = then
        latest = max((elapsed for *_, elapsed in self._reports.values()), default=0.0)
        unknowns = self._scenario.unknown_names()
        newest_first = islice(reversed(self._items.items), most_items) if self._items else ()
        items = tuple(newest_first)[::-1]
        truth = self._reference(latest)
        return Outcome(unknowns, truth, reports, references=references, items=items)

    def _show(self) -> None:
        outcome = self._outcome()
        self._save(outcome)
        if self._markers and self._markers.get_subscription_count():
            stamp = self.stamp(self.now())
            self._markers.publish(markers.draw(self._scenario, outcome.agents, stamp))
        self._console.show(outcome)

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
