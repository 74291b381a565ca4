"""Publishes each item that an agent learns of."""

from collections.abc import Sequence
from dataclasses import replace

from sensor_msgs.msg import JointState
from std_msgs.msg import String

from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.items.item import Item

from ..status import topics
from ..status.items import pack_item, position_and_effort
from .base import BaseNode, as_stamp
from .qos import ALL_LATCHED, LOSSLESS


class ItemTopics:
    def __init__(self, node: BaseNode, settings: AgentSettings) -> None:
        self._node = node
        self._settings = settings
        own = topics.of_agent(settings.name, topics.ITEM)
        self._results = node.publisher(JointState, own, LOSSLESS)
        self._records = node.publisher(String, topics.ITEMS, ALL_LATCHED)

    def publish(self, items: Sequence[Item]) -> None:
        on_ros_clock = self._node.on_ros_clock
        names = self._settings.names
        for item in items:
            timed = replace(item, start=on_ros_clock(item.start), end=on_ros_clock(item.end))
            position, effort = position_and_effort(item, len(names))
            result = JointState(name=names, position=position, effort=effort)
            result.header.stamp = as_stamp(timed.end)
            result.header.frame_id = self._settings.frame
            self._results.publish(result)
            self._records.publish(String(data=pack_item(timed)))
