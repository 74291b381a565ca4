"""Live agents follow a ramp on a /clock that is coarse or fast, as `ros2 bag play` sends it."""

import sys
import tempfile

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from measuring import print_table

from harness.live import DLSQ, Started, seconds_of
from harness.networks import save
from harness.probe import Probe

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


def main():
    rows = [row for speed in (1, 5) for hertz in (10, 40, 400) for row in follow(hertz, speed)]
    figures = "Vouched for", "Worst error, in standard errors", "Median standard error / noise"
    print_table(("Speed", "/clock, Hz", "Sensor", *figures), rows)
    if not all(vouched > 0.95 and worst < 6 and width < 2 for *_, vouched, worst, width in rows):
        sys.exit("a ramp was not followed")


def scenario():
    agents = {}
    for (name, sensor), other in zip(SENSORS.items(), reversed(SENSORS), strict=True):
        output = {"topic": f"/{other}_pose", "type": "geometry_msgs/msg/PoseWithCovarianceStamped"}
        agents[name] = {
            "rows": [{name: 1}],
            "listens_to": [other],
            "sensor": {"topic": f"/{name}", **sensor},
            # The other's unknown, which has crossed a link.
            "publish": [output | {"fields": {other: "pose.pose.position.x"}}],
        }
    top = {"unknowns": list(SENSORS), "solver": "relay", "rate": 20, "motion": {"hz": 0.2}}
    return {**top, "agents": agents}


def follow(hertz, speed):
    # About as much wall time at either speed, so that one pause of the machine weighs alike.
    seconds = 14 if speed == 1 else 60
    # Both plans are tried. At five times speed, two agents in one process nearly fill its core.
    options = "--use-sim-time", "--processes", 1 if speed == 1 else 2
    play = sys.executable, "-c", PLAYER, hertz, speed, seconds
    with tempfile.TemporaryDirectory() as folder, Probe() as probe:
        kind = PoseWithCovarianceStamped
        answers = {name: probe.collect(kind, f"/{name}_pose", 2000) for name in SENSORS}
        with (
            Started(*DLSQ, "run", save(scenario(), folder), *options, domain=probe.domain),
            Started(*play, domain=probe.domain) as player,
        ):
            # The answers wait in their queues, so that reading them takes no time from the agents.
            if player.process.wait(90):
                sys.exit(player.stderr)
            probe.drain(*answers.values())
    return [(speed, hertz, name, *judge(poses, seconds)) for name, poses in answers.items()]


def judge(poses, seconds):
    times = np.array([seconds_of(one) for one in poses])
    errors = [one.pose.pose.position.x for one in poses] - SLOPE * (times - FIRST)
    bars = np.sqrt([one.pose.covariance[0] for one in poses])
    judged = (times > FIRST + 7) & (times < FIRST + seconds - 0.5)
    vouched = np.minimum(np.diff(times[judged]), 0.15).sum() / (seconds - 7.5)
    return vouched, np.abs(errors / bars).max(), np.median(bars[judged]) / NOISE
