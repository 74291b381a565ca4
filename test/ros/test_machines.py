"""Several machines, as network namespaces on a bridge that reaches nothing else."""

import os
import re
import sys

import numpy as np
import pytest

from harness.live import DLSQ, wait_for
from harness.namespaces import Machines, ip
from harness.networks import document, paper_document, ring, save

pytestmark = pytest.mark.ros


@pytest.fixture
def machines():
    with Machines() as made:
        if why := made.build():
            pytest.skip(why)
        yield made


def latest(run, agent):
    """Its error and its status, as its own monitor last printed them."""
    printed = run.stdout
    since = printed[max(0, *(printed.rfind(f"\n  {agent}: {one}") for one in ("ok", "warn"))) :]
    percents = re.findall(rf"(?:{agent}: ok|s: \d ok); y1.* error (?:under )?([\d.]+)%", since)
    is_ok = since.startswith(f"\n  {agent}: ok")
    return float(percents[-1]) / 100 if percents else np.inf, "ok" if is_ok else since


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
    from rclpy.utilities import get_rmw_implementation_identifier

    if "fastrtps" not in get_rmw_implementation_identifier():
        pytest.skip("this tries our profile for Fast DDS")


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


@pytest.mark.distro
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
