"""The solvers reach numpy's or NIST's least-squares solution, as fast as promised."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dlsq_ros import load_scenario
from dlsq_ros.scenario.emulation.sensor import Emulation
from dlsq_ros.scenario.load import shipped_scenarios
from dlsq_ros.scenario.model import Faults
from dlsq_ros.tools.simulation.simulator import Simulator

from harness import networks
from harness.networks import (
    PAPER_SOLUTION,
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

seeds = st.integers(0, 2**32)


def at_rest(running):
    """The reports once every agent has heard the last levels."""
    running.feeds.sensors.clear()
    return advance(running, 0.3).reports()


def random_problem(seed, two_way=False):
    random = np.random.default_rng(seed)
    size, unknowns = int(random.integers(1, 9)), int(random.integers(1, 5))
    count = unknowns + int(random.integers(0, 10))
    rows = random.normal(size=(count, unknowns)) * 10 ** random.uniform(-4, 4, unknowns)
    return rows, random.normal(size=count), random_digraph(random, size, size, two_way)


def test_designed_gains_on_the_papers_digraph():
    assert rounds(simulator(paper_document()), PAPER_SOLUTION, 400) <= 120


@pytest.mark.long
def test_designed_gains_on_diabetes():
    pytest.importorskip("sklearn")
    rows, levels, solution = networks.diabetes()
    assert rounds(simulator(document(rows, levels, ring(16))), solution, 2000) <= 1200


def test_designed_gains_on_longley(data):
    rows, levels, certified = networks.longley()
    assert rounds(simulator(document(rows, levels, ring(16))), certified, 2000) <= 1300


@settings(max_examples=12)
@given(seeds, st.booleans())
def test_designed_gains_solve_any_weighted_digraph(seed, two_way):
    rows, levels, graph = random_problem(seed, two_way)
    scenario, random = document(rows, levels, graph), np.random.default_rng(seed)
    sigma = []
    for agent in scenario["agents"].values():
        agent["listens_to"] = {name: random.uniform(0.5, 2) for name in agent["listens_to"]}
        agent["sigma"] = random.uniform(0.5, 2, len(agent["rows"])).tolist()
        sigma += agent["sigma"]
    solution = lstsq(rows / np.array(sigma)[:, None], levels / sigma)
    assert rounds(simulator(scenario), solution, 20_000) < np.inf


@pytest.mark.long
@settings(max_examples=10)
@given(seeds, st.booleans())
def test_designed_gains_hold_when_agents_tick_in_turn(seed, two_way):
    """Live timers are not in step: a neighbour's message may be from this very tick."""
    rows, levels, graph = random_problem(seed, two_way)
    running, solution = simulator(document(rows, levels, graph)), lstsq(rows, levels)
    members = running.scenario.members
    for tick in range(20_000):
        for name, agent in running.agents.items():
            if members[name].emulate:
                agent.sense(tick / 100, tick / 100, members[name].emulate.value)
            running.messages[name] = agent.tick(tick / 100)
            for listener in running.agents.values():
                if name in listener.settings.listens_to:
                    listener.hear(tick / 100, name, running.messages[name])
        if error(running, solution) < 1e-7:
            break
    assert error(running, solution) < 1e-7


@settings(max_examples=60)
@given(seeds)
def test_relay_is_exact_within_diameter_plus_two(seed):
    rows, levels, graph = random_problem(seed)
    reach, diameter = [{at} for at in range(len(graph))], 0
    while any(len(known) < len(graph) for known in reach):
        reach = [
            known.union(*(reach[one] for one in heard))
            for known, heard in zip(reach, graph, strict=True)
        ]
        diameter += 1
    running = simulator(document(rows, levels, graph, "relay"))
    assert rounds(running, lstsq(rows, levels), 50, 1e-8) <= diameter + 2


@pytest.mark.parametrize(
    ("solver", "two_way", "seconds"), [("relay", False, 0.17), ("tree", True, 0.27)]
)
def test_longleys_certified_values_and_errors(data, solver, two_way, seconds):
    rows, levels, certified = networks.longley()
    scenario = document(rows, levels, ring(16, two_way=two_way), solver)
    for agent in scenario["agents"].values():
        agent["sigma"] = [304.854073561965]
    deviations = np.loadtxt(
        data / "nist_longley/certified.csv", delimiter=",", skiprows=1, usecols=2
    )
    for report in advance(simulator(scenario), seconds).reports().values():
        np.testing.assert_allclose(report.estimate, certified, rtol=1e-8)
        np.testing.assert_allclose(report.std_error, deviations, rtol=1e-8)


@pytest.mark.sweep(every=5)
@pytest.mark.parametrize("seed", range(5))
def test_relay_on_grenoble(data, seed):
    scenario, solution = networks.grenoble("relay", seed)
    assert rounds(simulator(scenario, seed), solution, 60, 1e-8) <= 20


