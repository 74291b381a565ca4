"""Several machines, as network namespaces on a bridge that reaches nothing else."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from harness.live import DLSQ, Started, new_domain, wait_for
from harness.networks import document, paper_document, ring, save

pytestmark = pytest.mark.ros

#: Each machine gets a /dev/shm of its own, or DDS would go round the faults through it.
OWN_MEMORY = ("unshare", "-m", "sh", "-c", 'mount --bind "$0" /dev/shm && exec "$@"')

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


def ip(line, rules=None):
    subprocess.run(["ip", *line.split()], check=True, capture_output=True, text=True, input=rules)


class Machines(ExitStack):
    def __init__(self):
        super().__init__()
        self.hub, *self.names = (f"dlsq{os.getpid()}_{at}" for at in range(5))
        self.domain = new_domain()
        self.memories = [self.enter_context(TemporaryDirectory(dir="/dev/shm")) for _ in self.names]

    def build(self):
        for name in (self.hub, *self.names):
            ip(f"netns add {name}")
            self.callback(ip, f"netns delete {name}")
        ip(f"-n {self.hub} link add bridge up type bridge mcast_snooping 0")
        for at, name in enumerate(self.names):
            ip(f"-n {self.hub} link add port{at} type veth peer eth0 netns {name}")
            ip(f"-n {self.hub} link set port{at} master bridge up")
            ip(f"-n {name} address add 192.0.2.{at + 1}/24 dev eth0")
            ip(f"-n {name} link set lo up")
            ip(f"-n {name} link set eth0 up")
            ip(f"-n {name} route add 224.0.0.0/4 dev eth0")
        ip(f"netns exec {self.hub} unshare -m true")

    def drop(self, machine, *matches):
        """Before reassembly, as a radio loses them."""
        rules = "".join(f"iifname eth0 {match} drop\n" for match in matches)
        chain = f"chain early {{\ntype filter hook prerouting priority -450\n{rules}}}"
        ip(
            f"netns exec {self.names[machine]} nft -f -",
            f"flush ruleset\ntable ip faults {{\n{chain}\n}}\n",
        )

    def start(self, machine, *command, **variables):
        inside = "ip", "netns", "exec", self.names[machine], *OWN_MEMORY, self.memories[machine]
        variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", **variables}
        return self.enter_context(
            Started(*inside, *command, domain=self.domain, variables=variables)
        )

    def run(self, machine, path, agents, *arguments, **variables):
        return self.start(machine, *DLSQ, "run", path, "--agents", agents, *arguments, **variables)

    def listen(self, machine, *agents):
        return self.start(machine, sys.executable, "-c", LISTENER, machine, *agents)


@pytest.fixture
def machines():
    if not all(map(shutil.which, ("ip", "nft", "tc", "unshare"))):
        pytest.skip("needs ip and tc (iproute2), nft (nftables) and unshare")
    with Machines() as made:
        try:
            made.build()
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces cannot be made here: {error.stderr.strip()}")
        yield made


def latest(run, agent):
    """Its error and its status, as its own monitor last printed them."""
    printed = run.stdout
    since = printed[max(0, *(printed.rfind(f"\n  {agent}: {one}") for one in ("ok", "warn"))) :]
    percents = re.findall(rf"(?:{agent}: ok|s: \d ok); y1.* error (?:under )?([\d.]+)%", since)
    is_ok = since.startswith(f"\n  {agent}: ok")
    return float(percents[-1]) / 100 if percents else np.inf, "ok" if is_ok else since


def heard(listener, agent):
    """(messages, 3): the time of sending, the sequence number and the status.

    The time of arrival would count the listener's own pauses against the agent.
    """
    lines = listener.stdout.rpartition("\n")[0].splitlines()
    return np.array([line.split()[1:] for line in lines if line.startswith(agent)], float).reshape(
        -1, 3
    )


@pytest.mark.long
@pytest.mark.parametrize("solver", ["primal_dual", "tree"])
def test_loss_and_a_partition_that_heals(machines, tmp_path, solver):
    scenario = paper_document(solver, rate=40)
    if solver == "tree":
        scenario["agents"]["a2"]["listens_to"] = ["a1", "a3"]
        scenario["agents"]["a3"]["listens_to"] = ["a2", "a4"]
    path = save(scenario, tmp_path)
    runs = {f"a{at + 1}": machines.run(at, path, f"a{at + 1}", "--network") for at in range(4)}

    def heal():
        for at in range(4):
            machines.drop(at, "numgen random mod 100 < 30")

    def states():
        return [latest(run, name) for name, run in runs.items()]

    def solved():
        return all(status == "ok" and error < 1e-5 for error, status in states())

    heal()
    assert wait_for(solved, 180)
    for at in range(4):
        machines.drop(
            at,
            "ip saddr { 192.0.2.3, 192.0.2.4 }" if at < 2 else "ip saddr { 192.0.2.1, 192.0.2.2 }",
        )
    assert wait_for(lambda: all("no word from" in status for _, status in states()))
    heal()
    assert wait_for(solved, 180)


@pytest.fixture
def our_profile():
    from rclpy.subscription import Subscription
    from rclpy.utilities import get_rmw_implementation_identifier

    if "fastrtps" not in get_rmw_implementation_identifier():
        pytest.skip("this tries our profile for Fast DDS")
    if not hasattr(Subscription, "CallbackType"):
        pytest.skip("this distro does not tell the listener when a message was sent")


@pytest.mark.long
@pytest.mark.alone
def test_a_listener_behind_a_slow_link_holds_up_no_tick(our_profile, machines, tmp_path):
    rows = np.random.default_rng(0).normal(size=(30, 2))
    machines.run(0, save(document(rows, rows[:, 0], ring(2), "relay"), tmp_path), "a1,a2")
    near, far = machines.listen(0, "a1", "a2"), machines.listen(1, "a1", "a2")
    wait_for(
        lambda: all(len(heard(one, agent)) > 100 for one in (near, far) for agent in ("a1", "a2"))
    )
    ip(
        f"netns exec {machines.names[0]} tc qdisc add dev eth0 root "
        "tbf rate 100kbit burst 3000 limit 3000000"
    )
    throttled_at = time.time()
    time.sleep(10)
    wait_for(lambda: all(heard(near, one)[-1, 0] > throttled_at + 10 for one in ("a1", "a2")))
    for agent in ("a1", "a2"):
        ticks = heard(near, agent)[:, 0]
        assert np.diff(ticks)[ticks[1:] > throttled_at].max() < 0.2
        assert np.sum(heard(far, agent)[:, 0] > throttled_at + 1) < 200  # the link really was slow


@pytest.mark.long
@pytest.mark.alone
def test_large_messages_survive_packet_loss_for_a_minute(our_profile, machines, tmp_path):
    rows = np.random.default_rng(0).normal(size=(200, 4))
    path = save(document(rows, rows[:, 0], ring(2), "relay", rate=25), tmp_path)
    runs = [machines.run(at, path, f"a{at + 1}") for at in range(2)]
    listener = machines.listen(0, "a1")
    wait_for(lambda: (heard(listener, "a1")[-1:, 2] == 0).any())
    for at in range(2):
        machines.drop(at, "numgen random mod 100 < 10")
    lossy_from = len(heard(listener, "a1"))
    time.sleep(60)
    statuses = heard(listener, "a1")[lossy_from:, 2]
    assert len(statuses) > 1000
    assert not statuses.any(), [run.stderr for run in runs]


@pytest.mark.long
@pytest.mark.parametrize("reach", ["SUBNET", "LOCALHOST"])
@pytest.mark.skipif(os.environ.get("ROS_DISTRO") == "humble", reason="Humble has no static peers")
def test_with_no_multicast_two_hosts_of_six_processes_find_each_other(machines, tmp_path, reach):
    rows = np.random.default_rng(0).normal(size=(8, 2))
    graph = [[(at + 4) % 8, (at + 5) % 8] for at in range(8)]
    path, runs = save(document(rows, rows[:, 0], graph, "relay", rate=10), tmp_path), []
    for at, share in enumerate(("a1,a2,a3,a4", "a5,a6,a7,a8")):
        ip(f"-n {machines.names[at]} route delete 224.0.0.0/4")
        machines.drop(at, "ip daddr 224.0.0.0/4")
        recipe = {
            "ROS_AUTOMATIC_DISCOVERY_RANGE": reach,
            "ROS_STATIC_PEERS": f"127.0.0.1;192.0.2.{2 - at}",
        }
        runs.append(machines.run(at, path, share, **recipe))
    assert wait_for(lambda: all("8 ok" in run.stdout for run in runs), 120)


@pytest.mark.long
def test_a_run_is_heard_on_a_machine_that_already_has_32_participants(machines, tmp_path):
    crowd = (
        "import time, rclpy\n"
        "contexts = [rclpy.Context() for _ in range(33)]\n"
        "for one in contexts: rclpy.init(context=one)\n"
        "nodes = [rclpy.create_node(f'n{at}', context=one, start_parameter_services=False,"
        " enable_rosout=False) for at, one in enumerate(contexts)]\n"
        "print('up', flush=True); time.sleep(120)"
    )
    local = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    others = machines.start(0, sys.executable, "-c", crowd, **local)
    wait_for(lambda: "up" in others.stdout)
    path = save(document(np.ones((2, 1)), np.ones(2), ring(2), "relay", rate=10), tmp_path)
    run = machines.start(0, *DLSQ, "run", path, "--duration", 4, "--json", **local)
    assert {agent["status"] for agent in run.result()["agents"].values()} == {"ok"}


#: Prints the name of each agent whose diagnostics it hears.
READER = """
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
rclpy.init()
node = rclpy.create_node("reader")
def hear(message):
    print(message.status[0].name, flush=True)
node.create_subscription(DiagnosticArray, "/diagnostics", hear, 10)
rclpy.spin(node)
"""


@pytest.mark.parametrize(
    "confinement",
    [{"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}, {"ROS_LOCALHOST_ONLY": "1"}],
    ids=["range", "old switch"],
)
def test_a_machine_that_names_this_one_does_not_reach_a_run_that_stays_here(
    our_profile, machines, tmp_path, confinement
):
    def start(name, **variables):
        agents = {name: {"rows": [[1]], "emulate": {"value": [1]}}}
        path = save({"solver": "relay", "rate": 10, "agents": agents}, tmp_path, name)
        machines.start(0, *DLSQ, "run", path, **variables)

    far = machines.start(1, sys.executable, "-c", READER, ROS_STATIC_PEERS="192.0.2.1")
    near = machines.start(0, sys.executable, "-c", READER)
    start("private", **confinement)
    wait_for(lambda: "private" in near.stdout)
    start("public")
    wait_for(lambda: far.stdout.count("public") > 3)
    assert "private" not in far.stdout
