"""`dlsq run`: real processes over real DDS."""

import os
import signal
import sqlite3
import sys
import time
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from harness.live import DLSQ, Started, error_of, is_running, node_command, params_file, wait_for
from harness.networks import (
    PAPER_SOLUTION,
    advance,
    document,
    lstsq,
    paper_document,
    random_digraph,
    ring,
    save,
    simulator,
    table,
)

pytestmark = pytest.mark.ros
own_recorder = pytest.mark.skipif(bool(find_spec("ros2bag")), reason="`ros2 bag` records here")

AGENTS = ("a1", "a2", "a3", "a4")


def solved(probe, solution, agents=AGENTS, tolerance=1e-6):
    def is_solved(status):
        return status["level"] == 0 and np.allclose(status["estimate"], solution, rtol=tolerance)

    probe.status.clear()
    return probe.until(
        lambda: all(name in probe.status and is_solved(probe.status[name]) for name in agents)
    )


@pytest.mark.long
def test_four_agents_recorded_and_reported(dlsq, tmp_path, analysis):
    with Started(
        *DLSQ, "run", "four_agents", "--duration", 20, "--json", "--record", tmp_path / "bag"
    ) as run:
        result = run.result()
    assert error_of(result, PAPER_SOLUTION) < 1e-4
    assert {agent["status"] for agent in result["agents"].values()} == {"ok"}
    omegas = [agent["channels"][0]["tones"][0]["omega"] for agent in result["agents"].values()]
    np.testing.assert_allclose(omegas, [0.5, 1, 1.5, 2], rtol=0.01)
    with closing(sqlite3.connect(tmp_path / "bag/bag_0.db3")) as database:
        assert database.execute("SELECT count(DISTINCT topic_id) FROM messages").fetchone() == (18,)
    finished = dlsq("report", tmp_path / "bag", "--output", tmp_path / "page.html")
    assert finished.out.startswith("Converged. y1 = 22.33")
    assert finished.err == ""


@pytest.mark.long
def test_power_grid(probe, data):
    with (
        Started(*DLSQ, "run", "power_grid_14", "--processes", 1, domain=probe.domain),
        closing(probe),
    ):
        angles = table("ieee14_dc/buses.csv")[1:, 3]
        assert solved(probe, angles, [f"bus{at}" for at in (1, 8, 14)], 1e-3)


def test_forty_agents_are_packed_and_find_each_other(probe, tmp_path):
    random = np.random.default_rng(0)
    rows, levels = random.normal(size=(40, 3)), random.normal(size=40)
    path = save(document(rows, levels, random_digraph(random, 40, 40), "relay", rate=20), tmp_path)
    with (
        Started(*DLSQ, "run", path, "--namespace", "fleet/one", domain=probe.domain) as run,
        closing(probe),
    ):
        assert solved(probe, lstsq(rows, levels), ["fleet/one/a1", "fleet/one/a40"])
        assert len(run.children()) < 32


@pytest.mark.distro
@pytest.mark.sweep(every=5)
@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.kill, signal.SIGKILL)],
)
def test_a_signal_ends_every_process_without_a_traceback(send, number, early):
    with Started(*DLSQ, "run", "four_agents", "--processes", 2) as run:
        wait_for(
            lambda: len(run.children()) == 3 and (early or "starting:" in run.stdout), pause=0.01
        )
        children = run.children().values()
        send(run.process.pid, number)
        assert run.process.wait(30) == (-number if number == signal.SIGKILL else 0), run.stderr
        wait_for(lambda: not any(map(is_running, children)))
        assert "Traceback" not in run.stderr


@pytest.mark.sweep(every=2)
@pytest.mark.parametrize("solver", ["relay", "primal_dual"])
def test_a_killed_agent_is_reported_and_can_return(probe, tmp_path, solver):
    path = save(paper_document(solver, rate=50), tmp_path)
    with (
        Started(*DLSQ, "run", path, "--agents", "a1,a2,a3", "--processes", 1, domain=probe.domain),
        Started(*DLSQ, "run", path, "--agents", "a4", domain=probe.domain) as doomed,
    ):
        assert solved(probe, PAPER_SOLUTION)
        os.kill(doomed.children()["a4"], signal.SIGKILL)
        assert doomed.process.wait(30) == 1
        assert "a4 was killed by signal 9" in doomed.stderr
        report = probe.report("a1", lambda status: "no word from a4" in status["message"])
        assert (report["status"], report["level"]) == ("warn", 1 if report["std_error"] else 2)
        with Started(*DLSQ, "run", path, "--agents", "a4", domain=probe.domain):
            assert solved(probe, PAPER_SOLUTION)


