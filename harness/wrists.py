"""A wrist's recording as the shipped `wrist_payload` takes it: from a table, a bag or a driver."""

from dataclasses import dataclass
from itertools import repeat
from time import time as now

import numpy as np
import yaml

from .bags import message, write_bag
from .networks import ROOT, save

WRENCH, POSE, CONTACT = "/wrist/wrench", "/wrist/pose", "/wrist/contact"
_PARTS = [f"wrench__{kind}__{axis}" for kind in ("force", "torque") for axis in "xyz"]


@dataclass(frozen=True)
class Recording:
    times: np.ndarray
    #: (n, 6). What the tool does to the sensor, as ROS drivers report it.
    wrench: np.ndarray
    turn_times: np.ndarray
    #: (k, 4). The sensor's frame in the world, as x, y, z, w.
    turns: np.ndarray


def public(folder):
    wrench, turns = (
        np.loadtxt(folder / name, delimiter=",", skiprows=1)
        for name in ("wrench.csv", "orientation.csv")
    )
    return Recording(wrench[:, 0], wrench[:, 1:], turns[:, 0], turns[:, 1:])


def scenario(**pose):
    """The shipped one, as its comments tell a user to change it. `pose` replaces its tf input."""
    document = yaml.safe_load((ROOT / "config/wrist_payload.yaml").read_text("utf-8"))
    wrist = document["agents"]["wrist"]
    del document["truth"], wrist["emulate"], wrist["inputs"]["p"]["emulate"]
    if pose:
        wrist["inputs"]["p"] = pose
    return document


def played(recording, folder):
    """Writes two tables, and returns the path of a scenario that plays them."""
    forces, quaternion = ["fx", "fy", "fz", "tx", "ty", "tz"], ["qx", "qy", "qz", "qw"]
    for name, columns, table in (
        ("wrench.csv", forces, np.c_[recording.times, recording.wrench]),
        ("turns.csv", quaternion, np.c_[recording.turn_times, recording.turns]),
    ):
        header = ",".join(["time (s)", *columns])
        np.savetxt(folder / name, table, "%.10g", ",", header=header, comments="")
    document = scenario(column=quaternion, file="turns.csv")
    document["agents"]["wrist"]["emulate"] = {"file": "wrench.csv", "columns": forces}
    del document["agents"]["wrist"]["sensor"]
    return save(document, folder, "played.yaml")


def bag(recording, path):
    """The orientation is on /tf, and the sensor is fixed to the flange on /tf_static."""
    messages = [(recording.times[0], "/tf_static", _tf("flange", "ft_sensor", 0, (0, 0, 0, 1)))]
    for time, turn in zip(recording.turn_times, recording.turns.tolist(), strict=True):
        messages.append((time, "/tf", _tf("base_link", "flange", time, turn)))
    for time, wrench in zip(recording.times, recording.wrench.tolist(), strict=True):
        parts = dict(zip(_PARTS, wrench, strict=True))
        messages.append((time, WRENCH, message("geometry_msgs/msg/WrenchStamped", time, **parts)))
    return write_bag(path, messages)


def _tf(parent, child, time, turn):
    parts = {f"transform__rotation__{axis}": one for axis, one in zip("xyzw", turn, strict=True)}
    stamped = message(
        "geometry_msgs/msg/TransformStamped",
        time,
        header__frame_id=parent,
        child_frame_id=child,
        **parts,
    )
    return message("tf2_msgs/msg/TFMessage", transforms=[stamped])


class Player:
    """Publishes a recording in real time, with its own stamps, while the probe spins."""

    def __init__(self, probe):
        from geometry_msgs.msg import PoseStamped, WrenchStamped

        self._probe = probe
        self._wrenches = probe.node.create_publisher(WrenchStamped, WRENCH, 2000)
        self._poses = probe.node.create_publisher(PoseStamped, POSE, 2000)

    def is_heard(self):
        return all(one.get_subscription_count() for one in (self._wrenches, self._poses))

    def play(self, recording):
        """Returns when it has ended, with the epoch's time of the recording's zero."""
        events = [
            *zip(recording.times, repeat(self._wrench), recording.wrench, strict=False),
            *zip(recording.turn_times, repeat(self._pose), recording.turns, strict=False),
        ]
        start = now()
        for time, publish, values in sorted(events, key=lambda event: event[0]):
            self._probe.spin(start + time - now())
            publish(divmod(round((start + time) * 1e9), 10**9), values.tolist())
        return start

    def _wrench(self, stamp, values):
        one = self._wrenches.msg_type()
        one.header.stamp.sec, one.header.stamp.nanosec = stamp
        force, torque = one.wrench.force, one.wrench.torque
        force.x, force.y, force.z, torque.x, torque.y, torque.z = values
        self._wrenches.publish(one)

    def _pose(self, stamp, values):
        one = self._poses.msg_type()
        one.header.stamp.sec, one.header.stamp.nanosec = stamp
        turn = one.pose.orientation
        turn.x, turn.y, turn.z, turn.w = values
        self._poses.publish(one)
