"""What the nodes share: described parameters, a clock that never goes back, and QoS."""

import inspect
import time
from collections.abc import Callable, Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ..deployment.parameters import Parameters, as_entry
from ..scenario.entry import Entry

# A reliable publisher suits every subscriber, and a best-effort subscriber every publisher.
PUBLISHED = QoSProfile(depth=10)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
EVERY_SAMPLE = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_ROS_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides.")

#: The nodes of a process share a timer for each period and clock, as waking up is costly.
_timers: dict[tuple[float, bool], list[Callable[[], None]]] = {}


class BaseNode(Node):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True, **options)
        self.on_sim_time = bool(self.get_parameter("use_sim_time").value)
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._sim_elapsed = self._sim_reading = 0.0
        #: Seconds from an arbitrary start, on the clock that the node follows.
        self.now: Callable[[], float] = self._sim_now if self.on_sim_time else time.monotonic
        self._said: set[str] = set()

    def given_parameters(self, meanings: Mapping[str, str]) -> Entry:
        return as_entry(self._given(), self.get_fully_qualified_name(), meanings)

    def describe_parameters_as(
        self, meanings: Mapping[str, str], in_effect: Parameters, writable: str = ""
    ) -> None:
        """Declare those that are set or `in_effect` anew, each with its description."""
        given = self._given()
        for name in given:
            self.undeclare_parameter(name)
        declarations = []
        for name, value in {**in_effect, **given}.items():
            block = name.split(".")[0]
            descriptor = ParameterDescriptor(
                description=meanings.get(name) or meanings.get(block, block),
                read_only=name != writable,
                dynamic_typing=name != writable,
            )
            declarations.append((name, in_effect[name] if name == writable else value, descriptor))
        self.declare_parameters("", declarations, ignore_override=True)

    def every(self, period: float, callback: Callable[[], None], real_time: bool = False) -> None:
        """A timer that setting the system's clock cannot stall."""
        follows_ros = self.on_sim_time and not real_time
        if callbacks := _timers.get((period, follows_ros)):
            callbacks.append(callback)
            return
        callbacks = _timers[period, follows_ros] = [callback]

        def call_all() -> None:
            for call in callbacks:
                call()

        # The executor inspects the callback's signature on every call, unless it finds this.
        vars(call_all)["__signature__"] = inspect.Signature()
        self.create_timer(period, call_all, clock=None if follows_ros else self._steady_clock)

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
            if not name.startswith(_ROS_PARAMETERS) and parameter.value is not None
        }

    def _sim_now(self) -> float:
        reading = self.ros_seconds()
        if self._sim_reading:
            self._sim_elapsed += max(0.0, reading - self._sim_reading)
        self._sim_reading = reading
        return self._sim_elapsed
