"""A made line on real topics, with real agents that may hear each other through a lossy bridge."""

import itertools
import math
import sys
import time

import numpy as np
from geometry_msgs.msg import WrenchStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from .driver import Driver
from .live import Started, params_file
from .networks import ring, save


class Conveyor:
    """Publishes the readings `z` (n, r) of a line, each cell on its own topic, once it is begun.

    Until then, and afterwards, it repeats the line's first two seconds, when the belt is empty.
    """

    def __init__(self, probe, made, rows, z):
        self._probe = probe
        self._made, self._rows, self._z = made, rows, z
        self._rate = round(1 / made.t[1])
        self.names = [f"a{at + 1}" for at in range(len(rows))]
        self.began = np.inf
        self._drivers = [
            Driver(probe, WrenchStamped, f"/cells/{name}", self._rate, self._cell(at))
            for at, name in enumerate(self.names)
        ]
        #: By agent, each message on its `item`, with when it came.
        self.heard = {name: self._listen(name) for name in self.names}

    def scenario(self, with_items=True):
        """Without items the agents have other names, so that both kinds can run side by side."""
        names = self.names if with_items else [f"plain_{name}" for name in self.names]
        agents = {
            names[at]: {
                "rows": [self._rows[at].tolist()],
                "listens_to": [names[one] for one in heard],
                "sensor": {"topic": f"/cells/{self.names[at]}", "fields": ["wrench.force.z"]},
            }
            for at, heard in enumerate(ring(len(names)))
        }
        items = {"items": {"above": float(self._made.above)}} if with_items else {}
        return {"agents": agents, **items}

    def start_agents(self, stack, folder, loss=0.0, with_items=True):
        """A process for each. Returns their ids."""
        scenario = self.scenario(with_items)
        parameters = params_file(save(scenario, folder))
        started = []
        for name, agent in scenario["agents"].items():
            remaps = [self._bridge(one, name, loss) for one in agent["listens_to"] if loss]
            command = sys.executable, "-m", "dlsq_ros.nodes", f"agent:{name}", "--ros-args"
            command += "--params-file", parameters, *itertools.chain(*remaps)
            started.append(stack.enter_context(Started(*command, domain=self._probe.domain)))
        return [one.process.pid for one in started]

    def await_agents(self, with_items=True):
        for name in self.scenario(with_items)["agents"]:
            self._probe.report(name, lambda status: status["message"] == "ok", timeout=120)

    def run(self):
        """Sends the items over the belt."""
        self.began = round(time.time())
        # `spin` changes its timeout at every turn, and rclpy then starves the later subscriptions.
        end = self.began + self._made.off[-1] + 0.5
        self._probe.until(lambda: time.time() > end, timeout=math.inf)

    def _cell(self, column):
        def message_at(seconds):
            at = round(max(seconds - self.began, -1) * self._rate)
            if not 0 <= at < len(self._z):
                at = round(seconds * self._rate) % (2 * self._rate)
            message = WrenchStamped()
            message.wrench.force.z = self._z.item(at, column)
            return message

        return message_at

    def _listen(self, name):
        heard = []
        self._probe.node.create_subscription(
            JointState, f"/{name}/item", lambda one: heard.append((one, time.time())), 100
        )
        return heard

    def _bridge(self, sender, listener, loss):
        """Returns the words that make the listener use it."""
        node, topic, lossy = self._probe.node, f"/{sender}/estimate", f"/lossy/{sender}_{listener}"
        publisher = node.create_publisher(Float64MultiArray, lossy, 10)
        random = np.random.default_rng(list(lossy.encode()))

        def forward(raw):
            if random.random() >= loss:
                publisher.publish(raw)

        node.create_subscription(
            Float64MultiArray, topic, forward, qos_profile_sensor_data, raw=True
        )
        return "-r", f"{topic}:={lossy}"
