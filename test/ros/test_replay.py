"""Agents beside a bag that plays their own old answers."""

import time

import numpy as np
import pytest

from harness.live import DLSQ, Started
from harness.networks import save, scalar

pytestmark = pytest.mark.ros


def test_our_own_topics_from_a_bag_are_named_and_never_taken_for_live(probe, tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray
    from sensor_msgs.msg import JointState

    old = probe.collect(DiagnosticArray, "/diagnostics")
    with Started(*DLSQ, "run", save(scalar({"value": [32]}), tmp_path), domain=probe.domain):
        probe.until(lambda: old and old[-1].status[0].message == "ok")
    recorded, recorded_at = old[-1], time.monotonic()

    path = save(scalar({"value": [5]}), tmp_path)
    with Started(*DLSQ, "run", path, domain=probe.domain) as run:
        probe.until(lambda: "ok; y1 5" in run.stdout and time.monotonic() > recorded_at + 6)
        player = probe.another_node("rosbag2_player")
        diagnostics = player.create_publisher(DiagnosticArray, "/diagnostics", 10)
        probe.spin(2)
        probe.node.create_timer(0.05, lambda: diagnostics.publish(recorded))
        probe.until(lambda: "a bag plays old diagnostics" in run.stderr)
        player.create_publisher(JointState, "/a/solution", 10)
        probe.until(lambda: "a bag or another node also publishes a/solution" in run.stdout)
        assert "y1 32" not in run.stdout


def test_a_neighbours_recorded_estimates_are_not_used(probe, tmp_path):
    from std_msgs.msg import Float64MultiArray

    from harness.networks import document, ring

    path = save(document(np.ones((2, 1)), np.array([1.0, 3.0]), ring(2), "relay"), tmp_path)
    old = probe.collect(Float64MultiArray, "/a2/estimate")
    with Started(*DLSQ, "run", path, domain=probe.domain):
        probe.until(lambda: len(old) > 50)
    recorded = iter(list(old))
    player = probe.another_node("rosbag2_player").create_publisher(
        Float64MultiArray, "/a2/estimate", 10
    )
    with Started(*DLSQ, "run", path, "--agents", "a1", domain=probe.domain):
        probe.until(player.get_subscription_count)
        probe.node.create_timer(0.1, lambda: player.publish(next(recorded, old[-1])))
        probe.spin(2)
        status = probe.report("a1", lambda one: "also publishes a2/estimate" in one["message"])
    assert (status["estimate"], status["std_error"]) == ([1], None)
