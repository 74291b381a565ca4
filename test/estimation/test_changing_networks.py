"""Agents whose rows change, in the simulator: alone, together, and beside fixed rows."""

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from dlsq_ros import load_scenario, simulate

from harness import fits, wrists
from harness.networks import ROOT, save


def shipped(name):
    return yaml.safe_load((ROOT / f"config/{name}.yaml").read_text("utf-8"))


def misses(trace, truth):
    """In standard errors, (T, N, m); NaN without a bar."""
    return np.abs(trace.estimate - truth) / trace.std_error


def battery(folder, made, **top):
    table = np.c_[made.times, made.readings, -made.rows[:, 0, 0]]
    np.savetxt(folder / "log.csv", table, "%.10g", ",", header="t (s),volts,amps", comments="")
    pack = {
        "inputs": {"i": {"column": "amps"}},
        "rows": [{"resistance": "-i", "ocv": 1}],
        "emulate": {"file": "log.csv", "columns": ["volts"]},
    }
    return {"rate": 20, "unknowns": ["resistance", "ocv"], "agents": {"pack": pack}, **top}


@pytest.mark.parametrize(
    ("solver", "loss"),
    [
        ("tree", 0.3),
        pytest.param("relay", 0.3, marks=pytest.mark.long),
        pytest.param("tree", 0.0, marks=pytest.mark.long),
    ],
)
def test_robots_find_a_field_that_none_could_alone(tmp_path, solver, loss):
    document = shipped("field_survey") | {"solver": solver, "faults": {"loss": loss}}
    trace = simulate(load_scenario(save(document, tmp_path)), 22, trace=True).trace
    off = misses(trace, document["truth"]["steps"][0][1:])
    assert np.nanmax(off) < 6
    assert np.isfinite(off[trace.time > 10]).all()
    assert trace.std_error[-1].max() < 0.05


def test_it_says_what_the_motion_does_not_determine(tmp_path):
    document = shipped("wrist_payload")
    document["agents"]["wrist"]["inputs"]["p"]["emulate"] = {"yaw": "sin(t)"}
    report = simulate(load_scenario(save(document, tmp_path)), 4).agents["wrist"]
    assert (report.status, report.std_error) == ("warn", None)
    assert "the motion so far does not determine mass, moment_x" in report.message


@pytest.mark.parametrize("solver", ["relay", "tree"])
def test_a_fixed_row_determines_what_the_motion_does_not(tmp_path, solver):
    steady = {"i": {"field": "current", "emulate": 5}}
    agents = {
        "pack": {
            "sensor": {"topic": "/pack", "fields": ["voltage"]},
            "inputs": steady,
            "rows": [{"resistance": "-i", "ocv": 1}],
            "emulate": {"noise": 0.01},
        },
        "spare": {"rows": [{"ocv": 1}], "emulate": {"noise": 0.01}},
    }
    document = {"solver": solver, "rate": 20, "unknowns": ["resistance", "ocv"], "agents": agents}
    document["truth"] = {"steps": [[0, 0.04, 25]]}
    trace = simulate(load_scenario(save(document, tmp_path)), 12, trace=True).trace
    assert np.nanmax(misses(trace, [0.04, 25])) < 6
    assert (trace.status[-1] == "ok").all()
    assert trace.std_error[-1, :, 0].max() < 1e-3


def test_a_reading_that_freezes_is_left_out_until_it_moves_again(tmp_path):
    made = fits.battery(np.random.default_rng(0), seconds=30)
    frozen = (made.times > 12) & (made.times < 22)
    made.readings[frozen] = made.readings[frozen][0]
    path = save(battery(tmp_path, made), tmp_path)
    trace = simulate(load_scenario(path), trace=True).trace
    assert np.nanmax(misses(trace, made.truth[0])) < 6
    assert trace.status[-1, 0] == "ok"
    assert "frozen" in simulate(load_scenario(path), 20).agents["pack"].message


@pytest.mark.parametrize("dead", [[0], [0, 1, 2, 3, 4, 5]], ids=["one axis", "all"])
def test_a_reading_that_was_dead_from_the_start_is_no_load_of_zero(tmp_path, dead):
    random = np.random.default_rng(0)
    times = np.arange(400) / 50
    turns = Rotation.from_rotvec(fits.stop_and_go(random, times, -1, 1, size=3))
    truth = np.r_[1.5, 0.03, -0.02, 0.1, np.ones(6)]
    wrench = random.normal(fits.wrist_rows(turns.inv().apply([0, 0, 1])) @ truth, 0.02)
    wrench[:, dead] = 0
    path = wrists.played(wrists.Recording(times, wrench, times, turns.as_quat()), tmp_path)
    outcome = simulate(load_scenario(path), trace=True)
    assert not (misses(outcome.trace, truth)[:, 0, 0] > 6).any()
    assert "frozen" in outcome.agents["wrist"].message
