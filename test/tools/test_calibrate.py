"""From a rig with no rows to a scenario that weighs."""

import re

import numpy as np
import pytest
import yaml

from dlsq_ros import load_scenario, simulate

from harness.campaign import is_wrong
from harness.networks import ring, save
from harness.rig import DWELL, LOADS, Rig, bare_scenario, weigh_after_calibrating, write_loads
from harness.scoreboard.rigs import CELLS
from harness.strays import bursts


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
    assert np.median(np.abs(trace.estimate - truth)[rested]) < 0.01


@pytest.mark.parametrize(
    ("count", "words"), [(6, "load 3 does not fit"), (5, "one of the loads 1, 2, 3, 4, 5")]
)
def test_a_wrongly_typed_load_is_named(calibrate, tmp_path, count, words):
    typed = LOADS[:count].copy()
    typed[2, 0] = 28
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


def test_a_load_whose_end_is_typed_late_is_named_and_its_longest_rest_used(bench):
    loads = "start,end,mass\n1,9,0\n11,21,2.5\n"
    finished, new = bench(lambda mass, _: 2000 * mass + 9000, [0, 2.5, 7], loads=loads, noise=20)
    assert re.search(r"load 2 changes at about (19.9|20.0) s", finished.err)
    assert new["agents"]["c0"]["rows"] == [[pytest.approx(2000, rel=0.005)]]


TIMES = np.arange(2000) / 20


