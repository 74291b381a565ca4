"""Records a simulation on the topics that a live run has."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.estimation.core.arrays import EMPTY, Array
from dlsq_ros.estimation.core.samples import Sample
from dlsq_ros.estimation.items.item import Item
from dlsq_ros.formats.bag_writer import BagWriter
from dlsq_ros.formats.messages.cdr import encode_doubles
from dlsq_ros.formats.messages.transforms import TF_TYPE, Transform
from dlsq_ros.ros.status import topics
from dlsq_ros.ros.status.items import pack_item, position_and_effort

from .simulator import Simulator

_POSE_TYPE = "geometry_msgs/msg/PoseWithCovarianceStamped"
_TF = "/tf"
_TF_STATIC = "/tf_static"


class SimulationRecorder:
    def __init__(self, path: Path, simulator: Simulator, has_truth: bool) -> None:
        self._simulator = simulator
        self._bag = bag = BagWriter(path)
        self._start = time.time_ns()
        for name in simulator.scenario.members:
            for topic in (topics.MEASUREMENT, topics.ESTIMATE, topics.DISTURBANCE):
                bag.add_topic(f"/{topics.of_agent(name, topic)}", topics.ARRAY_TYPE)
            bag.add_topic(f"/{topics.of_agent(name, topics.SOLUTION)}", topics.ANSWER_TYPE)
            if simulator.scenario.items:
                bag.add_topic(f"/{topics.of_agent(name, topics.ITEM)}", topics.ANSWER_TYPE)
        if simulator.scenario.items:
            bag.add_topic(f"/{topics.ITEMS}", topics.TEXT_TYPE)
        self._unknowns = list(simulator.scenario.unknown_names())
        self._has_truth = has_truth and simulator.scenario.truth is not None
        if self._has_truth:
            bag.add_topic(f"/{topics.TRUTH}", topics.ARRAY_TYPE)
        #: By recorded topic, one of the agents and its name for the topic.
        self._poses = {
            topics.absolute("", topics.of_user(name, topic)): (name, topic)
            for name, topic in simulator.feeds.poses
        }
        for topic in self._poses:
            bag.add_topic(topic, _POSE_TYPE)
        if simulator.feeds.has_transforms:
            bag.add_topic(_TF, TF_TYPE)
            bag.add_topic(_TF_STATIC, TF_TYPE, latched=True)
        bag.add_topic(topics.DIAGNOSTICS, topics.DIAGNOSTICS_TYPE)
        bag.add_topic(f"/{topics.SCENARIO}", topics.TEXT_TYPE, latched=True)
        text = bag.types[topics.TEXT_TYPE](simulator.scenario.text)
        bag.write(f"/{topics.SCENARIO}", self._start, bag.serialise(text))

    def record_tick(self) -> None:
        simulator = self._simulator
        for topic, key in self._poses.items():
            for pose in simulator.feeds.poses[key]:
                self._write_pose(topic, pose)
        for _, is_static, transform in simulator.feeds.transforms:
            self._write_transform(transform, is_static)
        for name in simulator.samples:
            for measurement in self._measurements(name):
                self._write(name, topics.MEASUREMENT, measurement)
        if self._has_truth and self._is_due(topics.TRUTH_PERIOD):
            truth = np.array(simulator.scenario.reference(live=False, time=simulator.now))
            self._bag.write(f"/{topics.TRUTH}", self._now(), encode_doubles(truth))
        for name, message in simulator.messages.items():
            self._write(name, topics.ESTIMATE, message)
        for name, agent in simulator.agents.items():
            self._write_solution(name, agent)
            for item in agent.new_items if simulator.scenario.items else ():
                self._write_item(name, item)
        if self._is_due(topics.DISTURBANCE_PERIOD):
            self._write_disturbances()
        if self._is_due(topics.DIAGNOSTICS_PERIOD):
            self._write_diagnostics()
            self._bag.commit()

    def finish(self) -> None:
        """Add the final state, which need not fall on a second."""
        if not self._is_due(topics.DIAGNOSTICS_PERIOD):
            self._write_disturbances()
            self._write_diagnostics()

    def close(self) -> None:
        self._bag.close()

    def _is_due(self, period: float) -> bool:
        rate = self._simulator.scenario.timing.rate
        return (self._simulator.ticks - 1) % topics.ticks_between(period, rate) == 0

    def _now(self) -> int:
        return self._start + round(self._simulator.now * 1e9)

    def _write(self, agent: str, topic: str, values: Array) -> None:
        self._bag.write(f"/{topics.of_agent(agent, topic)}", self._now(), encode_doubles(values))

    def _measurements(self, name: str) -> Iterable[Array]:
        """Those of the latest tick. Real inputs are stored as they were joined to the samples."""
        simulator = self._simulator
        if not (name in simulator.real and simulator.scenario.members[name].settings.changing):
            return [self._measurement(name, sample) for sample in simulator.samples[name]]
        agent = simulator.agents.get(name)
        batch = agent.stream.latest if agent and agent.stream else None
        return np.column_stack([batch.stamps, batch.z, batch.inputs]) if batch else ()

    def _measurement(self, agent: str, sample: Sample) -> Array:
        """A real sensor's samples are stored calibrated, as they will be played with no sensor."""
        values = np.where([bool(one) for one in sample.causes] or False, np.nan, sample.values)
        sensor = self._simulator.scenario.members[agent].sensor
        if sensor and agent in self._simulator.real:
            for at, one in enumerate(sensor.calibrations):
                is_valid = one.valid[0] <= values[at] <= one.valid[1]
                values[at] = one.scale * values[at] + one.offset if is_valid else np.nan
        return np.array([sample.stamp, *values])

    def _write_solution(self, name: str, agent: Agent) -> None:
        if (std_error := agent.std_error()) is not None:
            rate = agent.rate()
            answer = agent.estimate(), EMPTY if rate is None else rate, std_error
            header = self._header(self._now(), agent.settings.frame)
            self._write_answer(topics.of_agent(name, topics.SOLUTION), header, *answer)

    def _write_item(self, name: str, item: Item) -> None:
        position, effort = map(np.array, position_and_effort(item, len(self._unknowns)))
        header = self._header(self._start + round(item.end * 1e9))
        self._write_answer(topics.of_agent(name, topics.ITEM), header, position, EMPTY, effort)
        began = self._start / 1e9
        text = pack_item(replace(item, start=began + item.start, end=began + item.end))
        message = self._bag.types[topics.TEXT_TYPE](text)
        self._bag.write(f"/{topics.ITEMS}", self._now(), self._bag.serialise(message))

    def _write_answer(self, topic: str, header: Any, *columns: "Array | None") -> None:
        """`columns` are a JointState's position, velocity and effort."""
        message = self._bag.types[topics.ANSWER_TYPE](header, self._unknowns, *columns)
        self._bag.write(f"/{topic}", self._now(), self._bag.serialise(message))

    def _write_pose(self, topic: str, pose: Sample) -> None:
        types, (x, y, z, yaw, variance, of_yaw) = self._bag.types, pose.values
        turn = types["geometry_msgs/msg/Quaternion"](0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
        placed = types["geometry_msgs/msg/Pose"](types["geometry_msgs/msg/Point"](x, y, z), turn)
        covariance = np.diag([variance, variance, 0, 0, 0, of_yaw]).ravel()
        placed = types["geometry_msgs/msg/PoseWithCovariance"](placed, covariance)
        message = types[_POSE_TYPE](self._header(round(pose.stamp * 1e9), pose.frame), placed)
        self._bag.write(topic, self._now(), self._bag.serialise(message))

    def _write_transform(self, transform: Transform, is_static: bool) -> None:
        types = self._bag.types
        move = types["geometry_msgs/msg/Vector3"](*transform.pose[:3])
        turn = types["geometry_msgs/msg/Quaternion"](*transform.pose[3:])
        stamped = types["geometry_msgs/msg/TransformStamped"](
            self._header(round(transform.stamp * 1e9), transform.parent),
            transform.child,
            types["geometry_msgs/msg/Transform"](move, turn),
        )
        raw = self._bag.serialise(types[TF_TYPE]([stamped]))
        self._bag.write(_TF_STATIC if is_static else _TF, self._now(), raw)

    def _header(self, nanoseconds: int, frame: str = "") -> Any:
        stamp = self._bag.types["builtin_interfaces/msg/Time"](*divmod(nanoseconds, 10**9))
        return self._bag.types["std_msgs/msg/Header"](stamp, frame)

    def _write_disturbances(self) -> None:
        for name, agent in self._simulator.agents.items():
            packed = topics.pack_disturbance(agent.sensor.reports(self._simulator.now))
            self._write(name, topics.DISTURBANCE, np.array(packed))

    def _write_diagnostics(self) -> None:
        types = self._bag.types
        statuses = []
        for name, agent in self._simulator.agents.items():
            report = agent.report(self._simulator.now)
            if agent.awaits_first_samples and self._simulator.now < agent.settings.timing.timeout:
                report = topics.as_starting(report)
            pairs = topics.pack_diagnostics(report).items()
            statuses.append(
                types["diagnostic_msgs/msg/DiagnosticStatus"](
                    level=topics.status_level(report, agent.is_starting(self._simulator.now)),
                    name=topics.status_name("", name),
                    message=report.message,
                    hardware_id=name,
                    values=[types["diagnostic_msgs/msg/KeyValue"](*pair) for pair in pairs],
                )
            )
        message = types[topics.DIAGNOSTICS_TYPE](self._header(self._now()), statuses)
        self._bag.write(topics.DIAGNOSTICS, self._now(), self._bag.serialise(message))
