"""Feeds an agent from its sensor's topic, and knows why when nothing comes."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.subscription import Subscription

from ..core.arrays import Array
from ..core.errors import InputError
from ..deployment.sensor_types import check_sensor, checked_class
from ..files.fields import FieldPath, StampPicker
from ..scenario.model import Sensor
from ..status import topics
from .arrays import subscribe_arrays
from .base import EVERY_SAMPLE, BaseNode


def _with_message_info(callback: Callable[[Any, Any], None]) -> Callable[..., None]:
    """Wraps a callback of (message, info) so that every distro and executor can call it."""
    if not hasattr(Subscription, "CallbackType"):  # Humble has no info
        return lambda message: callback(message, {})

    def deliver(*arguments: Any) -> None:
        # EventsExecutor passes the pair as one tuple, the other executors as two arguments.
        callback(*(arguments[0] if len(arguments) == 1 else arguments))

    vars(deliver)["__signature__"] = inspect.signature(callback)  # how rclpy decides to send info
    return deliver


class SensorInput:
    """With no `sensor`, it reads the agent's own measurement topic."""

    def __init__(
        self, node: BaseNode, sensor: Sensor | None, take: Callable[[float, Sequence[float]], None]
    ) -> None:
        self._node = node
        self._take = take
        self._name = (
            sensor.topic if sensor else topics.of_agent(node.get_name(), topics.MEASUREMENT)
        )
        self.topic = node.resolve_topic_name(self._name)
        #: Why the sensor can never be read as it is described; empty if it can.
        self.fault = ""
        self._type = sensor.type if sensor else topics.ARRAY_TYPE
        self._fields = sensor.fields if sensor else ()
        self._paths = [FieldPath(field) for field in self._fields]
        self._picker = StampPicker()
        if sensor is None:
            subscribe_arrays(node, self._name, self._on_measurement, EVERY_SAMPLE)
        elif sensor.type:
            check_sensor(sensor)
            self._subscribe(sensor.type)

    def look_for_type(self) -> None:
        """Subscribe once a publisher shows what the topic's type is."""
        if not self._type and len(offered := self._offered_types()) == 1:
            try:
                self._subscribe(offered[0])
            except InputError as error:
                self.fault = f"cannot read {self.topic}: {error}"

    def why_silent(self) -> str:
        if self.fault:
            return self.fault
        waiting, offered = f"waiting for samples on {self.topic}", self._offered_types()
        if not offered:
            return f"{waiting}, which nobody publishes"
        if self._type not in offered:
            expected = f"not {self._type}" if self._type else "so set sensor.type"
            return f"{waiting}, which is published as {' and '.join(offered)}, {expected}"
        return f"{waiting}, but nothing usable has arrived from its publisher"

    def _offered_types(self) -> list[str]:
        publishers = self._node.get_publishers_info_by_topic(self.topic, no_mangle=False)
        return sorted({publisher.topic_type for publisher in publishers})

    def _subscribe(self, type_name: str) -> None:
        message_class = checked_class(type_name, self._fields)
        callback = _with_message_info(self._on_message)
        self._node.create_subscription(message_class, self._name, callback, EVERY_SAMPLE)
        self._type, self.fault = type_name, ""

    def _on_measurement(self, message: Array) -> None:
        stamp, *values = message.tolist() or [0.0]
        self._take(stamp, values)

    def _on_message(self, message: Any, info: Any) -> None:
        node = self._node
        sent = None if node.on_sim_time else info.get("source_timestamp")
        stamp = self._picker.pick(message, sent / 1e9 if sent else node.ros_seconds())
        if self._picker.reason:
            which = "sending" if sent else "arrival"
            node.say_once(f"{self.topic} {self._picker.reason}, so the time of {which} is used")
        try:
            values = [path.read(message) for path in self._paths]
        except InputError as error:  # a field inside a list shows only once the list has items
            self.fault = f"cannot read {self.topic}: {error}"
            return
        if stamp is not None:
            self._take(stamp, values)
