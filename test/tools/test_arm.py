"""The shipped wrist against an arm in MuJoCo, and against a real one."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from dlsq_ros import load_scenario, simulate

from harness import arm, fits, wrists
from harness.networks import save


@pytest.fixture
def physics():
    pytest.importorskip("mujoco", reason="the 'physics' extra is not installed")


def contact_forces(run, trace):
    """Its size at each sample, (n,), from the estimate that stood before that sample."""
    up = Slerp(run.turn_times, Rotation.from_quat(run.turns))(run.times).inv().apply([0, 0, 1])
    estimates = trace.estimate[np.maximum(trace.time.searchsorted(run.times) - 1, 0), 0]
    explained = np.einsum("nrm,nm->nr", fits.wrist_rows(up), estimates)
    return np.linalg.norm((run.wrench - explained)[:, :3], axis=1)


@pytest.mark.usefixtures("physics", "analysis")
def test_a_bag_with_tf_gives_the_tool_and_the_push(tmp_path):
    run = arm.run(seconds=18, move=1.5, rate=125, push=(16.8, 17.6, (2, 0, 0)))
    scenario = load_scenario(save(wrists.scenario(), tmp_path))
    bag = wrists.bag(run, tmp_path / "arm")
    outcome = simulate(scenario, bag=bag, trace=True)

    mass, *moments = outcome.agents["wrist"].estimate[:4]
    assert mass == pytest.approx(arm.MASS, rel=0.005)
    assert np.linalg.norm(np.divide(moments, mass) - arm.CENTRE) < 0.002
    later = outcome.trace.time > 6
    assert (np.abs(outcome.trace.estimate - arm.TRUTH) < 6 * outcome.trace.std_error)[later].all()

    sizes = contact_forces(run, outcome.trace)
    at_rest = run.is_resting & ~run.is_pushed & (run.times > 10)
    assert np.sqrt(np.mean(sizes[at_rest] ** 2)) < 0.05 * 9.81 * arm.MASS
    assert np.median(sizes[run.is_pushed]) == pytest.approx(2, abs=0.2)


@pytest.mark.usefixtures("physics")
@pytest.mark.sweep(every=6)
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("move", [0.7, 0.35, 1.5])
def test_the_bar_covers_the_tool_of_an_arm_that_never_rests(tmp_path, move, seed):
    """Its accelerations, of up to several g, are not in the rows."""
    run = arm.run(seed, seconds=20, move=move, rest=0.01, rate=125)
    trace = simulate(load_scenario(wrists.played(run, tmp_path)), trace=True).trace
    off = (np.abs(trace.estimate - arm.TRUTH) / trace.std_error)[:, 0]
    assert np.isfinite(off[trace.time > 10]).all()
    assert np.nanmax(off) < 6
    assert np.mean(off[trace.time > 10, :4] < 2) > 0.85
    assert trace.std_error[-1, 0, 0] < 0.3 * arm.MASS / move


@pytest.mark.usefixtures("physics")
@pytest.mark.long
@pytest.mark.parametrize(("move", "rest"), [(3, 1.5), (2, 1), (0.8, 1)])
def test_an_arm_that_mostly_moves_is_weighed_by_its_rests(tmp_path, move, rest):
    run = arm.run(seconds=30, move=move, rest=rest, rate=125)
    report = simulate(load_scenario(wrists.played(run, tmp_path))).agents["wrist"]
    assert report.estimate[0] == pytest.approx(arm.MASS, rel=0.002)


@pytest.mark.parametrize("name", ["arm_turn", "arm_contact"])
def test_the_bar_covers_the_mass_on_a_real_arm(tmp_path, data, name):
    folder = data / "arms" / name
    known = json.loads((folder / "ref.json").read_text())
    path = wrists.played(wrists.public(folder), tmp_path)
    trace = simulate(load_scenario(path), trace=True).trace
    scored = trace.time > known["scored_from"]
    errors = trace.std_error[scored, 0, 0]
    assert (np.abs(trace.estimate[scored, 0, 0] - known["mass"]) < 3 * errors).all()
