"""Agents on a /clock that is coarse or fast, and beside a bag that plays their own old answers."""

import sys
import time

import numpy as np
import pytest

from harness.live import DLSQ, Started
from harness.networks import save, scalar

pytestmark = pytest.mark.ros

SLOPE, NOISE, FIRST = 0.5, 0.02, 1000.0
SENSORS = {
    "stamped": {"type": "sensor_msgs/msg/Temperature", "fields": ["temperature"]},
    "headerless": {"type": "std_msgs/msg/Float64", "fields": ["data"]},
}
#: As `ros2 bag play` does it: one thread for /clock at so many wall hertz, and one for samples.
PLAYER = f"""
import sys, threading, time, numpy as np, rclpy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64
hertz, speed, seconds = map(float, sys.argv[1:])
rclpy.init()
node = rclpy.create_node("player")
clock = node.create_publisher(Clock, "/clock", 10)
stamped = node.create_publisher(Temperature, "/stamped", 500)
headerless = node.create_publisher(Float64, "/headerless", 500)
sys.setswitchinterval(1e-4)
while not (stamped.get_subscription_count() and headerless.get_subscription_count()):
    time.sleep(0.1)
time.sleep(2)
start = time.monotonic()
def tick():
    while True:
        now = {FIRST} + speed * (time.monotonic() - start)
        clock.publish(Clock(clock=Time(seconds=now).to_msg()))
        time.sleep(1 / hertz)
threading.Thread(target=tick, daemon=True).start()
random = np.random.default_rng(0)
for at in range(round(100 * seconds)):
    value, message = random.normal({SLOPE} * at / 100, {NOISE}), Temperature()
    message.header.stamp, message.temperature = Time(seconds={FIRST} + at / 100).to_msg(), value
    time.sleep(max(0.0, start + at / 100 / speed - time.monotonic()))
    # With no header, a sample is of the moment it is sent, even if this process was held up.
    late = speed * (time.monotonic() - start) - at / 100
    headerless.publish(Float64(data=value + {SLOPE} * late))
    stamped.publish(message)
import os; os._exit(0)
"""


@pytest.mark.alone
@pytest.mark.sweep(every=6)
@pytest.mark.parametrize("hertz", [10, 40, 400])
@pytest.mark.parametrize("speed", [5, 1])
def test_a_ramp_is_right_whatever_the_rate_of_the_clock(probe, tmp_path, hertz, speed):
    from geometry_msgs.msg import PoseWithCovarianceStamped

    # About as much wall time at either speed, so that one pause of the machine weighs alike.
    seconds, agents, answers = 14 if speed == 1 else 60, {}, {}
    for (name, sensor), other in zip(SENSORS.items(), reversed(SENSORS), strict=True):
        output = {"topic": f"/{other}_pose", "type": "geometry_msgs/msg/PoseWithCovarianceStamped"}
        agents[name] = {
            "rows": [{name: 1}],
            "listens_to": [other],
            "sensor": {"topic": f"/{name}", **sensor},
            # The other's unknown, which has crossed a link.
            "publish": [output | {"fields": {other: "pose.pose.position.x"}}],
        }
        answers[other] = probe.collect(PoseWithCovarianceStamped, output["topic"], 2000)
    top = {"unknowns": list(SENSORS), "solver": "relay", "rate": 20, "motion": {"hz": 0.2}}
    path = save({**top, "agents": agents}, tmp_path)
    # Both plans are tried. At five times speed, two agents in one process nearly fill its core.
    options = "--use-sim-time", "--processes", 1 if speed == 1 else 2
    with (
        Started(*DLSQ, "run", path, *options, domain=probe.domain) as run,
        Started(sys.executable, "-c", PLAYER, hertz, speed, seconds, domain=probe.domain) as player,
    ):
        # The answers wait in their queues, so that reading them takes no time from the agents.
        assert player.process.wait(90) == 0, player.stderr
        probe.drain(*answers.values())
        said = run.stderr
    for name, poses in answers.items():
        times = np.array([one.header.stamp.sec + 1e-9 * one.header.stamp.nanosec for one in poses])
        errors = [one.pose.pose.position.x for one in poses] - SLOPE * (times - FIRST)
        bars = np.sqrt([one.pose.covariance[0] for one in poses])
        judged = (times > FIRST + 7) & (times < FIRST + seconds - 0.5)
        vouched = np.minimum(np.diff(times[judged]), 0.15).sum() / (seconds - 7.5)
        print(f"{name}: vouched {vouched:.1%}, at worst {np.abs(errors / bars).max():.1f} bars off")
        assert vouched > 0.95, said
        assert (np.abs(errors) < 6 * bars).all(), name
        assert np.median(bars[judged]) < 2 * NOISE, name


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
