"""What the nodes share: described parameters, and a steady or a simulated clock."""

import math
import time
from collections.abc import Callable, Collection, Mapping
from copy import copy
from functools import partial
from typing import Any

from builtin_interfaces.msg import Time
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.qos_overriding_options import QoSOverridingOptions, QoSPolicyKind
from rosgraph_msgs.msg import Clock as ClockMessage

from dlsq_ros.estimation.core.text import listed
from dlsq_ros.estimation.timing.simulated import SimulatedClock
from dlsq_ros.scenario.entry import Entry
from dlsq_ros.scenario.parameters.forms import Parameters, as_entry, loadable, unrelated

from .host import Host
from .inbox import Inbox
from .internals.hidden_subscriptions import NodeWithHiddenSubscriptions
from .qos import EVERY_SAMPLE, PUBLISHED

#: A timer on simulated time keeps up with this speed of play. It looks this often, in seconds.
_FASTEST_PLAY = 5
_SHORTEST_LOOK = 0.002
_LONGEST_LOOK = 0.02
#: Wall seconds without a new time on /clock.
_CLOCK_STOPPED_AFTER = 2.0
_ROS_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides.")
_POLICIES = (
    QoSPolicyKind.HISTORY,
    QoSPolicyKind.DEPTH,
    QoSPolicyKind.RELIABILITY,
    QoSPolicyKind.DURABILITY,
)


