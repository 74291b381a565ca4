"""The recorder node, for machines without `ros2 bag record`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.formats.bag_writer import BagWriter
from dlsq_ros.formats.messages.installed import message_class
from dlsq_ros.scenario.parameters import nodes as parameters

from .base import BaseNode
from .host import Host
from .qos import EVERY_SAMPLE, as_offered, asks_too_much, is_latched

#: A crash loses at most this many seconds.
_COMMIT_PERIOD = 0.5
_DISCOVERY_PERIOD = 0.1
_ADMISSION_PERIOD = 1.0


class RecorderNode(BaseNode):
    def __init__(self, name: str, host: Host) -> None:
        super().__init__(name, host)
        root = self.given_parameters(parameters.RECORDER)
        self._awaited = {self.resolve_topic_name(one) for one in root.required("topics").texts()}
        self._bag = BagWriter(Path(root.required("folder").text()), live=True)
        #: The subscriptions, by topic.
        self._recorded: dict[str, Any] = {}
        self.describe_parameters_as(parameters.RECORDER, {})
        self.every(_COMMIT_PERIOD, self._bag.commit, real_time=True)
        self.every(_DISCOVERY_PERIOD, self._discover, real_time=True)
        self.every(_ADMISSION_PERIOD, self._admit_new_publishers, real_time=True)

    def close(self) -> None:
        self._bag.close()

    def _discover(self) -> None:
        if not (self._awaited and self.ros_seconds()):  # sim time is 0 until /clock is heard
            return
        for topic, _ in self.get_topic_names_and_types():
            if topic in self._awaited and (publishers := self.get_publishers_info_by_topic(topic)):
                self._awaited.remove(topic)
                try:
                    self._record(topic, publishers[0].topic_type, as_offered(publishers))
                except InputError as error:
                    self.say_once(f"cannot record {topic}: {error}")

    def _record(self, topic: str, type_name: str, qos: Any) -> None:
        kind = message_class(type_name)
        self._bag.add_topic(topic, type_name, is_latched(qos))
        self._subscribe(topic, kind, qos)

    def _subscribe(self, topic: str, kind: Any, qos: Any) -> None:
        writer = self._writer(topic)
        self._recorded[topic] = self.create_subscription(kind, topic, writer, qos, raw=True)

    def _admit_new_publishers(self) -> None:
        """One that offers less than the first did would go unheard."""
        for topic, subscription in list(self._recorded.items()):
            if asks_too_much(subscription.qos_profile, self.get_publishers_info_by_topic(topic)):
                self.destroy_subscription(subscription)
                self._subscribe(topic, subscription.msg_type, EVERY_SAMPLE)

    def _writer(self, topic: str) -> Callable[[bytes], None]:
        # The ROS clock, so that a run under sim time is replayed at its true pace.
        return lambda raw: self._bag.write(topic, round(self.ros_seconds() * 1e9), raw)
