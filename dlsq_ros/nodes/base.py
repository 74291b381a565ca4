"""What the nodes share: described parameters, a clock that never goes back, and QoS."""

import time
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions, QoSPolicyKind

from ..core.text import listed
from ..deployment.parameter_forms import Parameters, as_entry, loadable, unrelated
from ..scenario.entry import Entry
from .host import Host
from .inbox import Inbox

# A reliable publisher suits every subscriber, and a best-effort subscriber every publisher.
PUBLISHED = QoSProfile(depth=10)
# Deeper than 1, so that of two agents of one name both are heard.
NEWEST = QoSProfile(depth=3, reliability=ReliabilityPolicy.BEST_EFFORT)
EVERY_SAMPLE = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_ROS_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides.")
_POLICIES = (
    QoSPolicyKind.HISTORY,
    QoSPolicyKind.DEPTH,
    QoSPolicyKind.RELIABILITY,
    QoSPolicyKind.DURABILITY,
)


class BaseNode(Node):
    def __init__(self, name: str, host: Host, **options: Any) -> None:
        self.inbox = Inbox(self)
        super().__init__(name, automatically_declare_parameters_from_overrides=True, **options)
        self.host = host
        self.on_sim_time = bool(self.get_parameter("use_sim_time").value)
        #: For each publisher and subscription. Declaring the policies is slow, so only on demand.
        self.overridable: dict[str, Any] = {}
        if self.get_parameters_by_prefix("qos_overrides"):
            self.overridable["qos_overriding_options"] = QoSOverridingOptions(_POLICIES)
        self._unrelated: list[str] = []
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._sim_elapsed = self._sim_reading = 0.0
        #: Seconds from an arbitrary start, on the clock that the node follows.
        self.now: Callable[[], float] = self._sim_now if self.on_sim_time else time.monotonic
        self._said: set[str] = set()

    @property
    def subscriptions(self) -> Iterator[Any]:
        """Those for the executor to serve."""
        return (one for one in super().subscriptions if one not in self.inbox.polled)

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
        """A timer that setting the system's clock cannot stall."""
        follows_ros = self.on_sim_time and not real_time
        self.host.every(self, period, callback, None if follows_ros else self._steady_clock)

    def close(self) -> None:
        """Finish whatever must outlast the process."""

    def ros_seconds(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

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
        reading = self.ros_seconds()
        if self._sim_reading:
            self._sim_elapsed += max(0.0, reading - self._sim_reading)
        self._sim_reading = reading
        return self._sim_elapsed