@pytest.mark.command
@pytest.mark.distro
@own_recorder
def test_a_killed_recorder_leaves_a_bag_that_is_nearly_whole(probe, dlsq, tmp_path, analysis):
    bag = tmp_path / "bag"
    with Started(
        *DLSQ,
        "run",
        save(paper_document("relay", rate=50), tmp_path),
        "--record",
        bag,
        domain=probe.domain,
    ) as run:
        assert solved(probe, PAPER_SOLUTION)
        probe.spin(3)
        os.kill(run.children()["dlsq_recorder"], signal.SIGKILL)
        killed_at = time.time()
        assert solved(probe, PAPER_SOLUTION, ["a1"])
        assert run.stop() == 1
    finished = dlsq("report", bag, "--output", tmp_path / "page.html")
    assert finished.out.startswith("Converged")
    assert "cut short" in finished.err
    assert "cut short" in (tmp_path / "page.html").read_text("utf-8")
    with closing(sqlite3.connect(bag / "bag_0.db3")) as database:
        assert (
            database.execute("SELECT max(timestamp) FROM messages").fetchone()[0] / 1e9
            > killed_at - 5
        )


@own_recorder
def test_a_full_disk_stops_the_recorder_and_not_the_agents(probe, tmp_path, analysis):
    import resource

    path = save(paper_document("relay", rate=50), tmp_path)
    with Started(*DLSQ, "run", path, "--record", tmp_path / "bag", domain=probe.domain) as run:
        wait_for((tmp_path / "bag/bag_0.db3").exists)
        resource.prlimit(run.children()["dlsq_recorder"], resource.RLIMIT_FSIZE, (300_000, 300_000))
        wait_for(lambda: "Is the disk full?" in run.stderr)
        assert solved(probe, PAPER_SOLUTION)
        assert run.stop() == 1
        assert "Traceback" not in run.stderr


@pytest.mark.long
def test_plain_subscribers_read_every_topic_of_a_packed_run(probe):
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from std_msgs.msg import Float64MultiArray, String

    with Started(*DLSQ, "run", "four_agents", "--processes", 1, domain=probe.domain):
        assert solved(probe, PAPER_SOLUTION, ["a1"], 1e-3)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        texts = probe.collect(String, "scenario", latched)
        arrays = [
            probe.collect(Float64MultiArray, f"a2/{kind}")
            for kind in ("estimate", "measurement", "disturbance")
        ]
        probe.until(lambda: texts and all(arrays))
    estimate, (stamp, value), (level, _, count, omega, amplitude) = (one[-1].data for one in arrays)
    assert "listens_to: [a1, a4]" in texts[0].data
    np.testing.assert_allclose(estimate[:2], PAPER_SOLUTION, rtol=1e-3)
    assert abs(stamp - time.time()) < 60
    assert abs(value - 20) <= 5
    np.testing.assert_allclose([level, count, omega, amplitude], [20, 1, 1, 5], rtol=1e-2)