@pytest.mark.sweep(every=7)
@pytest.mark.parametrize("solver", ["primal_dual", "relay"])
@pytest.mark.parametrize(
    "name", [name for name in shipped_scenarios() if not load_scenario(name).track]
)
def test_every_still_shipped_scenario_survives_loss_and_delay(name, solver):
    # A washout cannot reach 1e-6 on any network.
    scenario = load_scenario(
        name, solver=solver, rejection="spectral" if "washout" in name else None
    )
    members = {
        name: replace(one, emulate=replace(one.emulate, noise=0.0))
        if isinstance(one.emulate, Emulation)
        else one
        for name, one in scenario.members.items()
    }
    designed = type(scenario.solver)()
    for name, one in members.items():
        members[name] = replace(one, settings=replace(one.settings, solver=designed))
    scenario = replace(scenario, members=members, solver=designed, faults=Faults(0.3, 0.02))
    assert rounds(Simulator(scenario), scenario.reference(False), 4000) < 3000


@pytest.mark.long
def test_noise_free_tones_are_gone_from_the_power_grid_once_they_have_gone_round():
    scenario = load_scenario("power_grid_14", solver="relay")
    assert error(advance(Simulator(scenario), 4.5), scenario.reference(False)) < 1e-6


@pytest.mark.long
def test_power_grid_gives_the_published_angles(data):
    angles = networks.table("ieee14_dc/buses.csv")[1:, 3]
    assert error(advance(Simulator(load_scenario("power_grid_14")), 10), angles) < 1e-6


def test_load_cells_weigh_the_load(dlsq):
    for agent in dlsq("simulate", "load_cells", "--duration", 6, "--json").json["agents"].values():
        mass, *moments = agent["estimate"]
        np.testing.assert_allclose([mass, *np.divide(moments, mass)], [42, 0.1, -0.05], rtol=5e-3)
        assert agent["status"] == "ok"


def test_relay_sends_rows_only_after_a_change_and_once_a_timeout():
    running = advance(simulator(paper_document("relay")), 1.5)
    sizes = [len(advance(running, 0.01).messages["a1"]) for _ in range(300)]
    assert 2 <= sum(size > min(sizes) for size in sizes) <= 3


def test_faults_and_noise_follow_the_seed(dlsq, tmp_path):
    scenario = paper_document(faults={"loss": 0.3, "delay": 0.03})
    scenario["agents"]["a1"]["emulate"]["noise"] = 0.1
    path = networks.save(scenario, tmp_path)
    first, again, other = (
        dlsq("simulate", path, "--duration", 1, "--seed", seed, "--json").json for seed in (1, 1, 2)
    )
    assert first == again != other
    assert first["agents"]["a3"]["dropped_messages"]["old"] > 0


@pytest.mark.parametrize("solver", ["relay", "tree"])
def test_the_covariance_is_that_of_the_larger_of_sigma_and_the_levels_noise(solver):
    random = np.random.default_rng(0)
    rows, sigma = random.normal(size=(5, 2)), np.array([1.0, 0.001, 0.3, 0.001, 0.002])
    scenario = document(rows, rows @ [1, 2], ring(5), solver)
    for agent, own in zip(scenario["agents"].values(), sigma, strict=True):
        agent |= {"sigma": [own], "emulate": {**agent["emulate"], "noise": 0.1}}
    running = advance(simulator(scenario), 4)
    stds = np.array([one.channels[0].level_std for one in at_rest(running).values()])
    errors = np.linalg.pinv(rows / sigma[:, None]) * np.maximum(1, stds / sigma)
    np.testing.assert_allclose(running.agents["a2"].covariance(), errors @ errors.T)


@pytest.mark.sweep(every=2)
@pytest.mark.parametrize("solver", ["relay", "tree"])
def test_auto_sigma_weights_each_row_by_its_noise(solver):
    scenario = document(np.ones((3, 1)), np.full(3, 5.0), ring(3), solver, rejection="spectral")
    for agent, noise in zip(scenario["agents"].values(), (0.01, 1, 3), strict=True):
        agent |= {"sigma": "auto", "emulate": {"value": [5], "noise": noise}}
    reports = at_rest(advance(simulator(scenario), 20)).values()
    levels, stds = np.transpose(
        [(one.channels[0].level, one.channels[0].level_std) for one in reports]
    )
    for report in reports:
        assert report.estimate[0] == pytest.approx(np.average(levels, weights=stds**-2), rel=1e-9)
        assert report.std_error[0] == pytest.approx(np.sum(stds**-2) ** -0.5)


def test_sparse_rows_are_sparse_on_the_wire():
    rows = np.eye(60) + np.eye(60, k=1)
    running = simulator(document(rows, np.ones(60), ring(6), "relay"))
    longest = max(len(advance(running, 0.01).messages["a1"]) for _ in range(20))
    assert longest < rows.size / 3
    assert error(running, np.linalg.solve(rows, np.ones(60))) < 1e-12
