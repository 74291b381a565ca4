"""Reads a user's topic of any type, and knows why when nothing comes."""

from collections.abc import Callable
from typing import Any

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import Sample
from dlsq_ros.formats.messages.pose_reader import FullPoseReader, PoseReader
from dlsq_ros.formats.messages.sensor_reader import SensorReader

from .base import BaseNode
from .qos import EVERY_SAMPLE, as_offered, asks_too_much, is_latched


class TopicInput:
    """`checked_class` gives the class of a type that `reader` can read, or raises `InputError`.
    `take` gets each sample, with the message that it came from.

    A topic that `holds` sends only changes. None may be lost, so it is read as it is offered.
    """

    def __init__(
        self,
        node: BaseNode,
        name: str,
        reader: SensorReader | PoseReader | FullPoseReader,
        checked_class: Callable[[str], Any],
        take: Callable[[Sample, Any], None],
        holds: bool = False,
        type_name: str = "",
    ) -> None:
        self._node = node
        self._name = name
        self._reader = reader
        self._checked_class = checked_class
        self._take = take
        self._topic = node.resolve_topic_name(name)
        self._type = ""
        self._subscription: Any = None
        self.holds = holds
        #: Why the topic can never be read as it is described; empty if it can.
        self.fault = ""
        if type_name and not holds:
            self._subscribe(type_name)

    def look_at_publishers(self) -> None:
        """Subscribe once one shows the topic's type, and again if a new one offers less."""
        if self._type and self.holds:
            self._admit_new_publishers()
        elif not self._type and len(offered := _offered_types(self._node, self._topic)) == 1:
            try:
                self._subscribe(offered[0])
            except InputError as error:
                self.fault = f"cannot read {self._topic}: {error}"

    def is_abandoned(self) -> bool:
        """Whether the publisher has gone. A held value is valid only while it is there."""
        return self.holds and not self._node.count_publishers(self._topic)

    def why_silent(self) -> str:
        if passed_over := getattr(self._reader, "passed_over", ""):
            return f"waiting for samples on {self._topic}, where {passed_over}"
        return self.fault or why_silent(self._node, self._topic, self._type, self.holds)

    def _subscribe(self, type_name: str) -> None:
        node = self._node
        message_class = self._checked_class(type_name)
        publishers = node.get_publishers_info_by_topic(self._topic)
        qos = as_offered(publishers) if self.holds else EVERY_SAMPLE
        self._listen(message_class, qos)
        self._type = type_name
        self.fault = ""

    def _listen(self, kind: Any, qos: Any) -> None:
        inbox = self._node.inbox
        self._subscription = inbox.subscribe(kind, self._name, self._on_message, qos, raw=False)

    def _admit_new_publishers(self) -> None:
        earlier = self._subscription
        if asks_too_much(earlier.qos_profile, self._node.get_publishers_info_by_topic(self._topic)):
            self._node.inbox.unsubscribe(earlier)
            self._listen(earlier.msg_type, EVERY_SAMPLE)

    def _on_message(self, message: Any, info: Any) -> None:
        node = self._node
        if not (self.holds or node.ros_seconds()):  # it cannot be timed before /clock is heard
            return
        try:
            sample = self._reader.read(message, node.sent_at(info))
        except InputError as error:  # a field inside a list shows only once the list has items
            self.fault = f"cannot read {self._topic}: {error}"
            return
        if reason := self._reader.picker.reason:
            which = "arrival" if node.on_sim_time or not info else "sending"
            node.say_once(f"{self._topic} {reason}, so the time of {which} is used")
        if sample is not None:
            self._take(sample, message)


def why_silent(node: BaseNode, topic: str, expected_type: str, holds: bool = False) -> str:
    waiting = f"waiting for samples on {topic}"
    offered = _offered_types(node, topic)
    if not offered:
        return f"{waiting}, which nobody publishes"
    if expected_type not in offered:
        expected = f"not {expected_type}" if expected_type else "so give its `type`"
        return f"{waiting}, which is published as {' and '.join(offered)}, {expected}"
    if is_latched(as_offered(node.get_publishers_info_by_topic(topic))) and not holds:
        return f"{waiting}, which is latched: an agent needs new samples, or `hold: true`"
    return f"{waiting}, but nothing usable has arrived from its publisher"


def _offered_types(node: BaseNode, topic: str) -> list[str]:
    return sorted({one.topic_type for one in node.get_publishers_info_by_topic(topic)})
