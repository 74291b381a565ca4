"""The launch files, through the real `ros2 launch`."""

import shutil
from importlib.util import find_spec

import numpy as np
import pytest

from harness.live import Started
from harness.networks import PAPER_SOLUTION, paper_document, save

pytestmark = pytest.mark.ros


@pytest.fixture
def launch(probe):
    # The checkout's own launch/ folder imports as an empty package, so ask for launch_ros.
    if not (find_spec("launch_ros") and shutil.which("ros2")):
        pytest.skip("launch_ros and ros2 are not installed; pip has neither")
    from ament_index_python import get_packages_with_prefixes

    if "dlsq_ros" not in get_packages_with_prefixes():
        pytest.skip("dlsq_ros is not in a sourced colcon workspace")
    return lambda *words: Started("ros2", "launch", "dlsq_ros", *words, domain=probe.domain)


def test_four_agents(probe, launch):
    """With the paper's own solver and identifier."""
    with launch("four_agents.launch.py", "namespace:=rig") as run:
        status = probe.report(
            "rig/a4", lambda one: one["level"] == 0 and max(one["std_error"]) < 0.02
        )
        assert run.stop() == 0
        assert "(primal_dual, gradient)" in run.stdout
        started = run.stdout.count("process started")
        assert run.stdout.count("process has finished cleanly") == started > 1
    np.testing.assert_allclose(status["estimate"], PAPER_SOLUTION, rtol=1e-3)


def test_two_shares_of_one_network(probe, launch, tmp_path):
    scenario = f"scenario:={save(paper_document(), tmp_path)}"
    with (
        launch("network.launch.py", scenario, "agents:=a1,a2", "processes:=1"),
        launch("network.launch.py", scenario, "agents:=a3,a4"),
    ):
        status = probe.report("a1", lambda one: one["level"] == 0)
    np.testing.assert_allclose(status["estimate"], PAPER_SOLUTION, rtol=1e-3)


def test_a_bad_argument_starts_nothing(launch):
    with launch("four_agents.launch.py", "solver:=rely") as run:
        assert run.process.wait(60) != 0
        assert "did you mean 'relay'" in run.stdout
        assert "process started" not in run.stdout
