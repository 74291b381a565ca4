"""Several sensors on one machine, against adding them up and averaging."""

import numpy as np
import pytest

from dlsq_ros import load_scenario, simulate

from harness.campaign import is_wrong, judge_rig
from harness.networks import PAPER_SOLUTION, document, lstsq, played, ring, save
from harness.scoreboard import rigs, scoring

EXACT = ["relay", "tree"]
EVERY = [*EXACT, "primal_dual"]


def made(kind, seconds):
    return scoring.first_seconds(kind(np.random.default_rng(11)), seconds)


@pytest.mark.parametrize(
    "options",
    [
        {"solver": "relay"},
        {"solver": "tree"},
        {"one_agent": True},
        {"solver": "relay", "clocks": [0, 7200.013, -40_000.3, 1.7e9]},
        {"solver": "tree", "clocks": [0, 7200.013, -40_000.3, 1.7e9]},
        {"solver": "relay", "faults": {"loss": 0.3, "delay": 0.05}},
        {"solver": "tree", "faults": {"loss": 0.3, "delay": 0.05}},
    ],
    ids=str,
)
def test_a_sway_cancels_between_the_cells(options):
    score = scoring.score(made(rigs.person, 14), **options)
    assert score.error < 2
    assert score.width < 8
    assert (score.vouched > 0.97, score.wrong) == (True, 0)


def test_sensors_may_differ_in_rate():
    rig = scoring.first_seconds(rigs.person(np.random.default_rng(3), rate=200), 14)
    for column, every in zip(rig.z.T, (1, 2, 4, 5), strict=True):
        column[np.arange(len(column)) % every > 0] = np.nan
    score = scoring.score(rig)
    assert (score.error < 3, score.wrong) == (True, 0)


@pytest.mark.long
@pytest.mark.parametrize("solver", EXACT)
def test_tones_of_each_sensors_own_are_still_removed_at_each_sensor(solver):
    assert scoring.score(made(rigs.own_tones, 30), solver=solver).error < 0.5


@pytest.mark.parametrize("solver", EXACT)
def test_a_sensor_that_is_late_and_does_not_say_so_widens_the_bar(solver):
    times = np.arange(700) / 50
    y = np.column_stack([20 + 0 * times, times, 0 * times])  # a load that travels
    z = np.random.default_rng(0).normal(y @ rigs.CELLS.T, 0.003)
    rig = rigs.Rig(times, z, rigs.CELLS, y[:, 0])
    score = scoring.score(rig, solver=solver, delays=[0, 0, 0.04, 0])
    assert (score.vouched, score.wrong) == (1, 0)


@pytest.mark.parametrize("solver", EVERY)
def test_the_bar_holds_when_all_sensors_err_alike(solver, tmp_path):
    """With a rejector that is made for one sensor, so that no solution is filtered."""
    times = np.arange(250) / 50
    shake = np.random.default_rng(0).normal(5, 0.1, len(times))
    scenario = document(np.ones((36, 1)), np.zeros(36), ring(3), solver, rate=50)
    for agent in scenario["agents"].values():
        agent["emulate"] = played(tmp_path, times, np.tile(shake, (12, 1)).T)
    trace = simulate(load_scenario(scenario), trace=True).trace
    late = trace.time > 2
    assert np.isfinite(trace.std_error[late]).mean() > 0.9
    assert np.nanmedian(trace.std_error[late]) > 0.07  # 0.017 if they were independent


@pytest.mark.parametrize("solver", EVERY)
@pytest.mark.parametrize("dead", ["a1", "a2", "a3"])
def test_a_bar_reaches_the_solution_of_all_rows_while_one_is_left_out(solver, dead):
    random = np.random.default_rng(1)
    angles = np.arange(8) * np.pi / 8
    rows, levels = np.c_[np.cos(angles), np.sin(angles)], random.normal(0, 5, 8)
    restarted = "a5"  # it has never heard the dead one
    events = [{"at": 5, "stop": dead}, {"at": 7, "stop": restarted}, {"at": 7, "start": restarted}]
    scenario = document(rows, levels, ring(8), solver, events=events)
    trace = simulate(load_scenario(scenario), 13, trace=True).trace
    assert not is_wrong(trace, lstsq(rows, levels), 1e-7).any()
    assert np.isfinite(trace.std_error[-1]).all(axis=1).sum() == 7
    assert np.nanmax(np.abs(trace.estimate[-1] - lstsq(rows, levels))) > 0.01


def test_no_bar_of_four_agents_misses_the_solution_of_all_four_rows():
    trace = simulate(load_scenario("four_agents"), 18, trace=True).trace
    assert not is_wrong(trace, PAPER_SOLUTION, 1e-7).any()
    assert (trace.status[trace.time >= 15] == "ok").all()


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("solver", EVERY)
def test_a_slice_of_the_rigs_campaign_finds_nobody_wrong(solver, seed):
    tally = judge_rig(solver, seed, duration=14)
    assert (tally.wrong, tally.judged > tally.ticks / 5) == (0, True)


@pytest.mark.parametrize(
    ("solver", "count", "words"),
    [
        ("relay", 4, "and of the solution of their samples"),
        ("relay", 40, "at most 32 rows"),
        ("tree", 40, "and of the solution of their samples"),
        ("primal_dual", 4, "of each sensor alone"),
    ],
)
def test_check_says_what_is_filtered(dlsq, tmp_path, solver, count, words):
    rows = np.ones((count, 1))
    scenario = document(rows, rows[:, 0], ring(4), solver, rejection="spectral")
    assert words in dlsq("check", save(scenario, tmp_path)).out


def test_plates_under_a_walker_give_a_sharp_weight_though_each_comes_to_rest(data):
    score = scoring.score(scoring.recorded(data / "rigs/treadmill"), expect_misfit=True)
    assert (score.vouched, score.wrong) == (1, 0)
    assert score.width < 3