def as_stamp(seconds: float) -> Time:
    whole, nanoseconds = divmod(round(max(seconds, 0.0) * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


class BaseNode(NodeWithHiddenSubscriptions):
    def __init__(self, name: str, host: Host, **options: Any) -> None:
        self.inbox = Inbox(self)
        self.hidden = self.inbox.polled
        super().__init__(name, automatically_declare_parameters_from_overrides=True, **options)
        self.host = host
        self.on_sim_time = bool(self.get_parameter("use_sim_time").value)
        #: For each publisher and subscription. Declaring the policies is slow, so only on demand.
        self.overridable: dict[str, Any] = {}
        if self.get_parameters_by_prefix("qos_overrides"):
            self.overridable["qos_overriding_options"] = QoSOverridingOptions(_POLICIES)
        self._unrelated: list[str] = []
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.sim_clock = SimulatedClock()
        #: Simulated time, or else seconds from an arbitrary start.
        self.now: Callable[[], float] = self._sim_now if self.on_sim_time else time.monotonic
        self._said: set[str] = set()
        #: The latest time on /clock, and when it first came, on the monotonic clock.
        self._clock_reading = 0.0
        self._clock_moved_at = math.inf
        if self.on_sim_time:
            # After a stall, the queued samples are timed by the /clock messages between them.
            self.inbox.subscribe(ClockMessage, "/clock", self._hear_clock, EVERY_SAMPLE, raw=False)

    def publisher(self, kind: Any, topic: str, qos: Any = PUBLISHED) -> Any:
        # rclpy writes a user's overrides into the profile that it is given.
        return self.create_publisher(kind, topic, copy(qos), **self.overridable)

    def given_parameters(self, meanings: Mapping[str, str]) -> Entry:
        """A launch file may set a parameter for all its nodes, so not every one is a mistake."""
        self._unrelated = unrelated(list(self._given()), meanings)
        if self._unrelated:
            self.get_logger().info(f"ignoring unrelated parameters: {listed(self._unrelated)}")
        return as_entry(self._given(), self.get_fully_qualified_name(), meanings)

    def describe_parameters_as(
        self, meanings: Mapping[str, str], in_effect: Parameters, writable: Collection[str] = ()
    ) -> None:
        """Declare those that are set or `in_effect` anew, each with its description."""
        given = self._given()
        for name in given:
            self.undeclare_parameter(name)
        declarations = []
        # A block that was given whole, or in its parts, is not declared the other way too.
        whole = {name for name in given if "." not in name}
        parted = {name.rpartition(".")[0] for name in given}
        unset = {
            name: value
            for name, value in in_effect.items()
            if name.partition(".")[0] not in whole and name not in parted
        }
        if "motion.hz" in given:
            del unset["motion.omega"]
        for name, value in {**unset, **given}.items():
            block = name.split(".")[0]
            descriptor = ParameterDescriptor(
                description=meanings.get(name) or meanings.get(block, block),
                read_only=name not in writable,
                dynamic_typing=name not in writable,
            )
            declared = in_effect[name] if name in writable else loadable(name, value)
            declarations.append((name, declared, descriptor))
        self.declare_parameters("", declarations, ignore_override=True)

    def every(self, period: float, callback: Callable[[], None], real_time: bool = False) -> None:
        """A timer on the steady clock, so a system time jump or a slow /clock cannot stall it.

        `period` is in the node's time, and polled topics are read before each call. With
        `real_time`, it is in wall seconds and nothing is polled.
        """
        if real_time:
            self.host.every(self, period, callback, self._steady_clock)
        elif self.on_sim_time:
            self._every_simulated(period, callback)
        else:
            self.host.every(
                self, period, partial(self._after_polling, callback), self._steady_clock
            )

    def _after_polling(self, callback: Callable[[], None]) -> None:
        self.inbox.collect()
        callback()

    def _every_simulated(self, period: float, callback: Callable[[], None]) -> None:
        due = 0.0

        def call_if_due() -> None:
            nonlocal due
            self.inbox.collect()  # /clock may be among the polled topics
            now = self.now()
            if now and not 0 < due - now <= 2 * period:  # it may have gone back
                due = due + period if 0 <= now - due < 3 * period else now + period
                callback()

        look = min(max(period / _FASTEST_PLAY, _SHORTEST_LOOK), _LONGEST_LOOK)
        self.host.every(self, look, call_if_due, self._steady_clock)

    def close(self) -> None:
        """Finish whatever must outlast the process."""

    def ros_seconds(self) -> float:
        """Simulated time is 0 until /clock is heard."""
        return self.now() if self.on_sim_time else time.time()

    def clock_fault(self) -> str:
        """Why simulated time does not advance; empty if it does, or is not used."""
        if self.on_sim_time and not self.ros_seconds():
            return "waiting for /clock, because use_sim_time is set"
        if time.monotonic() - self._clock_moved_at > _CLOCK_STOPPED_AFTER:
            return "/clock has stopped, so this answer is old: the bag has ended, or is paused"
        return ""

    def stamp(self, now: float) -> Any:
        """For a header. `now` is the node's time of a moment ago."""
        return as_stamp(self.on_ros_clock(now))

    def on_ros_clock(self, now: float) -> float:
        return now if self.on_sim_time else now + (time.time() - time.monotonic())

    def sent_at(self, info: Mapping[str, Any]) -> float:
        """The ROS time of a message that has no stamp: of its sending, or else of its arrival."""
        if self.on_sim_time:
            return self.sim_clock.of_arrival(self.inbox.received_at(info))
        return info.get("source_timestamp", 0) / 1e9 or self.ros_seconds()

    def say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.get_logger().warning(text)

    def _given(self) -> Parameters:
        return {
            name: parameter.value
            for name, parameter in self.get_parameters_by_prefix("").items()
            if not (name.startswith(_ROS_PARAMETERS) or name in self._unrelated)
            and parameter.value is not None
        }

    def _sim_now(self) -> float:
        return self.sim_clock.now(time.monotonic())

    def _hear_clock(self, message: Any, info: Mapping[str, Any]) -> None:
        simulated = message.clock.sec + 1e-9 * message.clock.nanosec
        received_at = self.inbox.received_at(info)
        self.sim_clock.tell(received_at, simulated)
        if simulated != self._clock_reading:  # a paused player goes on publishing
            self._clock_reading = simulated
            self._clock_moved_at = received_at
