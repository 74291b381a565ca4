"""Rows that disagree or are missing: the bar covers the true y, under every solver."""

import numpy as np
import pytest

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.agent.methods import SOLVERS

from harness.campaign import is_wrong
from harness.networks import (
    PAPER_SOLUTION,
    advance,
    document,
    paper_document,
    played,
    random_digraph,
    ring,
    simulator,
)
from harness.scoreboard.rigs import CELLS

every_solver = pytest.mark.parametrize("solver", SOLVERS)
exact_solvers = pytest.mark.parametrize("solver", ["relay", "tree"])

TIMES = np.arange(250) / 25
LOAD = np.array([40.0, 3.0, -2.0])


def noisy(levels, noise=0.02):
    return np.random.default_rng(0).normal(levels, noise, (len(TIMES), np.shape(levels)[-1]))


def loaded_at(second, before=0.5):
    return np.where(TIMES[:, None] < second, before * LOAD, LOAD)


def run(folder, rows, readings, solver, sigma=None, **top):
    """Each row is an agent on a ring. NaN is a sample that was not taken."""
    top = {"rate": 50, "rejection": {"window": 6}, **top}
    scenario = document(rows, np.zeros(len(rows)), ring(len(rows)), solver, **top)
    for agent, column in zip(scenario["agents"].values(), readings.T, strict=True):
        taken = np.isfinite(column)
        agent["emulate"] = played(folder, TIMES[taken], column[taken])
        if sigma:
            agent["sigma"] = sigma
    return simulate(load_scenario(scenario), TIMES[-1], trace=True)


def assert_covers(outcome, y, judged):
    """With a bar nearly always, at every tick that `judged` picks by its time."""
    trace = outcome.trace
    truth = y[np.minimum(np.searchsorted(TIMES, trace.time), len(y) - 1), None] if y.ndim > 1 else y
    assert not is_wrong(trace, truth, 0)[judged(trace.time)].any()
    assert np.isfinite(trace.std_error[judged(trace.time)]).mean() > 0.8


def named(outcome):
    messages = " ".join(agent.message for agent in outcome.agents.values())
    return {name for name in outcome.agents if name in messages}


@every_solver
@pytest.mark.parametrize("sigma", [None, pytest.param(0.05, marks=pytest.mark.long), "auto"])
def test_a_cell_that_reads_zero_from_the_start_is_named(solver, sigma, tmp_path):
    if sigma == "auto" and solver == "primal_dual":
        sigma = 0.5  # it takes no `auto`
    y = loaded_at(5)
    readings = noisy(y @ CELLS.T) * [1, 1, 0, 1]
    outcome = run(tmp_path, CELLS, readings, solver, sigma)
    assert_covers(outcome, y, lambda time: (time > 3) & (abs(time - 5.2) > 0.4))
    assert {agent.status for agent in outcome.agents.values()} == {"warn"}
    assert named(outcome) == {"a3"}
    if solver != "primal_dual":  # the others have moved, so it is left out
        assert outcome.agents["a1"].estimate == pytest.approx(LOAD, abs=0.05)


@every_solver
def test_a_sensor_in_another_unit_is_named_though_the_others_differ_a_little(solver, tmp_path):
    outcome = run(tmp_path, np.ones((4, 1)), noisy([9.83, 9.78, 9.80, 1.0]), solver)
    assert_covers(outcome, np.array([9.81]), lambda time: time > 3)
    assert named(outcome) == {"a4"}


@every_solver
def test_one_row_of_eight_that_does_not_fit_its_sigma_is_named(solver):
    rows, y = np.random.default_rng(0).normal(size=(8, 3)), np.array([1.0, 2, 3])
    scenario = document(rows, rows @ y + 2 * np.eye(8)[4], ring(8), solver, expect_misfit=False)
    for agent in scenario["agents"].values():
        agent["sigma"] = [0.1]
    for report in (
        advance(simulator(scenario), 2.5 if solver == "primal_dual" else 1).reports().values()
    ):
        assert report.status == "warn"
        assert report.message.startswith("a5 (row 1) does not fit the other sensors:")
        assert (np.abs(report.estimate - y) < 2.1 * np.array(report.std_error)).all()


@every_solver
def test_one_spare_row_covers_a_fading_cell_and_blames_nobody(solver, tmp_path):
    gains = np.ones((len(TIMES), 4))
    gains[:, 1] = np.interp(TIMES, [3, 8], [1, 0])
    outcome = run(tmp_path, CELLS, noisy(gains * (CELLS @ LOAD)), solver)
    assert_covers(outcome, LOAD, lambda time: time > 3.3)
    assert named(outcome) == set()
    for word in ("disagree", "dlsq calibrate", "sigma", "expect_misfit"):
        assert word in outcome.agents["a1"].message


@every_solver
def test_a_cell_that_returns_with_a_new_zero_is_covered(solver, tmp_path):
    readings = noisy(CELLS @ LOAD)
    readings[(TIMES > 3) & (TIMES < 4.5), 0] = np.nan
    readings[TIMES >= 4.5, 0] += 6
    outcome = run(tmp_path, CELLS, readings, solver)
    assert_covers(outcome, LOAD, lambda time: (time > 2.5) & (abs(time - 4.7) > 0.3))
    assert outcome.agents["a3"].status == "warn"


