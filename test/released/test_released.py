"""What a released version wrote or was given keeps working. The files here are never edited."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from dlsq_ros import load_scenario, simulate
from dlsq_ros.scenario.parameters import nodes as parameters
from dlsq_ros.scenario.parameters.forms import as_entry

from harness.live import DLSQ, Started
from harness.networks import PAPER_SOLUTION

HERE = Path(__file__).parent


def test_a_scenario_of_format_1():
    outcome = simulate(load_scenario(HERE / "format_1.yaml"), 30)
    np.testing.assert_allclose(outcome.reference, np.linalg.solve([[1, 2], [3, -1]], [5, 1]))
    assert outcome.error < 1e-2


def test_the_keys_of_0_2():
    outcome = simulate(load_scenario(HERE / "format_1_of_0.2.yaml"), 10.05)
    assert outcome.reference == pytest.approx((4, 2))
    assert outcome.error < 0.03


def test_a_bag_of_layout_1_opens_whole(dlsq, tmp_path, analysis):
    bag = shutil.copy(HERE / "bag_1.db3.zstd", tmp_path)
    finished = dlsq(
        "report", bag, "--output", tmp_path / "page.html", "--csv", tmp_path / "all.csv"
    )
    assert (finished.status, finished.err) == (0, "")
    assert "Converged. y1 = 22.33174; y2 = 65.85274" in finished.out
    lines = (tmp_path / "all.csv").read_text().splitlines()[1:]
    quantities = {line.split(",")[2] for line in lines}
    assert quantities == {"estimate", "measurement", "level", "omega", "amplitude", "status"}


@pytest.mark.long
@pytest.mark.ros
def test_nodes_converge_from_the_params_file_of_0_1(probe):
    nodes = [f"{kind}a{at}" for kind in ("agent:", "emulator:dlsq_emulator_") for at in range(1, 5)]
    arguments = "--ros-args", "--params-file", HERE / "params_1.yaml"
    with Started(sys.executable, "-m", "dlsq_ros.nodes", *nodes, *arguments, domain=probe.domain):
        status = probe.report("a4", lambda one: one["level"] == 0)
    assert (np.abs(status["estimate"] - PAPER_SOLUTION) < 6 * np.array(status["std_error"])).all()
    np.testing.assert_allclose(status["estimate"], PAPER_SOLUTION, rtol=1e-2)


@pytest.mark.ros
def test_the_topics_and_services_of_0_2(probe):
    array = "std_msgs/msg/Float64MultiArray"
    expected = {f"/cell/{kind}": [array] for kind in ("measurement", "estimate", "disturbance")}
    expected |= {
        "/cell/solution": ["sensor_msgs/msg/JointState"],
        "/tag/pose": ["geometry_msgs/msg/PoseWithCovarianceStamped"],
        "/truth": [array],
        "/scenario": ["std_msgs/msg/String"],
        "/cell/tare": ["std_srvs/srv/Trigger"],
        "/cell/reset": ["std_srvs/srv/Trigger"],
    }

    def offered():
        found = probe.node.get_topic_names_and_types() + probe.node.get_service_names_and_types()
        return {name: types for name, types in found if name in expected}

    with Started(*DLSQ, "run", HERE / "format_1_of_0.2.yaml", "--emulate", domain=probe.domain):
        assert probe.until(lambda: offered() == expected)
        assert probe.report("anchor", lambda one: one["level"] == 0)["rate"]


@pytest.mark.long
def test_a_bag_of_0_2_opens_whole_and_replays(dlsq, tmp_path, analysis):
    bag = shutil.copy(HERE / "bag_of_0.2.db3.zstd", tmp_path)
    finished = dlsq("report", bag, "--output", tmp_path / "page.html")
    assert (finished.status, finished.err, finished.out[:8]) == (0, "", "Tracking")
    report = simulate(load_scenario("tag_tracking"), bag=bag).agents["south_west"]
    assert report.estimate == pytest.approx((5, 1.5), abs=0.1)


@pytest.mark.ros
def test_a_node_starts_from_the_params_file_of_0_2(probe):
    arguments = "agent:anchor", "--ros-args", "--params-file", HERE / "params_of_0.2.yaml"
    with Started(sys.executable, "-m", "dlsq_ros.nodes", *arguments, domain=probe.domain):
        assert probe.report("anchor", lambda one: one["ticks"] > 10)["channels"]


def test_the_keys_of_0_3_and_its_loads_file(dlsq, tmp_path):
    outcome = simulate(load_scenario(HERE / "format_1_of_0.3.yaml"), 7.9)
    assert outcome.agents["left"].estimate == pytest.approx([4], abs=0.02)
    options = "--loads", HERE / "loads_1.csv", "--output", tmp_path / "new.yaml"
    assert dlsq("calibrate", HERE / "format_1_of_0.3.yaml", *options).status == 0


def test_a_calibrated_scenario_of_0_4_keeps_its_rows_and_its_error():
    document = yaml.safe_load((HERE / "calibrated_of_0.4.yaml").read_text())
    for agent in document["agents"].values():
        agent["emulate"] = {"value": [6 * agent["rows"][0][0]], "noise": 1e-4}
    calibrated = simulate(load_scenario(document), 6).agents["left"]
    del document["calibrated"]
    plain = simulate(load_scenario(document), 6).agents["left"]
    assert (calibrated.status, calibrated.estimate[0]) == ("ok", pytest.approx(6, abs=1e-3))
    added = (6 * 4.7691e-05 - 0.00020666) ** 2 + 0.00017559**2
    assert calibrated.std_error[0] ** 2 - plain.std_error[0] ** 2 == pytest.approx(added, rel=0.05)


def test_a_bag_of_0_4_keeps_its_tare_and_the_solver_that_was_the_default(dlsq, tmp_path, analysis):
    bag = shutil.copy(HERE / "bag_of_0.4.db3.zstd", tmp_path)
    outcome = simulate(load_scenario(HERE / "scenario_of_bag_of_0.4.yaml"), bag=bag, trace=True)
    assert outcome.trace.estimate[28, 0, 0] == pytest.approx(5, abs=0.02)
    assert outcome.agents["b"].estimate == pytest.approx([0], abs=0.02)
    assert dlsq("report", bag, "--output", tmp_path / "page.html").status == 0
    assert "primal_dual" in (tmp_path / "page.html").read_text("utf-8")


def test_the_emulated_rows_of_a_params_file_of_0_4_may_still_disagree():
    nodes = yaml.safe_load((HERE / "params_of_0.4.yaml").read_text())
    for name in ("a", "b"):
        root = as_entry(nodes[f"/**/{name}"]["ros__parameters"], name, parameters.AGENT)
        assert parameters.read_agent(root, name).member.settings.expect_misfit


def test_a_trace_has_the_layout_of_0_4_and_may_replace_one(dlsq, tmp_path):
    trace = Path(shutil.copy(HERE / "trace_of_0.4.csv", tmp_path))
    options = "--duration", 0.3, "--trace", trace
    assert dlsq("simulate", HERE / "scenario_of_bag_of_0.4.yaml", *options).status == 0
    old, new = (one.read_bytes().split(b"\r\n") for one in (HERE / trace.name, trace))
    assert new[0] == old[0]
    assert [line.split(b",")[1:2] for line in new] == [line.split(b",")[1:2] for line in old]
    assert new != old