@pytest.mark.command
def test_a_terminal_is_left_with_one_clean_table(tmp_path):
    pyte = pytest.importorskip("pyte")

    script = "import pty, sys; pty.spawn(sys.argv[1:])"
    command = (
        *DLSQ,
        "run",
        save(paper_document("relay"), tmp_path),
        "--duration",
        4,
        "--processes",
        1,
    )
    size = {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    with Started(sys.executable, "-c", script, *command, variables=size) as run:
        assert run.process.wait(90) == 0
        assert run.stdout.count("tones (rad/s)") > 5
        screen = pyte.Screen(80, 24)
        pyte.ByteStream(screen).feed(run.raw_stdout)
    shown = "\n".join(screen.display)
    assert shown.startswith("scenario: 4 agents solve for y1, y2 from 4 sensors")
    assert shown.count("tones (rad/s)") == 1


@pytest.mark.command
def test_the_duration_counts_from_when_the_nodes_are_up(tmp_path):
    path = save(paper_document("relay", rate=10), tmp_path)
    with Started(*DLSQ, "run", path, "--duration", 0.1, "--json") as run:
        assert all(agent["ticks"] for agent in run.result()["agents"].values())


@pytest.mark.long
def test_a_steady_monitor_is_quiet(tmp_path):
    path = save(paper_document("relay", rate=10), tmp_path)
    with Started(*DLSQ, "run", path, "--processes", 1) as run:
        wait_for(lambda: "4 ok" in run.stdout)
        printed = run.stdout
        time.sleep(3)
        assert run.stdout == printed
        assert printed[: printed.index("4 ok")].count("\n") <= 10


@pytest.mark.distro
def test_an_overloaded_process_skips_ticks_but_still_reports_and_ends(probe, tmp_path):
    scenario = document(np.ones((12, 1)), np.ones(12), ring(12), "relay", rate=3000)
    nodes = [f"agent:{name}" for name in scenario["agents"]]
    path = params_file(save(scenario, tmp_path))
    command = "-m", "dlsq_ros.nodes", *nodes, "--ros-args", "--params-file", path
    with Started(sys.executable, *command, domain=probe.domain) as host:
        for _ in range(4):
            status = probe.report("a1", timeout=30)
        assert status["missed_ticks"] > status["ticks"]
        assert host.stop() == 0


@pytest.mark.long
@pytest.mark.parametrize("victim", ["root", "inner", "leaf"])
def test_tree_outlives_a_killed_agent(probe, tmp_path, victim):
    rows, levels = np.random.default_rng(0).normal(size=(4, 2)), np.arange(4.0)
    scenario = document(rows, levels, ring(4), "tree", rate=25)
    parents = {
        name: one.solver.router.parent
        for name, one in advance(simulator(scenario), 1).agents.items()
    }
    root = next(name for name, parent in parents.items() if parent is None)
    # On a ring of four, the root's opposite is a leaf, and its parent is one of the other two.
    name = AGENTS[(AGENTS.index(root) + {"root": 0, "inner": 1, "leaf": 2}[victim]) % 4]
    left = lstsq(np.delete(rows, AGENTS.index(name), 0), np.delete(levels, AGENTS.index(name)))
    path = save(scenario, tmp_path)
    # So that each agent has a process of its own under Cyclone too.
    room = "<Discovery><MaxAutoParticipantIndex>30</MaxAutoParticipantIndex></Discovery>"
    with Started(
        *DLSQ, "run", path, domain=probe.domain, variables={"CYCLONEDDS_URI": room}
    ) as run:
        assert solved(probe, lstsq(rows, levels))
        os.kill(run.children()[name], signal.SIGKILL)
        for other in set(AGENTS) - {name}:
            for _ in range(2):  # the first may come in the ticks that the news needs
                status = probe.report(other, lambda one: one["level"] == 1 and one["std_error"])
            np.testing.assert_allclose(status["estimate"], left)


@pytest.mark.parametrize(("chosen", "expected"), [({}, "1"), ({"OPENBLAS_NUM_THREADS": "2"}, "2")])
def test_blas_gets_one_thread_unless_the_user_chose(monkeypatch, chosen, expected):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    with Started(*DLSQ, "run", "four_agents", "--agents", "a1", variables=chosen) as run:
        pid = wait_for(lambda: run.children().get("a1"))
        assert f"OPENBLAS_NUM_THREADS={expected}" in Path(f"/proc/{pid}/environ").read_text()


@pytest.mark.long
def test_the_checkweigher_opens_calmly():
    with Started(*DLSQ, "run", "checkweigher", "--duration", 9, "--processes", 1) as run:
        assert run.process.wait(90) == 0
        assert ("4 ok" in run.stdout, ": error;" in run.stdout) == (True, False)
        assert "[ERROR]" not in run.stderr


def test_a_process_that_is_killed_just_before_the_stop_still_fails_the_run(tmp_path):
    with Started(*DLSQ, "run", save(paper_document("relay"), tmp_path), "--processes", 1) as run:
        wait_for(lambda: "starting:" in run.stdout)
        os.kill(run.children()["dlsq_monitor"], signal.SIGKILL)
        assert run.stop() == 1
        assert "dlsq_monitor" in run.stderr.partition("error: ")[2]


@pytest.mark.distro
def test_no_node_receives_by_shared_memory(probe):
    """A publisher may go on writing to a killed process's, so that its successor is deaf."""
    from std_msgs.msg import Float64MultiArray

    def datagrams_queued(pid):
        links = {str(one.readlink()) for one in Path(f"/proc/{pid}/fd").iterdir()}
        sockets = [line.split() for line in Path("/proc/net/udp").read_text().splitlines()[1:]]
        own = [one for one in sockets if f"socket:[{one[9]}]" in links]
        # RTPS takes odd ports for data, and even ones for discovery.
        return sum(int(one[4].partition(":")[2], 16) for one in own if int(one[1][-4:], 16) % 2)

    driver = probe.node.create_publisher(Float64MultiArray, "/agent/measurement", 10)
    command = node_command("agent", "-p", "rows:=[[1]]", "-p", "solver.method:=relay")
    with Started(*command, domain=probe.domain) as agent:
        probe.until(driver.get_subscription_count)
        probe.report("agent")
        agent.process.send_signal(signal.SIGSTOP)
        os.waitpid(agent.process.pid, os.WUNTRACED)
        for _ in range(40):
            driver.publish(Float64MultiArray(data=[0.0] * 100))
        probe.spin(0.2)
        queued = datagrams_queued(agent.process.pid)
        agent.process.kill()
    assert queued > 40 * 800
