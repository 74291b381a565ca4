"""A wrist's recording, published in real time over DDS, gives what the simulator gives."""

import numpy as np
import pytest

from dlsq_ros import load_scenario, simulate

from harness import arm, wrists
from harness.live import DLSQ, Started, seconds_of
from harness.networks import save

pytestmark = pytest.mark.ros


def run_live(probe, recording, folder):
    """The last mass with a bar, that bar, and the times and forces on the residual topic."""
    from geometry_msgs.msg import WrenchStamped
    from sensor_msgs.msg import JointState

    path = save(wrists.scenario(topic=wrists.POSE), folder)
    player = wrists.Player(probe)
    solutions = probe.collect(JointState, "/wrist/solution", 1000)
    contacts = probe.collect(WrenchStamped, wrists.CONTACT, 5000)
    with Started(*DLSQ, "run", path, domain=probe.domain):
        probe.until(player.is_heard)
        probe.report("wrist")
        start = player.play(recording)
        probe.report("wrist", lambda one: "no samples" in one["message"])
    last = [one for one in solutions if len(one.effort) and np.isfinite(one.effort[0])][-1]
    times = np.array([seconds_of(one) - start for one in contacts])
    forces = np.array([[getattr(one.wrench.force, axis) for axis in "xyz"] for one in contacts])
    return np.array(last.position), np.array(last.effort), times, forces


def assert_as_simulated(estimate, errors, recording, folder):
    simulated = simulate(load_scenario(wrists.played(recording, folder))).agents["wrist"]
    assert (np.abs(estimate - simulated.estimate) < errors).all()
    assert errors[0] == pytest.approx(simulated.std_error[0], rel=0.5)


def test_a_real_arm(probe, data, tmp_path):
    recording = wrists.public(data / "arms/arm_turn")
    estimate, errors, _, _ = run_live(probe, recording, tmp_path)
    assert_as_simulated(estimate, errors, recording, tmp_path)
    assert abs(estimate[0] - 0.9323) < 2 * errors[0] < 0.2


def test_an_arm_in_mujoco_that_is_pushed(probe, tmp_path):
    pytest.importorskip("mujoco", reason="the 'physics' extra is not installed")
    run = arm.run(seconds=12.9, move=1, rest=1.5, rate=125, push=(10, 10.4, (0, 2, 0)))
    estimate, errors, times, forces = run_live(probe, run, tmp_path)
    assert_as_simulated(estimate, errors, run, tmp_path)
    assert estimate[0] == pytest.approx(arm.MASS, rel=0.005)
    pushed = (times > 10) & (times < 10.4)
    assert np.median(np.linalg.norm(forces[pushed], axis=1)) == pytest.approx(2, abs=0.3)
