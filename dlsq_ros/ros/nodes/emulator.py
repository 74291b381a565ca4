"""The emulator node: publishes one agent's samples."""

import math

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.time import Time

from dlsq_ros.estimation.core.samples import Sample, Source
from dlsq_ros.estimation.role import Timing
from dlsq_ros.scenario.emulation.sensor import Emulation
from dlsq_ros.scenario.entry import ros_name_fault
from dlsq_ros.scenario.parameters import nodes as parameters
from dlsq_ros.scenario.sources import open_poses, open_source

from ..status import topics
from .base import BaseNode
from .host import Host
from .qos import PUBLISHED

#: A faster sensor sends several samples a call.
_FASTEST_TIMER = 200.0
#: After a jump of the clock back, or on by more samples than this, it starts again.
_LONGEST_BACKLOG = 10_000
#: Seconds of samples from before the node's first tick that are still sent.
_CATCH_UP = 0.1


class EmulatorNode(BaseNode):
    def __init__(self, name: str, host: Host) -> None:
        # Nothing here can be changed while running, and services slow discovery down.
        super().__init__(name, host, start_parameter_services=False, enable_rosout=False)
        root = self.given_parameters(parameters.EMULATOR)
        agent = root.required("agent").text()
        if fault := ros_name_fault(agent):
            raise root["agent"].error(fault)
        emulate, role, truth = parameters.read_emulator(root, agent)
        #: The epoch time of the source's time 0, if the emulators share one.
        self._common_start = root["start"].number() if root["start"] else None
        self.describe_parameters_as(parameters.EMULATOR, {})
        self._emulated = emulate, role, truth, root["seed"].count(0)
        self._source, self._poses = self._open()
        self._pose_publishers = {
            topic: self.create_publisher(PoseStamped, topics.of_user(agent, topic), PUBLISHED)
            for topic in self._poses
        }
        self._rate = emulate.rate if isinstance(emulate, Emulation) else Timing().rate
        #: The node's clock and the stamp at the source's time 0.
        self._start: tuple[float, float] | None = None
        self._latest = 0.0
        topic = topics.of_agent(agent, topics.MEASUREMENT)
        self._send = host.array_publisher(self, topic, PUBLISHED)
        if self.on_sim_time:
            self.inbox.start_polling()
        self.every(1 / min(self._rate, _FASTEST_TIMER), self._publish)

    def _open(self) -> tuple[Source, dict[str, Source]]:
        return open_source(*self._emulated), open_poses(*self._emulated[:2])

    def _publish(self) -> None:
        now = self.now()
        if self._start and not 0 <= (now - self._latest) * self._rate <= _LONGEST_BACKLOG:
            (self._source, self._poses), self._start = self._open(), None
        if self._start is None:
            stamp = self.ros_seconds()
            late = stamp - (self._common_start or stamp)
            self._start = now - late, stamp - late
            for source in (self._source, *self._poses.values()):
                source.due(late - _CATCH_UP)
        self._latest = now
        started, first_stamp = self._start
        # Half a sample ahead, so that the timer's jitter does not make it send two and then none.
        elapsed = now - started + 0.5 / self._rate
        for topic, poses in self._poses.items():
            for pose in poses.due(elapsed):
                self._pose_publishers[topic].publish(_stamped(first_stamp, pose))
        for sample in self._source.due(elapsed):
            self._send(np.array([first_stamp + sample.stamp, *sample.values]))


def _stamped(start: float, pose: Sample) -> PoseStamped:
    message, (x, y, _, yaw, *_) = PoseStamped(), pose.values
    message.header.stamp = Time(nanoseconds=round((start + pose.stamp) * 1e9)).to_msg()
    message.header.frame_id = pose.frame
    message.pose.position.x, message.pose.position.y = x, y
    message.pose.orientation.z, message.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message
