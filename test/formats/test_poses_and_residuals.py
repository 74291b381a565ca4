"""Poses and transforms out of messages, and residuals into them."""

import math
from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dlsq_ros import InputError
from dlsq_ros.formats.bag_reader import open_bag
from dlsq_ros.formats.bag_samples import read_transforms
from dlsq_ros.formats.messages.fields import FieldPath
from dlsq_ros.formats.messages.pose_reader import FullPoseReader
from dlsq_ros.formats.messages.residuals import with_values
from dlsq_ros.formats.messages.transforms import TF_TYPE, decode_transforms, transforms_in

pytest.importorskip("rosbags", reason="the 'analysis' extra is not installed")

from harness.bags import EPOCH, STORE, message, write_bag

pytestmark = pytest.mark.usefixtures("analysis")


def transform(parent, child, time=1.5):
    parts = {"transform__translation__y": 2.0, "transform__rotation__w": 1.0}
    names = {"header__frame_id": parent, "child_frame_id": child}
    return message("geometry_msgs/msg/TransformStamped", time, **names, **parts)


@given(st.lists(st.tuples(*[st.text("abé/", max_size=9)] * 2), max_size=4), st.booleans())
def test_transforms_are_decoded_as_rosbags_codes_them(frames, little_endian):
    sent = message(TF_TYPE, transforms=[transform(*pair) for pair in frames])
    raw = bytes(STORE.serialize_cdr(sent, TF_TYPE, little_endian=little_endian))
    expected = [(*pair, EPOCH + 1.5, (0, 2, 0, 0, 0, 0, 1)) for pair in frames]
    assert decode_transforms(raw) == transforms_in(sent) == expected
    with pytest.raises(ValueError, match="not a tf2_msgs"):
        decode_transforms(raw[:-1])


def test_a_bags_transforms_say_which_are_static(tmp_path):
    entries = [
        (0, "/tf_static", message(TF_TYPE, transforms=[transform("arm", "tool")])),
        (
            1,
            "/tf",
            message(TF_TYPE, transforms=[transform("map", "base"), transform("base", "arm")]),
        ),
    ]
    with open_bag(write_bag(tmp_path / "bag", entries)) as bag:
        found = [(time - bag.start, flag, one.child) for time, flag, one in read_transforms(bag)]
    assert found == [(0, True, "tool"), (1, False, "base"), (1, False, "arm")]


@pytest.mark.parametrize(
    ("kind", "place", "turn"),
    [
        ("sensor_msgs/msg/Imu", None, "orientation"),
        ("geometry_msgs/msg/QuaternionStamped", None, "quaternion"),
        ("geometry_msgs/msg/Pose", "position", "orientation"),
        ("geometry_msgs/msg/PoseStamped", "pose__position", "pose__orientation"),
        ("nav_msgs/msg/Odometry", "pose__pose__position", "pose__pose__orientation"),
        ("geometry_msgs/msg/TransformStamped", "transform__translation", "transform__rotation"),
    ],
)
def test_a_pose_is_read_from_every_type_that_has_one(kind, place, turn):
    values = {f"{turn}__x": 3.0, f"{turn}__w": 4.0} | ({f"{place}__z": 7.0} if place else {})
    sample = FullPoseReader().read(message(kind, None if kind[-4:] == "Pose" else 1, **values), 1)
    expected = [0, 0, 7] if place else [math.nan] * 3
    np.testing.assert_allclose(sample.values, [*expected, 0.6, 0, 0, 0.8])


def test_an_orientation_that_is_not_measured_is_no_number_and_no_pose_is_refused():
    unmeasured = {"orientation__w": 1.0, "orientation_covariance": -np.eye(9)[0]}
    for values in ({}, unmeasured):
        sample = FullPoseReader().read(message("sensor_msgs/msg/Imu", 1, **values), 1)
        assert np.isnan(sample.values).all()
    with pytest.raises(InputError, match="holds no pose"):
        FullPoseReader().check(message("sensor_msgs/msg/JointState"))


def residuals(sent, **values):
    paths = [FieldPath(name.replace("__", ".")) for name in values]
    return with_values(sent, paths, list(values.values()))


def test_residuals_go_into_a_copy_that_keeps_the_other_fields():
    sent = message("geometry_msgs/msg/WrenchStamped", 1, wrench__force__y=2.0)
    before = deepcopy(sent)
    made = residuals(sent, wrench__force__x=1, wrench__force__z=3)
    assert (made.wrench.force.x, made.wrench.force.y, made.wrench.force.z) == (1, 2, 3)
    assert (made.header, sent) == (before.header, before)


def test_a_residual_goes_to_a_named_item_and_into_whole_numbers():
    sent = message("sensor_msgs/msg/JointState", name=["a", "b"], effort=np.array([1.0, 2.0]))
    made = residuals(sent, **{"effort[b]": 5, "effort[absent]": 6})
    assert (made.effort.tolist(), sent.effort.tolist()) == ([1, 5], [1, 2])
    assert residuals(message("std_msgs/msg/Int32"), data=-2.7).data == -3


@pytest.mark.ros
def test_the_same_holds_for_the_messages_of_rclpy():
    from sensor_msgs.msg import Imu, JointState

    sent = JointState(name=["a", "b"], effort=[1.0, 2.0])
    assert list(residuals(sent, **{"effort[b]": 5}).effort) == [1, 5]
    assert list(sent.effort) == [1, 2]
    imu = Imu()
    assert residuals(imu, linear_acceleration__z=3).linear_acceleration.z == 3
    assert FullPoseReader().read(imu, 0) is None  # it has no stamp
    assert imu == Imu()
