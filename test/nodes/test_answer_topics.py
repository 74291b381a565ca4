"""Typed answers, read by a subscriber that knows nothing of the package."""

import time

import numpy as np
import pytest

from harness import robots
from harness.live import DLSQ, Started
from harness.networks import document, ring, save

pytestmark = pytest.mark.ros

POSE = {
    "topic": "/pose",
    "type": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "frame_id": "map",
    "fields": {"x": "pose.pose.position.x", "y": "pose.pose.position.y"},
}


def seconds(message):
    return message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec


def test_a_pose_has_the_position_and_covariance_and_stops_in_doubt(probe, tmp_path):
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter
    from sensor_msgs.msg import JointState

    rows = np.array([[1.0, 0], [1, 1], [1, 3]])
    scenario = document(rows, rows @ [3, 4], ring(3), "relay", unknowns=["x", "y"], rate=20)
    for agent in scenario["agents"].values():
        agent["sigma"] = [0.5]
    scenario["agents"]["a1"]["publish"] = [POSE]
    poses = probe.collect(PoseWithCovarianceStamped, "/pose")
    solutions = probe.collect(JointState, "/a2/solution")
    with Started(*DLSQ, "run", save(scenario, tmp_path), "--processes", 1, domain=probe.domain):
        probe.report("a1", lambda status: status["level"] == 0 and poses and solutions)
        pose, solution = poses[-1], solutions[-1]
        off = Parameter("enable_rejection", value=False).to_parameter_msg()
        probe.call(SetParameters, "/a3/set_parameters", parameters=[off])
        probe.report("a1", lambda status: status["std_error"] is None)
        doubted_at = time.time()
        probe.spin(1.5)
    assert max(map(seconds, poses + solutions)) < doubted_at
    position, covariance = pose.pose.pose.position, pose.pose.covariance.reshape(6, 6)
    assert (position.x, position.y, pose.pose.pose.orientation.w) == pytest.approx((3, 4, 1))
    np.testing.assert_allclose(covariance[:2, :2], 0.25 * np.linalg.inv(rows.T @ rows))
    assert (covariance.diagonal()[2:] >= 1e6).all()
    assert (pose.header.frame_id, abs(seconds(pose) - doubted_at) < 60) == ("map", True)
    assert (solution.name, list(solution.position)) == (["x", "y"], pytest.approx([3, 4]))


def test_a_wrong_output_is_refused_before_any_node_starts(tmp_path):
    scenario = document(np.eye(2), np.ones(2), [[]], "relay", unknowns=["x", "y"])
    scenario["agents"]["a1"]["publish"] = [{**POSE, "type": "geometry_msgs/msg/PoseStamped"}]
    with Started(*DLSQ, "run", save(scenario, tmp_path)) as run:
        assert run.process.wait(30) == 2
        assert "no field pose.pose.position.x" in run.stderr


def test_three_moving_robots_follow_a_moving_target(probe, tmp_path):
    from geometry_msgs.msg import Vector3Stamped
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import JointState

    node, random, began = probe.node, np.random.default_rng(0), time.time()
    publishers = [
        (
            node.create_publisher(Odometry, f"/{name}/odom", 10),
            node.create_publisher(Vector3Stamped, f"/{name}/bearing", 10),
        )
        for name in robots.NAMES
    ]

    def publish():
        for robot, (poses, bearings) in enumerate(publishers):
            odometry, seen = Odometry(), Vector3Stamped()
            odometry.header.stamp = seen.header.stamp = node.get_clock().now().to_msg()
            now, pose = seconds(seen) - began, odometry.pose.pose
            pose.position.x, pose.position.y, yaw = map(float, robots.pose(robot, now))
            pose.orientation.z, pose.orientation.w = float(np.sin(yaw / 2)), float(np.cos(yaw / 2))
            seen.vector.z = robots.bearing(robot, now, random)
            poses.publish(odometry)
            bearings.publish(seen)

    node.create_timer(1 / 30, publish)
    solutions = probe.collect(JointState, "/r2/solution")
    with Started(*DLSQ, "run", save(robots.scenario(), tmp_path), domain=probe.domain):
        probe.report("r2", lambda status: status["level"] == 0)
        solutions.clear()
        probe.until(lambda: len(solutions) > 100)
    times = np.array([seconds(one) - began for one in solutions])
    errors = np.array([one.position for one in solutions]) - robots.target(times)
    assert np.sqrt(np.mean(errors**2)) < 0.08
    assert all(len(one.velocity) == 2 for one in solutions)
