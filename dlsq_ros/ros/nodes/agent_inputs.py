"""Feeds an agent its samples, its inputs, its poses and its transforms."""

from collections.abc import Callable
from functools import partial
from typing import Any

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.samples import Sample
from dlsq_ros.estimation.inputs.rows import Input
from dlsq_ros.formats.messages.installed import message_class
from dlsq_ros.formats.messages.pose_reader import PoseReader
from dlsq_ros.formats.messages.sensor_reader import SensorReader
from dlsq_ros.scenario.model import Member

from ..deployment.type_checks import input_reader, readable_class
from ..status import topics
from .base import BaseNode
from .qos import EVERY_SAMPLE
from .residual_topic import ResidualTopic
from .tf_input import TfInput
from .topic_input import TopicInput, why_silent


class AgentInputs:
    """`agent` gives the present one, as a reset replaces it."""

    def __init__(
        self,
        node: BaseNode,
        member: Member,
        agent: Callable[[], Agent],
        residuals: ResidualTopic | None,
    ) -> None:
        self._node = node
        self._agent = agent
        self._residuals = residuals
        self._measurement = topics.of_agent(member.settings.name, topics.MEASUREMENT)
        self._sensor = self._open_sensor(member)
        self._inputs = {one.name: self._open_input(one) for one in member.topic_inputs()}
        self._poses = {topic: self._open_poses(topic) for topic in member.pose_topics()}
        self._tf = TfInput(node, agent) if member.uses_tf else None
        self._all = [*filter(None, [self._sensor]), *self._inputs.values(), *self._poses.values()]

    @property
    def is_broken(self) -> bool:
        return any(one.fault for one in self._all)

    def look_at_publishers(self) -> None:
        """Finds the topics' types, and forgets a held value whose publisher has gone."""
        agent = self._agent()
        for one in self._all:
            one.look_at_publishers()
        if self._sensor and self._sensor.is_abandoned():
            for channel in agent.sensor.channels:
                channel.held = None
        for name, one in self._inputs.items():
            if agent.stream and one.is_abandoned():
                agent.stream.forget_input(name)
        for topic, poses in self._poses.items():
            if poses.is_abandoned():
                agent.sensor.tracks[topic].forget()

    def hand_over_from(self, earlier: Agent) -> None:
        """Gives a new agent what its publishers will not send again."""
        if self._tf:
            self._tf.repeat_static()
        if self._inputs and earlier.stream and (stream := self._agent().stream):
            stream.keep_inputs_of(earlier.stream)

    def awaited(self) -> list[str]:
        """What is not arriving, and why."""
        now = self._node.now()
        sensor = self._agent().sensor
        awaited = [self._why_no_samples()] if sensor.is_silent(now) else []
        if sensor.enabled:
            awaited += [one.why_silent() for one in self._lacking(now)]
        return list(filter(None, awaited))

    def _why_no_samples(self) -> str:
        if self._sensor:
            return self._sensor.why_silent()
        topic = self._node.resolve_topic_name(self._measurement)
        return why_silent(self._node, topic, topics.ARRAY_TYPE)

    def _lacking(self, now: float) -> list[TopicInput | TfInput]:
        agent = self._agent()
        tracks = agent.sensor.tracks
        stream = agent.stream if self._inputs else None
        missed = {one.name for one in stream.awaited(now)} if stream else set()
        lacking: list[TopicInput | TfInput] = [self._tf] if self._tf else []
        lacking += [one for name, one in self._inputs.items() if one.fault or name in missed]
        return lacking + [one for topic, one in self._poses.items() if tracks[topic].is_stale(now)]

    def _open_sensor(self, member: Member) -> TopicInput | None:
        node = self._node
        if not (sensor := member.sensor):
            if len(member.settings.rows):
                node.host.subscribe_arrays(node, self._measurement, self._on_array, EVERY_SAMPLE)
            return None
        reader = SensorReader(member.sample_fields(), sensor.where)
        checked = partial(self._sensor_class, reader)
        holds = any(one.hold for one in sensor.calibrations)
        return TopicInput(node, sensor.topic, reader, checked, self._sense, holds, sensor.type)

    def _sensor_class(self, reader: SensorReader, type_name: str) -> Any:
        kind = readable_class(reader, type_name)
        if self._residuals:
            self._residuals.advertise(kind)
        return kind

    def _open_input(self, one: Input) -> TopicInput:
        reader = input_reader(one)
        checked = partial(readable_class, reader)
        take = partial(self._sense_input, one.name)
        return TopicInput(self._node, one.topic, reader, checked, take, one.hold, one.type)

    def _open_poses(self, topic: str) -> TopicInput:
        holds = self._agent().sensor.tracks[topic].hold
        take = partial(self._place, topic)
        return TopicInput(self._node, topic, PoseReader(), message_class, take, holds)

    def _sense(self, sample: Sample, message: Any) -> None:
        self._agent().sense(self._node.inbox.arrival(), *sample)
        if self._residuals:
            self._residuals.keep(sample, message)

    def _on_array(self, message: Array) -> None:
        stamp, *values = message.tolist() or [0.0]
        self._agent().sense(self._node.inbox.arrival(), stamp, values)

    def _sense_input(self, name: str, sample: Sample, _: Any) -> None:
        if stream := self._agent().stream:
            stream.sense_input(self._node.inbox.arrival(), name, sample)

    def _place(self, topic: str, pose: Sample, _: Any) -> None:
        track = self._agent().sensor.tracks[topic]
        track.add(self._node.inbox.arrival(), pose.stamp, pose.values, pose.frame)
