"""The recorder node, for machines without `ros2 bag record`."""

from collections.abc import Callable
from pathlib import Path

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.formats.bag_writer import BagWriter
from dlsq_ros.formats.messages.installed import message_class
from dlsq_ros.scenario.parameters import nodes as parameters

from ..status import topics
from .base import EVERY_SAMPLE, LATCHED, BaseNode
from .host import Host

#: A crash loses at most this many seconds.
_COMMIT_PERIOD = 0.5


class RecorderNode(BaseNode):
    def __init__(self, name: str, host: Host) -> None:
        super().__init__(name, host)
        root = self.given_parameters(parameters.RECORDER)
        self._awaited = {self.resolve_topic_name(one) for one in root.required("topics").texts()}
        self._bag = BagWriter(Path(root.required("folder").text()), live=True)
        self.describe_parameters_as(parameters.RECORDER, {})
        self.every(_COMMIT_PERIOD, self._bag.commit, real_time=True)
        self.every(0.1, self._discover, real_time=True)

    def close(self) -> None:
        self._bag.close()

    def _discover(self) -> None:
        if not (self._awaited and self.ros_seconds()):  # sim time is 0 until /clock is heard
            return
        for topic, _ in self.get_topic_names_and_types():
            if topic in self._awaited and (offers := self.get_publishers_info_by_topic(topic)):
                self._awaited.remove(topic)
                try:
                    self._record(topic, offers[0].topic_type)
                except InputError as error:
                    self.say_once(f"cannot record {topic}: {error}")

    def _record(self, topic: str, type_name: str) -> None:
        latched = topic in map(self.resolve_topic_name, (topics.SCENARIO, topics.TARES))
        self._bag.add_topic(topic, type_name, latched)
        qos = LATCHED if latched else EVERY_SAMPLE
        self.create_subscription(
            message_class(type_name), topic, self._writer(topic), qos, raw=True
        )

    def _writer(self, topic: str) -> Callable[[bytes], None]:
        # The ROS clock, so that a run under sim time is replayed at its true pace.
        return lambda raw: self._bag.write(topic, round(self.ros_seconds() * 1e9), raw)