@pytest.fixture
def bench(dlsq, tmp_path):
    """Calibrates sensors that read `response(y, times)`. Each y rests for 10 s; all are known."""

    def run(response, known, loads=None, noise=0.002, scenario=None, given=None):
        known = np.array(known, float)
        times = TIMES[: 200 * len(known)]
        count = record(tmp_path, times, response(known[(times // 10).astype(int)], times), noise)
        agents = {
            f"c{at}": {
                "listens_to": [f"c{one}" for one in heard],
                "emulate": {"file": "log.csv", "columns": [f"c{at}"]},
            }
            for at, heard in enumerate(ring(count))
        }
        whole = {"unknowns": ["mass"], "solver": "relay", "rate": 20, "agents": agents}
        if given:
            whole["unknowns"] += list(given)
            agents[f"c{count - 1}"]["rows"] = [given]
        path = save(whole, tmp_path)
        path.write_text(scenario or path.read_text())
        masses = known.reshape(len(known), -1)[:, 0]
        lines = (f"{10 * at + 1},{10 * at + 9},{mass}\n" for at, mass in enumerate(masses))
        (tmp_path / "loads.csv").write_text(loads or "start,end,mass\n" + "".join(lines))
        new = tmp_path / "new.yaml"
        finished = dlsq("calibrate", path, "--loads", tmp_path / "loads.csv", "--output", new)
        return finished, yaml.safe_load(new.read_text()) if finished.status == 0 else None

    return run


def record(folder, times, values, noise):
    values = np.random.default_rng(len(times)).normal(values, noise).reshape(len(times), -1)
    header = ",".join(["t (s)", *(f"c{at}" for at in range(values.shape[1]))])
    np.savetxt(folder / "log.csv", np.c_[times, values], "%.9g", ",", header=header, comments="")
    return values.shape[1]


def weigh(folder, response, y, noise=0.002, start=100):
    """The RMS error and the median bar of the mass, and the last message. No tick is wrong."""
    times = TIMES[:400]
    record(folder, times, response(np.array([y] * len(times), float), start + times), noise)
    outcome = simulate(load_scenario(folder / "new.yaml"), trace=True)
    trace, late = outcome.trace, outcome.trace.time > 12
    errors, bars = trace.estimate[late, 0, 0] - np.ravel(y)[0], trace.std_error[late, 0, 0]
    assert (np.abs(errors) < 6 * bars).all()
    return np.sqrt(np.mean(errors**2)), np.median(bars), outcome.agents["c0"].message


def bowed(mass, _):
    return 3 * (mass + 0.04 * mass * (1 - mass / 20))


def platform(y, _):
    return y @ CELLS.T * [0.8, -1.1, 1.3, 1] + [5, -7, 20, 1]


def test_a_curve_is_named_and_widens_the_bar(bench, tmp_path):
    finished, _ = bench(bowed, [0, 4, 11, 20])
    assert "looks curved, by 1.0%" in finished.err
    error, bar, _ = weigh(tmp_path, bowed, 15)
    assert error / 2 < bar < 0.15


def test_a_drifting_zero_is_named_and_the_last_zero_taken(bench, tmp_path):
    def drifting(mass, times):
        return mass + 0.0005 * np.minimum(times, 45)

    assert "drifted by +0.02" in bench(drifting, [0, 0.2, 0.5, 1, 0])[0].err
    assert weigh(tmp_path, drifting, 0.7)[0] < 0.002


def test_a_mistyped_heaviest_load_is_named_and_covered(bench, tmp_path):
    loads = "start,end,mass\n1,9,0\n11,19,1\n21,29,2\n31,39,20.5\n"
    assert "load 4 alone" in bench(lambda mass, _: mass, [0, 1, 2, 20], loads=loads)[0].err
    error, bar, _ = weigh(tmp_path, lambda mass, _: mass, 15)
    assert error < 2.5 * bar


def test_the_bar_grows_beyond_the_known_loads_and_the_agent_says_so(bench, tmp_path):
    bench(lambda mass, _: mass, [0, 0.1, 0.2, 0.5])
    near, far = (weigh(tmp_path, lambda mass, _: mass, mass) for mass in (0.3, 45))
    assert far[1] > 30 * near[1]
    assert (near[2], far[2]) == ("ok", "mass is far beyond the loads that it was calibrated with")


def test_masses_with_no_positions_are_enough_for_a_platform(bench, tmp_path):
    corners = [[10, 3 * x, 2 * y] for x in (-1, 1) for y in (-1, 1)]
    finished, new = bench(platform, [[0, 0, 0], *corners, [20, 0, 0]], noise=0.02)
    assert "added the unknowns position_1, position_2:" in finished.out
    assert (finished.err, new["unknowns"]) == ("", ["mass", "position_1", "position_2"])
    error, bar, _ = weigh(tmp_path, platform, [15, -4, 1], noise=0.02)
    assert (error < 0.002, bar < 0.003) == (True, True)
    again, _ = bench(platform, [[0, 0, 0], *corners], scenario=yaml.dump(new), noise=0.02)
    assert "position_1, position_2:" in again.out


def test_a_platform_calibrated_at_its_centre_answers_and_says_so(bench, tmp_path):
    finished, _ = bench(platform, [[0, 0, 0], [5, 0, 0], [20, 0, 0]], noise=0.02)
    assert "position was not fully calibrated" in finished.err
    assert weigh(tmp_path, platform, [15, -4, 1], noise=0.02)[0] < 0.005


def test_a_dead_cell_is_named(bench):
    finished, new = bench(lambda mass, _: np.outer(mass, [1, 0]), [0, 2, 5])
    assert "c1 (c1) does not answer the loads" in finished.err
    assert new["agents"]["c1"]["rows"] == [[0]]


def heave(times):
    hertz = np.geomspace(0.07, 3, 30)
    return np.sin(np.outer(times, 2 * np.pi * hertz) + 40 * hertz).sum(axis=1) / 10


@pytest.mark.parametrize(
    "disturbance", [heave, lambda times: 18 + times / 15], ids=["heave", "heat"]
)
def test_a_second_sensor_takes_a_disturbance_away(bench, tmp_path, disturbance):
    def response(mass, times):
        return np.c_[4 * mass + 1.5 * disturbance(times) + 7, disturbance(times)]

    finished, new = bench(response, [0, 2, 5, 0], given={"other": 1})
    assert (finished.status, finished.err) == (0, "")
    assert new["agents"]["c0"]["rows"] == [pytest.approx([4, 1.5], rel=0.003)]
    assert new["agents"]["c1"]["rows"] == [{"other": 1}]
    assert weigh(tmp_path, response, 3)[0] < 0.003


def test_an_unknown_that_nothing_tells_is_named(bench):
    scenario = "{unknowns: [mass, heat], agents: {c0: {emulate: {file: log.csv}}}}"
    finished, _ = bench(lambda mass, _: mass, [0, 1], scenario=scenario)
    assert "no column for heat" in finished.refusal


def test_ranges_get_their_offsets_from_known_positions(bench, tmp_path):
    anchors, delays = np.array([[0, 0], [10, 0], [10, 8], [0, 8]]), np.array([0.7, 0.8, 0.6, 0.75])
    measures = [{"range_from": one} for one in anchors.tolist()]
    agent = {"measures": measures, "emulate": {"file": "log.csv"}}
    scenario = {"unknowns": ["x", "y"], "solver": "relay", "rate": 20, "agents": {"c0": agent}}

    def ranges(points, _):
        return np.linalg.norm(points[:, None] - anchors, axis=2) + delays

    loads = "start,end,x,y\n1,9,2,2\n11,19,7,3\n21,29,5,6\n"
    known = [[2, 2], [7, 3], [5, 6]]
    _, new = bench(ranges, known, loads, noise=0.03, scenario=yaml.dump(scenario))
    np.testing.assert_allclose(new["agents"]["c0"]["emulate"]["offset"], -delays, atol=0.01)
    assert weigh(tmp_path, ranges, [3, 5], noise=0.03)[0] < 0.01


def test_comments_and_shared_blocks_survive(bench, tmp_path):
    scenario = """\
# My scale.
unknowns: [mass]   # kg
solver: relay
agents:
  c0:
    # The left cell.
    listens_to: [c1]
    emulate: &log {file: log.csv, columns: [c0]}
  c1:
    listens_to: [c0]
    emulate: {<<: *log, columns: [c1]}  # the right
"""
    finished, new = bench(
        lambda mass, _: np.c_[mass + 3, 2 * mass + 4], [0, 2, 5], scenario=scenario
    )
    assert "could not be kept" not in finished.err
    text = (tmp_path / "new.yaml").read_text()
    assert all(
        words in text for words in ("# My scale.", "# kg", "# The left cell.", "# the right")
    )
    offsets = [agent["emulate"]["offset"][0] for agent in new["agents"].values()]
    assert offsets == pytest.approx([-3, -4], abs=0.01)


@pytest.mark.parametrize(
    "loads",
    [
        "start,end,mass\n1,9,0 kg\n11,19,2.5kg\n",
        "Loads of Monday\n\nStart (s);End (s);Mass [kg];note\n1;9;0;empty\n11;19;2,5;flour\n",
        "start,end,mass\ns,s,kg\n1,9,0\n11,19,2.5\n",
        "start_ms,end_ms,mass_kg\n1000,9000,0\n11000,19000,2.5\n",
        "start\tend\tmass\n0:01\t0:09\t0\n00:00:11\t0:19.0\t2.5\n",
    ],
)
def test_loads_are_read_as_people_type_them(bench, loads):
    _, new = bench(lambda mass, _: 2000 * mass + 9000, [0, 2.5], loads=loads, noise=1)
    assert new["agents"]["c0"]["rows"] == [[pytest.approx(2000, abs=1)]]


@pytest.mark.parametrize(
    ("loads", "words"),
    [
        ("start,end,mass\nabout 1,9,0\n11,19,2\n", "loads.csv:2: column 'start': 'about 1'"),
        (
            "start,end,mass\n1,9,500 g\n11,19,2 kg\n",
            "loads.csv:3: column 'mass': '2 kg' is not in g",
        ),
        ("start,end,mass\n1,9,0\n11,19,2,5\n", "loads.csv:3: 4 cells under 3 headings"),
        ("from,to,mass\n1,9,0\n", "no line has the headings start and end"),
    ],
)
def test_a_bad_cell_of_the_loads_is_named(bench, loads, words):
    assert words in bench(lambda mass, _: mass, [0, 2], loads=loads)[0].refusal


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("seed", range(8))
def test_a_random_platform_is_calibrated_and_vouched_for(tmp_path, seed):
    errors, _ = weigh_after_calibrating(seed, tmp_path)
    assert (np.abs(errors) < 6).all()


def test_another_cells_readings_do_not_enter_the_calibration(dlsq, tmp_path):
    Rig().record(log := tmp_path / "log.csv", LOADS)
    table = np.loadtxt(log, delimiter=",", skiprows=1)
    table[bursts(np.random.default_rng(0), len(table), 0.25, 6), 1] += 900
    np.savetxt(log, table, "%.9g", ",", header="t (s),c0,c1,c2,c3", comments="")
    scenario, loads = (
        save(bare_scenario("log.csv"), tmp_path),
        write_loads(tmp_path / "l.csv", LOADS),
    )
    finished = dlsq("calibrate", scenario, "--loads", loads, "--output", tmp_path / "new.yaml")
    assert (finished.status, "changes at" in finished.err) == (0, False)
    agents = yaml.safe_load((tmp_path / "new.yaml").read_text())["agents"].values()
    np.testing.assert_allclose([one["rows"][0] for one in agents], Rig().rows, atol=0.03)


def test_rows_that_change_are_refused(dlsq, tmp_path):
    scenario = bare_scenario("log.csv")
    scenario["agents"]["c1"] |= {"inputs": {"i": {"column": "c0"}}, "rows": [{"mass": "i"}]}
    options = "--loads", write_loads(tmp_path / "l.csv", LOADS), "--output", tmp_path / "new.yaml"
    assert "fits fixed rows" in dlsq("calibrate", save(scenario, tmp_path), *options).refusal


def test_an_emulated_rig_still_loads_with_its_added_positions_and_calibrates_again(dlsq, tmp_path):
    cell = {"rows": [[4.9]], "emulate": {"noise": 0.02, "rate": 25}}
    truth = {"steps": [[0, 0], [5, 4], [10, 9]]}
    path = save({"unknowns": ["mass"], "truth": truth, "agents": {"a": cell, "b": cell}}, tmp_path)
    (loads := tmp_path / "loads.csv").write_text("start,end,mass\n1,4,0\n6,9,4\n11,14,9\n")
    for output in tmp_path / "once.yaml", tmp_path / "twice.yaml":
        assert dlsq("calibrate", path, "--loads", loads, "--output", output).status == 0
        assert load_scenario(path := output).unknown_names() == ("mass", "position_1")
