"""Live agents behind a slow link, and with large messages on a lossy one. Needs root."""

import sys
import tempfile
import time

import numpy as np
from measuring import print_table

from harness.live import wait_for
from harness.namespaces import Machines, ip
from harness.networks import document, ring, save

#: Seconds between two ticks, at 100 Hz.
LONGEST_GAP = 0.2

LISTENER = """
import sys, rclpy
from std_msgs.msg import Float64MultiArray
rclpy.init()
node = rclpy.create_node("listener_" + sys.argv[1])
def listen(agent):
    def hear(message, info):
        sent = info["source_timestamp"] / 1e9
        print(agent, sent, message.data[-2], message.data[-5], flush=True)
    node.create_subscription(Float64MultiArray, agent + "/estimate", hear, 1000)
for agent in sys.argv[2:]:
    listen(agent)
rclpy.spin(node)
"""


def main():
    with Machines() as machines:
        if why := machines.build():
            print(f"\nLeft out: {why}.")
            return
    gap, share_ok = on_new_machines(behind_a_slow_link), on_new_machines(under_loss)
    print_table(
        ("Link", "Figure", "Measured"),
        [
            ("A listener behind 100 kbit/s", "Longest gap between ticks, s", gap),
            ("200 rows, 10% of packets lost", "Ticks that are ok", f"{share_ok:.1%}"),
        ],
    )
    if gap > LONGEST_GAP or share_ok < 1:
        sys.exit("a bad link disturbed the agents")


def on_new_machines(measure):
    with tempfile.TemporaryDirectory() as folder, Machines() as machines:
        machines.build()
        return measure(machines, folder)


def listen(machines, machine, *agents):
    return machines.start(machine, sys.executable, "-c", LISTENER, machine, *agents)


def heard(listener, agent):
    """(messages, 3): the time of sending, the sequence number and the status.

    The time of arrival would count the listener's own pauses against the agent.
    """
    lines = listener.stdout.rpartition("\n")[0].splitlines()
    numbers = [line.split()[1:] for line in lines if line.startswith(agent)]
    return np.array(numbers, float).reshape(-1, 3)


def behind_a_slow_link(machines, folder):
    agents = "a1", "a2"
    rows = np.random.default_rng(0).normal(size=(30, 2))
    machines.run(0, save(document(rows, rows @ [1, 0], ring(2), "relay"), folder), "a1,a2")
    near, far = listen(machines, 0, *agents), listen(machines, 1, *agents)
    wait_for(lambda: all(len(heard(one, agent)) > 100 for one in (near, far) for agent in agents))
    throttle = "tc qdisc add dev eth0 root tbf rate 100kbit burst 3000 limit 3000000"
    ip(f"netns exec {machines.names[0]} {throttle}")
    throttled_at = time.time()
    time.sleep(10)
    wait_for(lambda: all(heard(near, one)[-1, 0] > throttled_at + 10 for one in agents))
    if any(np.sum(heard(far, one)[:, 0] > throttled_at + 1) > 200 for one in agents):
        sys.exit("the link was not slow")
    ticks = [heard(near, one)[:, 0] for one in agents]
    return float(max(np.diff(own)[own[1:] > throttled_at].max() for own in ticks))


def under_loss(machines, folder):
    rows = np.random.default_rng(0).normal(size=(200, 4))
    path = save(document(rows, rows[:, 0], ring(2), "relay", rate=25), folder)
    for at in range(2):
        machines.run(at, path, f"a{at + 1}")
    listener = listen(machines, 0, "a1")
    wait_for(lambda: (heard(listener, "a1")[-1:, 2] == 0).any())
    for at in range(2):
        machines.drop(at, "numgen random mod 100 < 10")
    lossy_from = len(heard(listener, "a1"))
    time.sleep(60)
    return np.mean(heard(listener, "a1")[lossy_from:, 2] == 0)
