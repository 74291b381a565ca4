"""From a rig with no rows to a scenario that weighs."""

import numpy as np
import pytest
import yaml

from dlsq_ros import load_scenario, simulate

from harness.campaign import is_wrong
from harness.networks import save
from harness.rig import DWELL, LOADS, Rig, bare_scenario, write_loads


@pytest.fixture
def calibrate(dlsq, tmp_path):
    def run(loads, typed=None, output="new.yaml"):
        Rig().record(tmp_path / "log.csv", loads)
        scenario = save(bare_scenario("log.csv"), tmp_path)
        table = write_loads(tmp_path / "loads.csv", loads if typed is None else typed)
        return dlsq("calibrate", scenario, "--loads", table, "--output", tmp_path / output)

    return run


def test_new_loads_are_weighed_within_their_error_bars(calibrate, tmp_path):
    (tmp_path / "out").mkdir()
    finished = calibrate(LOADS[:5], output="out/new.yaml")
    assert (finished.status, finished.err, finished.out.count("load ")) == (0, "", 5)
    agents = yaml.safe_load((tmp_path / "out/new.yaml").read_text())["agents"].values()
    np.testing.assert_allclose([one["rows"][0] for one in agents], Rig().rows, atol=0.03)
    offsets = [one["emulate"]["offset"][0] for one in agents]
    np.testing.assert_allclose(offsets, -Rig().offsets, atol=0.1)
    new = np.array([[15, 2, 1], [5, -1, 0.5], [25, 1, 3]])
    Rig().record(tmp_path / "log.csv", new)
    trace = simulate(load_scenario(tmp_path / "out/new.yaml"), 3 * DWELL, trace=True).trace
    rested, truth = trace.time % DWELL > 5, new[(trace.time // DWELL).astype(int), None]
    assert np.isfinite(trace.std_error[rested]).all()
    assert not is_wrong(trace, truth, 0)[rested].any()
    assert np.abs(trace.estimate - truth)[rested].max() < 0.05


@pytest.mark.parametrize(
    ("count", "words"), [(6, "load 3 does not fit"), (5, "one of the loads 1, 2, 3, 4, 5")]
)
def test_a_wrongly_typed_load_is_named(calibrate, tmp_path, count, words):
    typed = LOADS[:count].copy()
    typed[2, 0] = 22
    assert words in calibrate(LOADS[:count], typed).refusal
    assert not (tmp_path / "new.yaml").exists()


def test_too_few_loads_write_nothing_and_say_which_to_add(calibrate, tmp_path):
    assert "another moment_y" in calibrate(LOADS[:3]).refusal
    assert not (tmp_path / "new.yaml").exists()


@pytest.mark.parametrize("output", ["scenario.yaml", "loads.csv", "log.csv"])
def test_no_input_is_overwritten(calibrate, output):
    assert "would be overwritten" in calibrate(LOADS[:5], output=output).refusal


def test_one_real_sensor_from_a_bag(dlsq, tmp_path, analysis):
    from harness.bags import message, write_bag

    times = np.arange(1, 400) / 50
    counts = np.random.default_rng(0).normal(1000 + 400 * (times > 4) + 30 * np.sin(20 * times))
    kind = "sensor_msgs/msg/Temperature"
    messages = [
        (time, "/cell", message(kind, time, temperature=value))
        for time, value in zip(times, counts, strict=True)
    ]
    sensor = {"topic": "/cell", "fields": ["temperature"], "scale": 0.5, "offset": 7}
    scenario = save({"unknowns": ["kg"], "agents": {"no": {"sensor": sensor}}}, tmp_path)
    (tmp_path / "loads.csv").write_text("Start;End;KG\n0;3,5;0\n4,5;7,9;2\n")
    bag, new = write_bag(tmp_path / "bag", messages), tmp_path / "new.yaml"
    finished = dlsq(
        "calibrate", scenario, "--loads", tmp_path / "loads.csv", "--output", new, "--bag", bag
    )
    assert "no load is spare" in finished.err
    report = simulate(load_scenario(new), bag=bag).agents["no"]
    assert report.estimate == pytest.approx([2], abs=0.005)


def test_times_that_span_two_loads_are_named(calibrate, dlsq, tmp_path):
    assert calibrate(LOADS).status == 0
    table = tmp_path / "loads.csv"
    table.write_text(table.read_text().replace("6.5,11.5", "8,14").replace("12.5,", "14,"))
    options = "--loads", table, "--output", tmp_path / "late.yaml"
    refusal = dlsq("calibrate", tmp_path / "scenario.yaml", *options).refusal
    assert "load 2 changes at about 12.0 s" in refusal
