"""A network with spare sensors keeps answering while some are sick."""

import numpy as np
import pytest

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.agent.methods import SOLVERS
from dlsq_ros.ros.status.topics import status_level

from harness import sick
from harness.campaign import is_wrong, judge
from harness.networks import advance, document, error, lstsq, played, ring, scalar, simulator

ROWS, Y = np.random.default_rng(3).normal(size=(8, 2)), np.array([1.0, 2.0])
TIMES = np.arange(600) / 50


@pytest.mark.long
@pytest.mark.parametrize("solver", SOLVERS)
def test_there_is_an_error_bar_while_each_sensor_in_turn_is_sick(solver, tmp_path):
    vouched, longest_wrong, _ = sick.run(tmp_path, solver, size=10, spell=1.5, window=6)
    assert vouched > (0.9 if solver == "primal_dual" else 0.98)
    assert longest_wrong < 0.6


@pytest.mark.long
def test_a_run_of_the_campaign_on_machines(tmp_path):
    tally = judge("relay", 1, folder=tmp_path)
    assert tally.judged > 0.6 * tally.ticks
    assert tally.wrong < 0.02 * tally.ticks


def test_primal_dual_bounds_its_error_without_one_agent_but_not_without_two():
    events = [{"at": 1, "stop": "a1"}, {"at": 10, "stop": "a4"}]
    levels = np.arange(8.0)
    scenario = load_scenario(document(ROWS, levels, ring(8), events=events))
    outcome = simulate(scenario, 12, trace=True)
    trace, late = outcome.trace, outcome.trace.time > 2.1
    assert not is_wrong(trace, lstsq(ROWS[1:], levels[1:]), 1e-9)[late & (trace.time < 11)].any()
    assert np.isfinite(trace.std_error[(trace.time > 9) & (trace.time < 10), 1:]).all()
    assert outcome.agents["a6"].std_error is None
    assert "relay and tree can" in outcome.agents["a6"].message


def test_primal_dual_does_not_vouch_for_half_of_a_network():
    line = [[one for one in (at - 1, at + 1) if 0 <= one < 8] for at in range(8)]
    scenario = document(ROWS, np.arange(8.0), line, events=[{"at": 1, "stop": "a4"}])
    assert not any(one.std_error for one in simulate(load_scenario(scenario), 8).agents.values())


def test_tree_leaves_a_misfit_out_and_takes_it_back(tmp_path):
    solver = {"method": "tree", "exclude_misfits": True}
    scenario = document(ROWS, ROWS @ Y, ring(8), solver, rate=50, rejection={"window": 4})
    for agent in scenario["agents"].values():
        agent["sigma"] = [0.05]
    bad = ROWS[2] @ Y + 1.0 * ((TIMES >= 3) & (TIMES < 7))
    scenario["agents"]["a3"]["emulate"] = played(tmp_path, TIMES, bad)
    running = advance(simulator(scenario), 5)
    for _ in range(90):
        for report in advance(running, 0.02).reports().values():
            assert report.message == "a3 (row 1) does not fit the other sensors, and is left out"
            assert report.std_error
        assert error(running, Y) < 1e-9
    assert {one.status for one in advance(running, 3).reports().values()} == {"ok"}


@pytest.mark.sweep(every=2)
@pytest.mark.parametrize("solver", ["relay", "tree"])
def test_a_step_that_one_sensor_is_too_noisy_to_see_is_inside_the_error_bar(solver):
    truth = {"steps": [[0, 0, 0], [22, 1, 0.1]]}
    scenario = document(np.eye(2), np.zeros(2), ring(2), solver, rejection="spectral", truth=truth)
    for agent, noise in zip(scenario["agents"].values(), (0.001, 0.2), strict=True):
        agent["emulate"] = {"noise": noise}
    trace = simulate(load_scenario(scenario), 27, trace=True).trace
    assert np.isfinite(trace.std_error[trace.time > 5]).all()
    assert not is_wrong(trace, [1, 0.1], 0)[trace.time > 23].any()


def test_a_sensor_that_sends_only_changes_is_held(tmp_path):
    emulate = played(tmp_path, [0, 9, 300], [2, 5, 3], hold=True)
    trace = simulate(load_scenario(scalar(emulate, rate=50)), 16, trace=True).trace
    assert (trace.status[trace.time > 1] == "ok").all()
    settled = np.abs(trace.time - 10) > 1.05
    expected = np.where(trace.time < 9, 2, 5)
    np.testing.assert_allclose(trace.estimate[settled, 0, 0], expected[settled], atol=1e-6)


@pytest.mark.parametrize("place", [9, 10, -2])
@pytest.mark.parametrize("absurd", [2.0**53, 1e30, 1e120])
def test_an_absurd_version_or_sequence_blocks_nothing(place, absurd):
    running = advance(simulator(document(np.ones((2, 2)) + np.eye(2), Y, ring(2), "relay")), 0.5)
    running.messages["a2"][place] = absurd
    assert {one.status for one in advance(running, 2.5).reports().values()} == {"ok"}


def test_an_answer_that_must_not_be_used_is_an_error_on_diagnostics_once_started(tmp_path):
    frozen = np.where(TIMES < 6, np.random.default_rng(0).normal(size=len(TIMES)), 0.5)
    running, seen = simulator(scalar(played(tmp_path, TIMES, frozen), rate=50)), []
    for seconds in (1, 4.5, 3):
        agent = advance(running, seconds).agents["a"]
        report = agent.report(running.now)
        seen.append((report.status, status_level(report, agent.is_starting(running.now))))
    assert seen == [("warn", 1), ("ok", 0), ("warn", 2)]


def test_a_sensor_that_thaws_does_not_vouch_for_its_frozen_value(tmp_path):
    values = np.random.default_rng(0).normal(5 + 2 * np.sin(9 * TIMES), 0.05)
    values[(TIMES >= 5) & (TIMES < 8)] = values[250]
    scenario = scalar(played(tmp_path, TIMES, values), rate=50, rejection={"window": 6})
    trace = simulate(load_scenario(scenario), trace=True).trace
    assert np.isnan(trace.std_error[(trace.time > 5.3) & (trace.time < 8)]).all()
    assert np.isfinite(trace.std_error[trace.time > 10]).all()
    assert not is_wrong(trace, 5, 0)[trace.time > 5.3].any()
