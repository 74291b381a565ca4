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
        for name in ("a2", "a3"):  # one row can be spared
            probe.call(SetParameters, f"/{name}/set_parameters", parameters=[off])
        probe.report("a1", lambda status: status["std_error"] is None)
        doubted_at = time.time()
        probe.spin(1.5)
    assert max(map(seconds, poses + solutions)) < doubted_at
    position, covariance = pose.pose.pose.position, pose.pose.covariance.reshape(6, 6)
    assert (position.x, position.y, pose.pose.pose.orientation.w) == pytest.approx((3, 4, 1))
    np.testing.assert_allclose(covariance[:2, :2], 0.25 * np.linalg.inv(rows.T @ rows))
    assert covariance[2, 2] == covariance.diagonal()[:2].max()  # RViz draws it
    assert covariance.diagonal()[3:] == pytest.approx([np.pi**2 / 3] * 3)
    assert (pose.header.frame_id, abs(seconds(pose) - doubted_at) < 60) == ("map", True)
    assert (solution.name, list(solution.position)) == (["x", "y"], pytest.approx([3, 4]))
    assert list(solution.effort) == pytest.approx(np.sqrt(covariance.diagonal()[:2]))


def test_a_wrong_output_is_refused_before_any_node_starts(tmp_path):
    scenario = document(np.eye(2), np.ones(2), [[]], "relay", unknowns=["x", "y"])
    scenario["agents"]["a1"]["publish"] = [{**POSE, "type": "geometry_msgs/msg/PoseStamped"}]
    with Started(*DLSQ, "run", save(scenario, tmp_path)) as run:
        assert run.process.wait(30) == 2
        assert "no field pose.pose.position.x" in run.stderr


@pytest.mark.long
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


@pytest.mark.distro
def test_each_known_type_keeps_the_rules_of_its_definition(probe, tmp_path):
    from dlsq_ros.formats.messages.installed import message_class

    wanted = {
        "sensor_msgs/msg/Range": {"p": "range"},
        "sensor_msgs/msg/Imu": {"p": "angular_velocity.z", "q": "orientation.yaw"},
        "sensor_msgs/msg/NavSatFix": {"p": "latitude", "q": "longitude"},
        "sensor_msgs/msg/MagneticField": {"p": "magnetic_field.y"},
        "nav_msgs/msg/Odometry": {"p": "pose.pose.position.x", "q": "pose.pose.orientation.yaw"},
        "geometry_msgs/msg/PoseStamped": {"q": "pose.orientation.z"},
    }
    outputs = [
        {"topic": f"/out{at}", "type": kind, "fields": fields, "rate": 10}
        for at, (kind, fields) in enumerate(wanted.items())
    ]
    agent = {"rows": np.eye(2).tolist(), "sigma": [0.1, 0.2], "emulate": {"value": [60, 0.5]}}
    scenario = {"unknowns": ["p", "q"], "solver": "relay", "frame": "site"}
    scenario["agents"] = {"a": {**agent, "publish": outputs}}
    heard = [probe.collect(message_class(one["type"]), one["topic"]) for one in outputs]
    with Started(*DLSQ, "run", save(scenario, tmp_path), domain=probe.domain):
        probe.until(lambda: all(len(one) > 20 for one in heard))
    assert np.median(np.diff([seconds(one) for one in heard[0]])) == pytest.approx(0.1, rel=0.2)
    ranged, imu, fix, field, odometry, pose = last = [one[-1] for one in heard]
    assert {one.header.frame_id for one in last} == {"site"}
    assert ranged.min_range <= ranged.range == 60 < ranged.max_range
    assert imu.linear_acceleration_covariance[0] == -1
    assert imu.orientation_covariance[8] == pytest.approx(0.04)
    assert imu.angular_velocity_covariance[8] == pytest.approx(0.01)
    assert np.isnan([fix.altitude, field.magnetic_field.x, field.magnetic_field.z]).all()
    east, north = 0.2 * 111_320 * 0.5, 0.1 * 111_320
    assert fix.position_covariance[[0, 4]] == pytest.approx([east**2, north**2])
    turn = odometry.pose.pose.orientation
    assert (turn.z, turn.w) == pytest.approx((np.sin(0.25), np.cos(0.25)))
    assert odometry.child_frame_id == "target"
    assert odometry.pose.covariance[35] == pytest.approx(0.04)
    assert (pose.pose.orientation.z, pose.pose.orientation.w) == pytest.approx((0.5, 0.75**0.5))


def test_an_emulated_team_publishes_its_poses_its_target_and_markers(probe):
    from nav_msgs.msg import Odometry
    from visualization_msgs.msg import MarkerArray

    targets, pictures = probe.collect(Odometry, "/target"), probe.collect(MarkerArray, "/markers")

    def groups():
        return [one.ns for one in pictures[-1].markers] if pictures else []

    def radii():
        drawn = {one.ns: one.points for one in pictures[-1].markers}
        answer = drawn["answers"][0]
        return [np.hypot(one.x - answer.x, one.y - answer.y) for one in drawn["ellipses"]]

    with Started(*DLSQ, "run", "robot_team", domain=probe.domain):
        # An ellipse is wider while a row is still left out.
        probe.until(lambda: targets and groups().count("ellipses") == 3 and max(radii()) < 1)
    assert [groups().count(one) for one in ("sensors", "answers", "links")] == [3, 3, 1]
    drawn = {one.ns: one for one in pictures[-1].markers}
    assert min(radii()) > 0
    assert 5 < np.hypot(drawn["sensors"].points[0].x, drawn["sensors"].points[0].y) < 8
    assert drawn["links"].header.frame_id == targets[-1].header.frame_id == "map"


def test_a_markers_ellipse_holds_95_percent():
    from builtin_interfaces.msg import Time
    from scipy.stats import chi2

    from dlsq_ros import AgentReport, load_scenario
    from dlsq_ros.ros.nodes.markers import draw

    scenario, P = load_scenario("tag_tracking"), np.array([[4.0, 1.0], [1.0, 0.5]])
    report = AgentReport("ok", "ok", (1.0, 2.0), covariance=tuple(P.ravel()))
    rim = draw(scenario, dict.fromkeys(scenario.members, report), Time()).markers[-1].points
    offsets = np.array([[one.x - 1, one.y - 2] for one in rim])
    np.testing.assert_allclose(np.sum(offsets @ np.linalg.inv(P) * offsets, 1), chi2.ppf(0.95, 2))


def test_a_located_tag_is_a_frame(probe, tmp_path):
    tf2_ros = pytest.importorskip("tf2_ros", reason="tf2 is not among the ROS wheels")
    from rclpy.time import Time

    fields = {axis: f"transform.translation.{axis}" for axis in "xy"}
    output = {"topic": "/tf", "type": "tf2_msgs/msg/TFMessage", "child_frame_id": "tag"}
    agent = {"rows": np.eye(2).tolist(), "emulate": {"value": [2, 1.5]}}
    agent["publish"] = [output | {"fields": fields}]
    scenario = {"unknowns": ["x", "y"], "solver": "relay", "agents": {"a": agent}}
    buffer = tf2_ros.Buffer()
    listener = tf2_ros.TransformListener(buffer, probe.node)
    with Started(*DLSQ, "run", save(scenario, tmp_path), domain=probe.domain):
        probe.until(lambda: buffer.can_transform("map", "tag", Time()))
    listener.unregister()
    found = buffer.lookup_transform("map", "tag", Time()).transform
    assert [found.translation.x, found.translation.y, found.rotation.w] == pytest.approx(
        [2, 1.5, 1]
    )
