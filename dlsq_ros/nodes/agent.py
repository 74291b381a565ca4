"""The agent node: moves messages between ROS and one `Agent`, and never waits for anyone."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ..core.agent import Agent, AgentReport
from ..core.arrays import Array
from ..core.errors import InputError
from ..core.health import Status
from ..deployment import parameters
from ..status import topics
from .arrays import ArrayPublisher, subscribe_arrays
from .base import NEWEST, PUBLISHED, BaseNode
from .sensor import SensorInput

_SWITCH = "enable_rejection"
#: Seconds that discovery may take before the log says who is missing.
_PATIENCE = 4.0


class AgentNode(BaseNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        given = self._read_parameters()
        self._settings = settings = given.settings
        self._events = deque(given.events)
        self._agent = self._new_agent(given.enable_rejection)
        self._first_tick: float | None = None
        self._ticks = self._missed_ticks = 0
        self._born = time.monotonic()
        self._logged_status = ""
        self._disturbance_ticks = topics.ticks_between(
            topics.DISTURBANCE_PERIOD, settings.timing.rate
        )

        own = self.get_name()
        self._estimates = ArrayPublisher(self, topics.of_agent(own, topics.ESTIMATE))
        self._disturbances = ArrayPublisher(self, topics.of_agent(own, topics.DISTURBANCE))
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, PUBLISHED)
        self._sensor = SensorInput(self, given.sensor, self._sense) if len(settings.rows) else None
        for neighbour in settings.listens_to:
            topic = topics.of_agent(neighbour, topics.ESTIMATE)
            subscribe_arrays(self, topic, partial(self._hear, neighbour), NEWEST)
        self.create_service(Trigger, "~/reset", self._reset)
        self.add_on_set_parameters_callback(self._on_parameters)
        self.every(1 / settings.timing.rate, self._tick)
        self.every(topics.DIAGNOSTICS_PERIOD, self._diagnose, real_time=True)

    def _read_parameters(self) -> parameters.AgentParameters:
        root = self.given_parameters(parameters.AGENT)
        if not root["rows"]:
            raise InputError(
                f"{root.place}: 'rows' is missing. If the node was renamed or put in a namespace, "
                f"its params file needs the key {self.get_fully_qualified_name()} or /**"
            )
        given = parameters.read_agent(root, self.get_name())
        in_effect = parameters.for_agent(given.settings, given.sensor, list(given.events))
        in_effect[_SWITCH] = given.enable_rejection
        self.describe_parameters_as(parameters.AGENT, in_effect, writable=_SWITCH)
        return given

    def _new_agent(self, enable_rejection: bool) -> Agent:
        agent = Agent(self._settings, incarnation=time.time_ns() // 1000)
        agent.enable_rejection = enable_rejection
        return agent

    def _sense(self, stamp: float, values: Sequence[float]) -> None:
        self._agent.sense(self.now(), stamp, values)

    def _hear(self, neighbour: str, message: Array) -> None:
        self._agent.hear(self.now(), neighbour, message)

    def _tick(self) -> None:
        now = self.now()
        if self._first_tick is None:
            self._first_tick = now
        elapsed = now - self._first_tick
        while self._events and self._events[0].at <= elapsed:
            switch = Parameter(_SWITCH, value=self._events.popleft().enable_rejection)
            self.set_parameters([switch])
        self._estimates.publish(self._agent.tick(now))
        self._ticks += 1
        if self._ticks % self._disturbance_ticks == 0:
            packed = topics.pack_disturbance(self._agent.channels())
            self._disturbances.publish(np.array(packed))
            due = int(elapsed * self._settings.timing.rate)
            self._missed_ticks = max(0, due - self._ticks)

    def _on_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        if any(one.name == "use_sim_time" and one.value != self.on_sim_time for one in changes):
            return SetParametersResult(successful=False, reason="use_sim_time is read at start")
        for change in changes:
            if change.name == _SWITCH:
                if not isinstance(change.value, bool):
                    return SetParametersResult(successful=False, reason="expected true or false")
                self._agent.enable_rejection = change.value
        return SetParametersResult(successful=True)

    def _reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._agent = self._new_agent(self._agent.enable_rejection)
        response.success, response.message = True, "forgot all samples and neighbours"
        return response

    def _diagnose(self) -> None:
        if self._sensor:
            self._sensor.look_for_type()
        report = replace(self._agent.report(self.now()), missed_ticks=self._missed_ticks)
        awaited = self._awaited()
        if time.monotonic() - self._born > _PATIENCE:
            self._log(report, awaited)
        if awaited:
            broken = self._sensor and self._sensor.fault
            status = Status.ERROR if broken else max(self._agent.status, Status.WARN)
            message = "; ".join(awaited + [report.message] * (report.message != "ok"))
            report = replace(report, status=str(status), message=message)
        status_message = DiagnosticStatus(
            level=bytes([topics.status_level(report)]),
            name=topics.status_name(self.get_namespace(), self.get_name()),
            message=report.message,
            hardware_id=self.get_name(),
            values=[KeyValue(key=k, value=v) for k, v in topics.pack_diagnostics(report).items()],
        )
        array = DiagnosticArray(status=[status_message])
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)

    def _awaited(self) -> list[str]:
        awaited = []
        if self.on_sim_time and not self.ros_seconds():
            awaited.append("waiting for /clock, because use_sim_time is set")
        if self._sensor and self._agent.sensor_is_silent(self.now()):
            awaited.append(self._sensor.why_silent())
        return awaited

    def _log(self, report: AgentReport, awaited: list[str]) -> None:
        for text in awaited:
            self.say_once(text)
        for neighbour, age in report.neighbour_ages.items():
            if age is None or age > self._settings.timing.timeout:
                topic = self.resolve_topic_name(topics.of_agent(neighbour, topics.ESTIMATE))
                self.say_once(f"waiting for neighbour {neighbour} on {topic}")
        if report.status != self._logged_status:
            self._logged_status = report.status
            if report.status == "ok":
                self.get_logger().info("ok")
            else:
                self.get_logger().warning(report.message)
