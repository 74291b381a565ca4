"""The agent node: moves messages between ROS and one `Agent`, and never waits for anyone."""

import math
import time
from collections import deque
from dataclasses import replace
from functools import partial

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.core import wire
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.health import Status
from dlsq_ros.scenario.model import Member
from dlsq_ros.scenario.parameters import nodes as parameters

from ..deployment.type_checks import check_types
from ..status import tare_offer, topics
from .agent_inputs import AgentInputs
from .agent_tare import AgentTare
from .answer_topics import AnswerTopics
from .base import BaseNode
from .host import Host
from .impostors import Impostors
from .item_topics import ItemTopics
from .qos import NEWEST, PUBLISHED
from .residual_topic import ResidualTopic
from .status_log import StatusLog

#: Seconds that discovery may take before the log says who is missing, and before that is an error.
_PATIENCE = 6.0
#: Seconds for which a warning is taken to be a normal part of starting.
_FIRST_OK = 20.0
#: Seconds from a tare to the diagnostics that confirm it, by when the neighbours have it too.
_CONFIRMED_AFTER = 0.2
#: Ticks a second at which the queue of samples still holds a tick of a 10 kHz sensor.
_SLOWEST_POLL = 20.0


class AgentNode(BaseNode):
    def __init__(self, name: str, host: Host) -> None:
        super().__init__(name, host)
        given = self._read_parameters()
        self._settings = settings = replace(given.member.settings, shares_clock=self.on_sim_time)
        self._events = deque(given.events)
        self._agent = self._new_agent()
        for switch, value in given.switches.items():
            self._switch(switch, value)
        self._first_tick: float | None = None
        self._ticked_at = math.inf
        self._ticks = self._restarts = 0
        #: Seconds. Not counted from here, as a process may take long to make all its nodes.
        self._diagnosed_for = 0.0
        self._was_ok = False
        self._confirm_at = math.inf
        self._status_log = StatusLog(self)
        self._disturbance_ticks = topics.ticks_between(
            topics.DISTURBANCE_PERIOD, settings.timing.rate
        )

        self._open_topics(given.member)
        self.create_service(Trigger, "~/reset", self._reset)
        self._tare = AgentTare(self, given, lambda: self._agent)
        self.add_on_set_parameters_callback(self._on_parameters)
        self.every(1 / settings.timing.rate, self._tick)
        self.every(topics.DIAGNOSTICS_PERIOD, self._each_second, real_time=True)

    def _open_topics(self, member: Member) -> None:
        settings = self._settings
        host = self.host
        self._publish_estimate, self._publish_disturbance = (
            host.array_publisher(self, topics.of_agent(settings.name, kind), PUBLISHED)
            for kind in (topics.ESTIMATE, topics.DISTURBANCE)
        )
        self._diagnostics = self.publisher(DiagnosticArray, topics.DIAGNOSTICS)
        self._impostors = Impostors(self, list(settings.listens_to))
        # On simulated time `every` polls often, whatever the rate.
        polls_often = self.on_sim_time or settings.timing.rate >= _SLOWEST_POLL
        if polls_often and not self.overridable:  # a user's QoS may not hold a tick's samples
            self.inbox.start_polling()
        self._answers = AnswerTopics(self, member)
        self._items = ItemTopics(self, settings) if settings.items else None
        sensor = member.sensor
        self._residuals = ResidualTopic(self, sensor) if sensor and sensor.residual_topic else None
        self._inputs = AgentInputs(self, member, lambda: self._agent, self._residuals)
        for neighbour in settings.listens_to:
            topic = topics.of_agent(neighbour, topics.ESTIMATE)
            host.subscribe_arrays(self, topic, partial(self._hear, neighbour), NEWEST)

    def _read_parameters(self) -> parameters.AgentParameters:
        root = self.given_parameters(parameters.AGENT)
        if not (root["rows"] or root["measures"]):
            raise InputError(
                f"{root.place}: 'rows' is missing. If the node was renamed or put in a namespace, "
                f"its params file needs the key {self.get_fully_qualified_name()} or /**"
            )
        given = parameters.read_agent(root, self.get_name())
        check_types(given.member)
        in_effect = parameters.for_agent(given.member, list(given.events)) | given.switches
        self.describe_parameters_as(parameters.AGENT, in_effect, writable=parameters.SWITCHES)
        return given

    def _new_agent(self) -> Agent:
        return Agent(self._settings, incarnation=time.time_ns() // 1000)

    def _switch(self, name: str, value: bool) -> None:
        if name == "enable_sensor":
            self._agent.sensor.enabled = value
        else:
            self._agent.sensor.enable_rejection = value

    def _hear(self, neighbour: str, message: Array) -> None:
        incarnation = message.item(wire.INCARNATION_AT) if len(message) > wire.TRAILER_SIZE else 0.0
        if not self._impostors.is_replayed(neighbour, incarnation):
            self._agent.hear(self.inbox.arrival(), neighbour, message)

    def _tick(self) -> None:
        now = self.now()
        if self.sim_clock.restarts != self._restarts:  # a bag has looped, or a world was reset
            self._restarts = self.sim_clock.restarts
            self._first_tick = None
            self._ticks = 0
            self._start_afresh()
        if self._first_tick is None:
            self._first_tick = now
        self._ticked_at = now
        self._apply_events(now - self._first_tick)
        self._keep_tare(now)
        self._publish_estimate(self._agent.tick(now, self._impostors.alarms))
        self._publish_results(now)
        self._ticks += 1
        if self._ticks % self._disturbance_ticks == 0:
            self._now_and_then(now)

    def _publish_results(self, now: float) -> None:
        self._answers.publish(self._agent, now)
        if self._items:
            self._items.publish(self._agent.new_items)
        if self._residuals:
            self._residuals.publish(self._agent)

    def _now_and_then(self, now: float) -> None:
        self._answers.look_for_listeners()
        if self._residuals:
            self._residuals.look_for_listeners()
        packed = topics.pack_disturbance(self._agent.sensor.reports(now))
        self._publish_disturbance(np.array(packed))

    def _apply_events(self, elapsed: float) -> None:
        while self._events and self._events[0].at <= elapsed:
            switch = Parameter("enable_rejection", value=self._events.popleft().enable_rejection)
            self.set_parameters([switch])

    def _keep_tare(self, now: float) -> None:
        """A new one is saved before any neighbour learns of it, and confirmed soon after."""
        if self._tare.look():
            self._confirm_at = now + _CONFIRMED_AFTER
        if now >= self._confirm_at:
            self._confirm_at = math.inf
            self._diagnose()

    def _on_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        if any(one.name == "use_sim_time" and one.value != self.on_sim_time for one in changes):
            return SetParametersResult(successful=False, reason="use_sim_time is read at start")
        for change in changes:
            if change.name in parameters.SWITCHES:
                if not isinstance(change.value, bool):
                    return SetParametersResult(successful=False, reason="expected true or false")
                if change.name == "enable_rejection" and self._settings.changing:
                    reason = "rows that change have no rejection to switch"
                    return SetParametersResult(successful=False, reason=reason)
                self._switch(change.name, change.value)
        return SetParametersResult(successful=True)

    def _start_afresh(self) -> None:
        earlier = self._agent
        self._agent = self._new_agent()
        self._agent.sensor.keep_switches_of(earlier.sensor)
        self._agent.take_tares(self.now(), earlier.tares)
        self._inputs.hand_over_from(earlier)

    def _reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._start_afresh()
        response.success = True
        response.message = "forgot all samples and neighbours"
        return response

    def _each_second(self) -> None:
        self._diagnosed_for += topics.DIAGNOSTICS_PERIOD
        self._inputs.look_at_publishers()
        self._impostors.look()
        self._tare.look()  # ticks stand still while sim time does
        self._diagnose()

    def _diagnose(self) -> None:
        report = replace(self._agent.report(self.now()), missed_ticks=self._missed_ticks())
        if self._diagnosed_for < _PATIENCE and self._agent.awaits_first_samples:
            report = topics.as_starting(report)
        awaited = self._awaited()
        if self._diagnosed_for >= _PATIENCE:
            self._log_missing_inputs(report, awaited)
            self._log_status(report)
        self._publish_diagnostics(self._with_awaited(report, awaited))

    def _missed_ticks(self) -> int:
        if self._first_tick is None:
            return 0
        due = int((self._ticked_at - self._first_tick) * self._settings.timing.rate)
        return max(0, due - self._ticks)

    def _awaited(self) -> list[str]:
        """Problems that only the node knows of: /clock, input topics and the tare file."""
        awaited = self._inputs.awaited()
        awaited += [self._tare.fault] if self._tare.fault else []
        if fault := self.clock_fault():
            awaited.insert(0, fault)
        return awaited

    def _with_awaited(self, report: AgentReport, awaited: list[str]) -> AgentReport:
        """Puts them first in the message, and raises the status to match."""
        if not awaited:
            return report
        least = Status.ERROR if self._inputs.is_broken else Status.WARN
        status = max(Status[report.status.upper()], least)
        said = awaited if report.message == "ok" else [*awaited, report.message]
        return replace(report, status=str(status), message="; ".join(said))

    def _publish_diagnostics(self, report: AgentReport) -> None:
        values = topics.pack_diagnostics(report)
        values |= {tare_offer.KEY: self._tare.offer().as_json(), topics.SENT_AT: repr(time.time())}
        status_message = DiagnosticStatus(
            level=bytes([topics.status_level(report, self._agent.is_starting(self.now()))]),
            name=topics.status_name(self.get_namespace(), self.get_name()),
            message=report.message,
            hardware_id=self.get_name(),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status_message])
        array.header.stamp = self.stamp(min(self.now(), self._ticked_at))  # the estimate's moment
        self._diagnostics.publish(array)

    def _log_missing_inputs(self, report: AgentReport, awaited: list[str]) -> None:
        for text in awaited:
            self.say_once(text)
        for neighbour, age in report.neighbour_ages.items():
            if age is None or age > self._settings.timing.timeout:
                topic = self.resolve_topic_name(topics.of_agent(neighbour, topics.ESTIMATE))
                self.say_once(f"waiting for neighbour {neighbour} on {topic}")

    def _log_status(self, report: AgentReport) -> None:
        self._was_ok |= report.status == "ok"
        is_early = self._diagnosed_for < _FIRST_OK and not self._was_ok
        self._status_log.note(report, is_early or self._agent.is_starting(self.now()))
