"""Death, return and bad peers: the answer recovers, and is never wrong under an `ok`."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.estimation.agent.methods import SOLVERS

from harness.networks import (
    PAPER_H,
    PAPER_SOLUTION,
    PAPER_Z,
    advance,
    document,
    error,
    lstsq,
    paper_document,
    random_digraph,
    ring,
    rounds,
    simulator,
)

both_solvers = pytest.mark.parametrize("solver", ["primal_dual", "relay"])
every_solver = pytest.mark.parametrize("solver", SOLVERS)


def statuses(running):
    return {report.status for report in running.reports().values()} - {"stopped"}


def problem(size, unknowns=3, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(size=(size, unknowns)), random.normal(size=size)


def run_agents(agents, start, ticks, levels):
    """A perfect network of hand-picked agents, some of which may share a name."""
    for tick in range(start, start + ticks):
        for agent in agents:
            agent.sense(tick / 100, tick / 100, levels[agent.settings.name])
        for sender, message in [(one.settings.name, one.tick(tick / 100)) for one in agents]:
            for agent in agents:
                if sender in agent.settings.listens_to:
                    agent.hear(tick / 100, sender, message)
    return [agent.report(tick / 100) for agent in agents]


PAPER_LEVELS = {f"a{at + 1}": [level] for at, level in enumerate(PAPER_Z.tolist())}


@every_solver
def test_survivors_solve_their_problem_and_take_the_dead_back(solver):
    rows, levels = problem(6)
    events = [{"at": 5, "stop": "a1"}, {"at": 30, "start": "a1"}]
    running = advance(simulator(document(rows, levels, ring(6), solver, events=events)), 29)
    assert error(running, lstsq(rows[1:], levels[1:])) < 1e-8
    assert running.reports()["a1"].status == "stopped"
    assert all("no word from a1" in running.reports()[f"a{at}"].message for at in range(2, 7))
    assert error(advance(running, 10), lstsq(rows, levels)) < 1e-8
    assert statuses(running) == {"ok"}


def test_primal_dual_says_when_a_death_unbalances_it():
    running = advance(simulator(paper_document(events=[{"at": 2, "stop": "a4"}])), 5)
    assert all("biased" in running.reports()[name].message for name in ("a1", "a2", "a3"))


@both_solvers
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32))
def test_random_faults_end_in_lstsq(solver, seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(3, 8))
    rows, levels = problem(size, int(random.integers(1, 4)), seed)
    graph = random_digraph(random, size, int(random.integers(2 * size)), bool(random.integers(2)))
    dead = random.permutation(size)[: random.integers(1, 3)]
    events = [{"at": random.uniform(0, 1), "stop": f"a{at + 1}"} for at in dead]
    events += [{"at": random.uniform(3, 4), "start": f"a{at + 1}"} for at in dead]
    faults = {"loss": random.uniform(0, 0.4), "delay": int(random.integers(4)) / 100}
    running = simulator(document(rows, levels, graph, solver, events=events, faults=faults), seed)
    assert "ok" not in statuses(advance(running, 2.9))
    assert rounds(advance(running, 1.2), lstsq(rows, levels), 20_000) < np.inf
    assert statuses(advance(running, 1)) == {"ok"}


def test_relay_reports_lost_rank_and_isolation():
    rows = np.array([[1.0, 0], [1, 0], [0, 1]])
    scenario = document(rows, np.ones(3), ring(3, False), "relay", events=[{"at": 1, "stop": "a3"}])
    reports = advance(simulator({**scenario, "unknowns": ["mass", "moment"]}), 3).reports()
    assert (reports["a2"].status, reports["a2"].estimate) == ("error", None)
    assert "do not determine moment" in reports["a2"].message
    assert "cut off" in reports["a1"].message


def test_a_dead_agents_entry_does_not_come_back_with_a_late_joiner():
    rows, levels = problem(6, 2)
    events = [{"at": 1, "stop": "a1"}, {"at": 1.6, "start": "a4"}, {"at": 5, "start": "a3"}]
    running = advance(simulator(document(rows, levels, ring(6), "relay", events=events)), 3)
    survivors = lstsq(rows[1:], levels[1:])
    assert error(running, survivors) < 1e-9
    advance(running, 2.1)
    assert all(error(advance(running, 0.1), survivors) < 1e-9 for _ in range(150))


@both_solvers
def test_a_silent_sensor_is_left_out_while_its_agent_relays(solver, tmp_path):
    rows, levels = problem(5, 2)
    (tmp_path / "log.csv").write_text("".join(f"{at / 100},{levels[0]}\n" for at in range(100)))
    scenario = document(rows, levels, ring(5, two_way=False), solver)
    scenario["agents"]["a1"]["emulate"] = {"file": str(tmp_path / "log.csv")}
    running = advance(simulator(scenario), 40)
    assert error(running, lstsq(rows[1:], levels[1:])) < 1e-8
    assert all("no samples at a1" in report.message for report in running.reports().values())


def test_a_sensor_slower_than_the_timeout_is_not_silent():
    scenario = paper_document("relay")
    scenario["agents"]["a1"]["emulate"]["rate"] = 0.25
    running = advance(simulator(scenario), 5)
    assert all(statuses(advance(running, 0.5)) == {"ok"} for _ in range(30))


@both_solvers
def test_bad_messages_are_dropped_and_counted(solver):
    running = advance(simulator(paper_document(solver)), 2)
    old, good = running.messages["a2"], advance(running, 0.05).messages["a2"]
    agent, now = running.agents["a1"], running.now
    poisoned = [np.where(np.arange(len(good)) == 3, bad, good) for bad in (np.nan, np.inf, 1e300)]
    for message in (
        np.zeros(0),
        np.ones(50),
        good[:-1],
        np.delete(good, range(3, len(good) - 6)),
        *poisoned,
        good,
        good,
        old,
    ):
        agent.hear(now, "a2", message)
    assert agent.report(now).dropped_messages == {"malformed": 7, "repeated": 1, "old": 1}
    assert error(advance(running, 0.1), PAPER_SOLUTION) < 1e-9


@every_solver
@pytest.mark.parametrize("motion", [{}, {"motion": {"hz": 1}, "rejection": "spectral"}])
def test_a_garbled_share_never_crashes_an_agent_or_outlasts_its_cause(solver, motion):
    scenario = document(np.ones((2, 2)) + np.eye(2), np.full(2, 3.0), ring(2), solver, **motion)
    running, random = advance(simulator(scenario), 1.1), np.random.default_rng(0)
    assert statuses(running) == {"ok"}
    for _ in range(600):
        message = running.messages["a2"]
        place = random.integers(2, len(message) - 6)
        message[place] = random.choice([-1, 0, 0.5, 3, 1e9, -1e30])
        running.step()
        assert np.isfinite(running.messages["a1"]).all()
        running.reports()
    assert running.reports()["a1"].dropped_messages["malformed"] > 5
    assert error(advance(running, 8), [1, 1]) < 1e-9
    assert statuses(running) == {"ok"}


@pytest.mark.parametrize(
    ("solver", "other"),
    [
        ("primal_dual", document(2 * PAPER_H, PAPER_Z, [[1], [2], [0, 3], [2]])),
        ("primal_dual", paper_document("relay")),
        ("relay", document(np.ones((4, 1)), PAPER_Z, [[1], [2], [0, 3], [2]], "relay")),
        ("relay", paper_document("relay", unknowns=["b", "a"])),
    ],
)
def test_a_peer_from_another_scenario_is_refused_until_it_is_replaced(solver, other):
    agents = list(simulator(paper_document(solver, unknowns=["a", "b"])).agents.values())
    mixed = [*agents[:3], Agent(simulator(other).network.settings["a4"], incarnation=5)]
    for report in run_agents(mixed, 0, 100, PAPER_LEVELS):
        assert report.status == "error"
        assert "another scenario" in report.message
    assert {report.status for report in run_agents(agents, 100, 400, PAPER_LEVELS)} == {"ok"}


@both_solvers
def test_two_agents_of_one_name_are_reported(solver):
    agents = list(simulator(paper_document(solver)).agents.values())
    reports = run_agents([*agents, Agent(agents[3].settings, incarnation=7)], 0, 300, PAPER_LEVELS)
    assert all("two agents are running as" in report.message for report in reports)


def test_relay_takes_back_an_agent_with_new_rows_and_an_earlier_clock():
    settings_of = simulator(paper_document("relay")).network.settings
    agents = [Agent(one, incarnation=10**15) for one in settings_of.values()]
    run_agents(agents, 0, 50, PAPER_LEVELS)
    agents[0] = Agent(replace(settings_of["a1"], rows=np.array([[3.0, 1.0]])), incarnation=1)
    for report in run_agents(agents, 50, 20, PAPER_LEVELS):
        np.testing.assert_allclose(
            report.estimate, lstsq(np.vstack([[3, 1], PAPER_H[1:]]), PAPER_Z)
        )


def test_a_stranger_joins_a_running_relay_network_by_listening():
    agents = list(simulator(paper_document("relay", unknowns=["a", "b"])).agents.values())
    run_agents(agents, 0, 250, PAPER_LEVELS)
    settings_of = replace(
        agents[0].settings, name="stranger", rows=np.zeros((0, 2)), channels=(), unknowns=()
    )
    report = run_agents([*agents, Agent(settings_of)], 250, 110, {**PAPER_LEVELS, "stranger": []})[
        -1
    ]
    np.testing.assert_allclose(report.estimate, PAPER_SOLUTION)
    assert report.status == "ok"


def test_primal_dual_reports_a_runaway_state_and_recovers_its_precision():
    running = advance(simulator(paper_document()), 3)
    running.messages["a2"][3:7] = 1e40
    assert statuses(advance(running, 0.3)) == {"error"}
    assert error(advance(running, 6), PAPER_SOLUTION) < 1e-10
    assert statuses(running) == {"ok"}


def test_bad_samples_are_counted_and_a_jump_back_resets():
    scenario = document(np.ones((1, 1)), np.ones(1), [[]], "relay", rejection="spectral")
    agent = simulator(scenario).agents["a1"]
    samples = [(at, 1.0) for at in range(100, 200)]
    samples[50:50] = [(149, 9.0), (147, 9.0), (149.5, np.nan), (149.6, np.inf), (np.nan, 1.0)]
    for stamp, value in samples:
        agent.sense(0.0, stamp, [value])
    agent.sense(0.0, 200, [1.0, 2.0])
    report = agent.report(0.0)
    assert report.dropped_samples == {
        "repeated": 1,
        "out-of-order": 1,
        "non-finite": 3,
        "malformed": 1,
    }
    assert report.channels[0].level == 1
    for stamp in range(20):
        agent.sense(0.0, stamp, [5.0])
    assert agent.report(0.0).channels[0].level == 5


@every_solver
def test_a_sensor_that_is_switched_off_leaves_the_others_ok(solver):
    rows, levels = problem(6, 2)
    running = advance(simulator(document(rows, levels, ring(6), solver)), 4)
    running.agents["a2"].sensor.enabled = False
    advance(running, 6)
    assert statuses(running) == {"ok"}
    assert error(running, lstsq(np.delete(rows, 1, 0), np.delete(levels, 1))) < 1e-6


@every_solver
def test_with_no_sensor_anywhere_the_status_is_error(solver):
    running = advance(simulator(document(*problem(4, 2), ring(4), solver)), 2)
    for agent in running.agents.values():
        agent.sensor.enabled = False
    for report in advance(running, 0.5).reports().values():
        assert (report.status, report.estimate, report.std_error) == ("error", None, None)


def test_an_agent_whose_ticks_stall_says_so():
    agent = advance(simulator(document(np.ones((1, 1)), np.ones(1), [[]], "relay")), 1).agents["a1"]
    assert agent.report(1.0).status == "ok"
    stalled = agent.report(1.9)
    assert (stalled.message.split(":")[0], stalled.std_error) == ("ticks stalled at a1", None)
    agent.tick(1.9)
    assert agent.report(1.9).message.startswith("ticks stalled at a1")


def test_while_many_rows_are_repeated_packet_loss_seldom_silences_an_agent_for_a_timeout():
    rows = np.random.default_rng(0).normal(size=(200, 4))
    running = simulator(document(rows, rows[:, 0], ring(2), "relay", rate=25))
    sizes = np.array([advance(running, 0.04).messages["a2"].nbytes for _ in range(75)])
    assert sizes.max() > 2 * sizes.min()
    chances_of_loss = 1 - 0.9 ** np.ceil(sizes / 1300)  # a tenth of the packets are lost
    seconds = np.lib.stride_tricks.sliding_window_view(chances_of_loss, 25)
    assert seconds.prod(axis=1).max() < 1e-3
