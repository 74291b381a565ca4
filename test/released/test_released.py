"""What a released version wrote or was given keeps working. The files here are never edited."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from dlsq_ros import load_scenario, simulate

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
