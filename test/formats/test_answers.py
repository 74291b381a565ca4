"""Estimates written into the installed message types."""

from dataclasses import dataclass

import numpy as np
import pytest

from dlsq_ros import InputError
from dlsq_ros.formats.messages.answers import AnswerWriter
from dlsq_ros.formats.messages.installed import message_class

pytestmark = pytest.mark.ros

COVARIANCE = np.array([[4.0, 1.0], [1.0, 9.0]])


def written(type_name, **fields):
    writer = AnswerWriter(message_class(type_name), ("p", "q"), fields, "")
    return writer.write(np.array([2.0, 3.0]), COVARIANCE, None)


def test_a_pose_and_a_twist_each_get_their_part():
    odometry = written("nav_msgs/msg/Odometry", p="pose.pose.position.z", q="twist.twist.angular.z")
    variances = np.diag(odometry.pose.covariance.reshape(6, 6))
    assert variances == pytest.approx([1e6, 1e6, 4, *[np.pi**2 / 3] * 3])
    assert odometry.twist.covariance[[0, 35]].tolist() == [1e6, 9]
    assert (odometry.pose.pose.orientation.w, odometry.twist.twist.angular.z) == (1, 3)


def test_three_by_three_scalar_and_array_fields():
    imu = written("sensor_msgs/msg/Imu", p="angular_velocity.z", q="angular_velocity.x")
    assert imu.angular_velocity_covariance.tolist() == [9, 0, 1, 0, 1e6, 0, 1, 0, 4]
    assert written("sensor_msgs/msg/Temperature", q="temperature").variance == 9
    assert list(written("std_msgs/msg/Float32MultiArray", q="data[0]", p="data[1]").data) == [3, 2]


@pytest.mark.parametrize(
    ("field", "words"),
    [
        ("rnage", "there are: header"),
        ("header", "not a number"),
        ("radiation_type", "needs a float"),
    ],
)
def test_a_field_that_cannot_hold_an_estimate_is_refused(field, words):
    with pytest.raises(InputError, match=words):
        written("sensor_msgs/msg/Range", p=field)


def test_a_list_of_transforms_gets_one_with_both_frames():
    """tf2_msgs is not among the ROS wheels, but its message is no more than this."""
    from builtin_interfaces.msg import Time

    @dataclass
    class Transforms:
        transforms: tuple = ()

    writer = AnswerWriter(Transforms, ["x"], {"x": "transform.translation.x"}, "", "tag")
    (one,) = writer.write(np.array([2.0]), np.eye(1), Time(sec=3)).transforms
    assert (one.header.frame_id, one.child_frame_id, one.header.stamp.sec) == ("map", "tag", 3)
    assert (one.transform.translation.x, one.transform.rotation.w) == (2, 1)
