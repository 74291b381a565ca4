"""Feeds an agent its samples and its poses."""

from collections.abc import Callable
from functools import partial

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.samples import Sample
from dlsq_ros.formats.messages.installed import message_class
from dlsq_ros.formats.messages.pose_reader import PoseReader
from dlsq_ros.formats.messages.sensor_reader import SensorReader
from dlsq_ros.scenario.model import Member

from ..deployment.type_checks import sensor_class
from ..status import topics
from .base import BaseNode
from .qos import EVERY_SAMPLE
from .topic_input import TopicInput, why_silent


class AgentInputs:
    """`agent` gives the present one, as a reset replaces it."""

    def __init__(self, node: BaseNode, member: Member, agent: Callable[[], Agent]) -> None:
        self._node = node
        self._agent = agent
        self._measurement = topics.of_agent(member.settings.name, topics.MEASUREMENT)
        self._sensor = None
        if sensor := member.sensor:
            reader = SensorReader(sensor.fields, sensor.where)
            checked = partial(sensor_class, sensor=sensor)
            holds = any(one.hold for one in sensor.calibrations)
            self._sensor = TopicInput(node, sensor.topic, reader, checked, self._sense, holds)
            if sensor.type and not holds:
                self._sensor.subscribe(sensor.type)
        elif len(member.settings.rows):
            node.host.subscribe_arrays(node, self._measurement, self._on_array, EVERY_SAMPLE)
        self._poses = {
            topic: TopicInput(
                node, topic, PoseReader(), message_class, partial(self._place, topic), track.hold
            )
            for topic, track in agent().sensor.tracks.items()
        }
        self._all = [one for one in (self._sensor, *self._poses.values()) if one]

    @property
    def is_broken(self) -> bool:
        return any(one.fault for one in self._all)

    def look_at_publishers(self) -> None:
        for one in self._all:
            one.look_at_publishers()
        if self._sensor and self._sensor.is_abandoned():
            for channel in self._agent().sensor.channels:
                channel.held = None
        for topic, poses in self._poses.items():
            if poses.is_abandoned():
                self._agent().sensor.tracks[topic].forget()

    def awaited(self) -> list[str]:
        """What is not arriving, and why."""
        node = self._node
        sensor = self._agent().sensor
        now = node.now()
        awaited = []
        if sensor.is_silent(now) and self._sensor:
            awaited.append(self._sensor.why_silent())
        elif sensor.is_silent(now):
            topic = node.resolve_topic_name(self._measurement)
            awaited.append(why_silent(node, topic, topics.ARRAY_TYPE))
        stale = [one for topic, one in self._poses.items() if sensor.tracks[topic].is_stale(now)]
        return awaited + [one.why_silent() for one in stale if sensor.enabled]

    def _sense(self, sample: Sample) -> None:
        self._agent().sense(self._node.inbox.arrival(), *sample)

    def _on_array(self, message: Array) -> None:
        stamp, *values = message.tolist() or [0.0]
        self._agent().sense(self._node.inbox.arrival(), stamp, values)

    def _place(self, topic: str, pose: Sample) -> None:
        track = self._agent().sensor.tracks[topic]
        track.add(self._node.inbox.arrival(), pose.stamp, pose.values, pose.frame)