@every_solver
def test_a_silent_cells_bar_holds_when_the_load_comes_later(solver, tmp_path):
    y = loaded_at(6, before=0)
    readings = noisy(y @ CELLS.T * [1.02, 0.98, 1.02, 0.98])
    readings[TIMES > 3, 1] = np.nan
    outcome = run(tmp_path, CELLS, readings, solver)
    assert_covers(outcome, y, lambda time: time > 6.5)
    assert abs(outcome.agents["a1"].estimate[0] - LOAD[0]) > 0.5
    assert outcome.agents["a1"].std_error[0] < (3 if solver == "primal_dual" else 0.6)


@every_solver
def test_a_regression_has_no_bar_that_misses_a_row_never_heard(solver):
    scenario = paper_document(solver, events=[{"at": 0, "stop": "a4"}])
    for at, agent in enumerate(scenario["agents"].values()):
        agent["listens_to"] = [f"a{one + 1}" for one in ring(4)[at]]
    trace = simulate(load_scenario(scenario), 5, trace=True).trace
    assert np.nanmax(np.abs(trace.estimate[-1] - PAPER_SOLUTION)) > 10
    assert not is_wrong(trace, PAPER_SOLUTION, 0).any()


@every_solver
def test_a_healthy_rig_stays_ok_with_a_bar_of_its_noise(solver, tmp_path):
    outcome = run(tmp_path, CELLS, noisy(loaded_at(5) @ CELLS.T), solver)
    trace = outcome.trace
    assert (trace.status[(trace.time > 3) & (abs(trace.time - 5.7) > 0.8)] == "ok").all()
    report = outcome.agents["a2"]
    assert report.std_error[0] < (0.02 if solver == "primal_dual" else 0.002)
    total = np.linalg.norm(list(report.error_budget.values()), axis=0)
    np.testing.assert_allclose(total, report.std_error)


@exact_solvers
def test_gains_that_differ_are_seen_under_a_sway_that_hides_them_from_each_cell(solver, tmp_path):
    sway = np.convolve(np.random.default_rng(1).normal(size=len(TIMES)), np.hanning(25), "same")
    y = LOAD + np.outer(sway, [0, 0.1, 0.05])
    outcome = run(tmp_path, CELLS, noisy(y @ CELLS.T * [1.02, 1, 1, 1]), solver)
    report = outcome.agents["a1"]
    assert 0.1 < abs(report.estimate[0] - LOAD[0]) < 3 * report.std_error[0] < 2
    assert "disagree" in report.message


@exact_solvers
def test_exclude_misfits_leaves_out_one_row_of_four_at_six_deviations(solver):
    options = {"method": solver, "exclude_misfits": True}
    scenario = document(np.ones((4, 1)), np.array([17.0, 10, 10, 10]), ring(4), options)
    for agent in scenario["agents"].values():
        agent["sigma"] = 1
    for report in advance(simulator(scenario), 1).reports().values():
        assert report.estimate == pytest.approx([10])
        assert report.message == "a1 (row 1) does not fit the other sensors, and is left out"


@pytest.mark.sweep(every=10)
@pytest.mark.parametrize("seed", range(80))
def test_relay_and_tree_give_the_same_answer_covariance_and_status(seed):
    random = np.random.default_rng(seed)
    size, unknowns = int(random.integers(4, 8)), int(random.integers(1, 4))
    count = size + int(random.integers(0, 9))
    rows = random.normal(size=(count, unknowns))
    sigma = 10 ** random.uniform(-2, -1, count)
    levels = random.normal(rows @ random.normal(0, 5, unknowns), sigma * random.integers(2))
    wrong = random.permutation(count)[: random.integers(3)]
    levels[wrong] += 10 ** random.uniform(-1, 1, len(wrong))
    graph = random_digraph(random, size, size, two_way=True)
    is_weighted, excludes, expect_misfit, stops = (random.random(4) < [0.6, 0.5, 0.2, 0.5]).tolist()
    top = {"rate": 20, "timeout": 0.5, "expect_misfit": expect_misfit}
    if stops:
        top["events"] = [{"at": random.choice([0, 2]), "stop": f"a{random.integers(size) + 1}"}]

    found = []
    for method in ("relay", "tree"):
        scenario = document(rows, levels, graph, {"method": method, "exclude_misfits": excludes})
        shares = np.array_split(sigma, size)
        for agent, own in zip(
            scenario["agents"].values(), shares if is_weighted else (), strict=False
        ):
            agent["sigma"] = own.tolist()
        found.append(advance(simulator(scenario | top), 5.5).agents)

    for name, of_relay in found[0].items():
        of_tree = found[1][name]
        assert (of_relay.status, of_relay.vouches) == (of_tree.status, of_tree.vouches)
        np.testing.assert_allclose(of_tree.estimate(), of_relay.estimate(), rtol=1e-8)
        if of_relay.vouches:
            np.testing.assert_allclose(of_tree.covariance(), of_relay.covariance(), 1e-6, 1e-18)
