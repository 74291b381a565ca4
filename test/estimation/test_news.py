"""Nothing is worked out again while there is no news, and no news is ever held back by that."""

from unittest import mock

import numpy as np
import pytest

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.estimation.estimate.fit import Fitter

from harness.networks import advance, document, lstsq, ring, simulator
from harness.scoreboard.rigs import CELLS

LOAD = np.array([40.0, 1.0, -2.0])


def noisy_cells(solver, **top):
    scenario = document(CELLS, CELLS @ LOAD, ring(4), solver, rejection={"window": 4}, **top)
    for agent in scenario["agents"].values():
        agent["emulate"]["noise"] = 0.02
    return simulator(scenario)


@pytest.mark.parametrize(("solver", "solving_agents"), [("relay", 4), ("tree", 1)])
def test_a_calm_rig_is_not_solved_at_every_tick(solver, solving_agents):
    running = advance(noisy_cells(solver), 5)
    with mock.patch.object(Fitter, "fit", autospec=True, side_effect=Fitter.fit) as fit:
        advance(running, 2)
    assert 0 < fit.call_count < 0.7 * 200 * solving_agents


def test_the_answer_is_at_every_tick_that_of_the_present_levels():
    scenario = document(CELLS, CELLS @ LOAD, [[]], "relay", rejection="spectral")
    scenario["agents"]["a1"]["emulate"]["noise"] = 0.02
    with mock.patch("dlsq_ros.estimation.samples.limits.MOST_UNKNOWNS", 0):  # levels alone
        running = advance(simulator(scenario), 5)
    agent = running.agents["a1"]
    for _ in range(300):
        running.step()
        levels = [channel.level for channel in agent.report(running.now).channels]
        assert agent.estimate() == pytest.approx(lstsq(CELLS, levels), abs=1e-9)


def test_a_restarted_agent_at_once_overwrites_an_echo_of_its_earlier_rows():
    rows = np.ones((2, 1))
    scenario = document(rows, np.array([1.0, 1.0]), ring(2), "relay", rejection="none")
    running = simulator(scenario)
    early = advance(running, 0.05).messages["a2"]
    late = advance(running, 3).messages["a2"]  # its versions are far ahead of a new agent's
    restarted = Agent(running.agents["a1"].settings)
    for tick in range(40):
        restarted.sense(tick / 100, tick / 100, [3.0])
        if tick in (2, 39):
            restarted.hear(tick / 100, "a2", early if tick == 2 else late)
        restarted.tick(tick / 100)
    assert restarted.estimate() == pytest.approx([2.0])
