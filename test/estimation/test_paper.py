"""The paper's algorithms and experiments, against scipy and the paper's own numbers."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import solve_sylvester

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.paper.gradient import GradientOptions
from dlsq_ros.estimation.paper.known import KnownOptions
from dlsq_ros.estimation.paper.washout import WashoutOptions
from dlsq_ros.tools.simulation.simulator import Simulator

from harness.networks import (
    PAPER_GRAPH,
    PAPER_H,
    PAPER_SOLUTION,
    PAPER_Z,
    advance,
    document,
    error,
    paper_document,
    save,
    scalar,
    simulator,
)
from harness.signals import stream

OMEGAS = 0.5 * np.arange(1, 5)
TWO_WAY = [[1, 2], [0, 2], [0, 1, 3], [2]]


def laplacian(graph):
    adjacency = np.array([[other in heard for other in range(4)] for heard in graph], float)
    return np.diag(adjacency.sum(axis=1)) - adjacency


def measured(time):
    return PAPER_Z + 5 * np.sin(OMEGAS * time + np.arange(4))


def exosystem(omegas):
    rotation, output = np.zeros((2 * len(omegas) + 1,) * 2), np.zeros(2 * len(omegas) + 1)
    for at, omega in enumerate(omegas):
        rotation[2 * at + 1, 2 * at + 2], rotation[2 * at + 2, 2 * at + 1] = omega, -omega
    output[0] = output[1::2] = 1
    return rotation, output


def companion(coefficients):
    matrix = np.eye(len(coefficients), k=1)
    matrix[-1] = np.negative(coefficients)
    return matrix


def integrate(graph, gains, observe, observer_start, end):
    """x(end) of the paper's ODEs. `observe` gives the cleaned z and the observers' slopes."""
    gradient, consensus, integral = gains

    def slopes(time, state):
        x, v = state[:16].reshape(2, 4, 2)
        z, observers = observe(time, state[16:].reshape(4, -1))
        x_o, v_o = laplacian(graph) @ x, laplacian(graph) @ v
        pull = PAPER_H * (np.sum(PAPER_H * x, axis=1) - z)[:, None]
        return np.concatenate(
            [-gradient * pull - consensus * x_o - v_o, integral * x_o, observers], None
        )

    start = np.concatenate([np.zeros(16), observer_start], None)
    return solve_ivp(slopes, (0, end), start, rtol=1e-10, atol=1e-10).y[:8, -1].reshape(4, 2)


def assert_first_order(scenario_at, exact, end):
    gaps = []
    for rate in (50, 200, 800):
        running = advance(simulator(scenario_at(rate)), end)
        gaps.append(np.abs([one[:2] for one in running.messages.values()] - exact).max())
    assert gaps[2] < gaps[1] / 3 < gaps[0] / 9
    assert gaps[2] < 1e-3 * np.abs(exact).max()


@pytest.mark.parametrize(
    ("graph", "options", "gains"),
    [
        (PAPER_GRAPH, {"kappa1": 1.5, "kappa2": 2}, (1.5, 3.5, 3)),
        (TWO_WAY, {"undirected": True}, (1, 1, 1)),
    ],
)
def test_sampled_solver_approaches_the_odes(graph, options, gains):
    exact = integrate(graph, gains, lambda *_: (PAPER_Z, []), [], 4)
    assert_first_order(lambda rate: document(PAPER_H, PAPER_Z, graph, options, rate=rate), exact, 4)


def test_sampled_observer_and_solver_approach_the_odes_of_theorem_3():
    gains = [[24, -18, 21.5], [6, 0, 10], [2.67, 3.33, 5.83], [1.5, 4.5, 3.5]]

    def observe(time, states):
        innovations = measured(time) - states[:, 0] - states[:, 1]
        turned = [exosystem([omega])[0] @ one for omega, one in zip(OMEGAS, states, strict=True)]
        return measured(time) - states[:, 1], turned + innovations[:, None] * gains

    def scenario_at(rate):
        scenario = paper_document({"kappa1": 1, "kappa2": 1}, rate=rate)
        for at, agent in enumerate(scenario["agents"].values()):
            agent["emulate"]["tones"] = [{"amplitude": 5, "omega": OMEGAS[at], "phase": at}]
            agent["rejection"] = {"method": "known", "omegas": [OMEGAS[at]], "compensated": True}
            agent["rejection"]["observer_gain"] = gains[at]
        return scenario

    start = measured(0)[:, None] * [1, 0, 0]
    assert_first_order(scenario_at, integrate(PAPER_GRAPH, (1, 2, 1), observe, start, 4), 4)


@pytest.mark.parametrize("normalization", [0, 1])
def test_identifier_follows_its_ode(normalization):
    def slopes(time, state):
        eta, alpha = state[:3], state[3]
        miss = np.dot([8, 12 - alpha, 6], eta) - measured(time)[1]
        learning = 30 * miss * eta[1] / (1 + normalization * eta[1] ** 2)
        return [*(companion([8, 12, 6]) @ eta + [0, 0, measured(time)[1]]), learning]

    exact = solve_ivp(slopes, (0, 3), [measured(0)[1] / 8, 0, 0, 0], rtol=1e-10, atol=1e-12).y[
        :, -1
    ]
    times = np.linspace(0, 3, 6001)
    options = GradientOptions(normalization=normalization)
    observer = stream(options, times, np.array([measured(time)[1] for time in times]))[0]
    np.testing.assert_allclose([*observer.state, *observer.alpha], exact, atol=2e-3)


@pytest.mark.parametrize("omegas", [[0.7], [0.7, 1.9], [0.7, 1.9, 3.1]])
def test_closed_form_level_equals_the_sylvester_solution(omegas):
    options = GradientOptions(tones=len(omegas), gain=1e-30, compensated=True)
    observer, (rotation, output) = options.build(), exosystem(omegas)
    observer.update(0.0, 1.0)
    observer.state[:] = np.random.default_rng(0).normal(size=len(output)).tolist()
    observer.alpha[:] = np.poly(-np.square(omegas))[:0:-1].tolist()
    observer.update(0.01, 4.2)
    drive = np.outer(np.eye(len(output))[-1], output)
    transform = solve_sylvester(-companion(options.coefficients()), rotation, drive)
    disturbance = output[1:] @ np.linalg.solve(transform, observer.state)[1:]
    assert observer.level == pytest.approx(4.2 - disturbance, rel=1e-9)


def test_identifier_learns_two_tones():
    times = np.arange(40_000) / 50
    values = 3 + 5 * np.sin(times) + 5 * np.sin(2.5 * times)
    observer = stream(GradientOptions(tones=2, gain=3000), times, values)[0]
    assert observer.level == pytest.approx(3, abs=1e-6)
    found = [(tone.omega, tone.amplitude) for tone in observer.tones()]
    np.testing.assert_allclose(found, [(1, 5), (2.5, 5)], rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        (KnownOptions(omegas=(1.5,)), 1e-9),
        (KnownOptions(omegas=(1.5, 4.0), poles=(-1, -2, -3, -4, -5)), 1e-9),
        (GradientOptions(), 1e-3),
    ],
)
def test_observers_take_uneven_samples(options, tolerance):
    times = np.cumsum(np.random.default_rng(0).uniform(0.001, 0.03, 4000))
    rejector = stream(options, times, 3 + 5 * np.sin(1.5 * times))[0]
    assert rejector.level == pytest.approx(3, abs=tolerance)
    assert not rejector.doubt


def test_washout_leaves_what_its_transfer_function_says():
    times = np.arange(10_000) / 100
    rejector, levels, _ = stream(WashoutOptions(cutoff=0.4), times, 3 + 5 * np.sin(times))
    assert np.abs(levels[-1000:] - 3).max() == pytest.approx(5 * abs(0.4 / (1j + 0.4)), rel=1e-3)
    assert rejector.doubt


@pytest.mark.long
def test_adaptive_experiment():
    outcome = simulate(load_scenario("paper_adaptive"), 250)
    np.testing.assert_allclose(outcome.reference, [22.33174193, 65.85273923])
    assert outcome.error < 1e-6
    found = [report.channels[0].tones[0].omega for report in outcome.agents.values()]
    np.testing.assert_allclose(found, OMEGAS, rtol=1e-6)


@pytest.mark.long
def test_washout_experiment_stays_near_one_percent_and_says_so():
    running = advance(Simulator(load_scenario("paper_washout")), 120)
    assert 5e-3 < max(error(advance(running, 1), PAPER_SOLUTION) for _ in range(25)) < 2e-2
    assert {report.status for report in running.reports().values()} == {"warn"}


def test_events_switch_rejection_off_and_on():
    events = [{"at": 2, "enable_rejection": False}, {"at": 3, "enable_rejection": True}]
    signal = {"value": [3], "tones": [{"amplitude": 5, "omega": 9}]}
    trace = simulate(load_scenario(scalar(signal, events=events)), 4, trace=True).trace
    off, late = (trace.time >= 2) & (trace.time < 3), trace.time > 1.5
    expected = 3 + 5 * np.sin(9 * trace.time) * off
    np.testing.assert_allclose(trace.estimate[late, 0, 0], expected[late], atol=1e-6)
    assert (np.isnan(trace.std_error[:, 0, 0]) == off)[late].all()


@pytest.mark.long
def test_switching_rejection_off_and_on_loses_and_regains_the_solution():
    running = Simulator(load_scenario("paper_known"))
    assert error(advance(running, 150), PAPER_SOLUTION) < 1e-4
    assert max(error(advance(running, 1), PAPER_SOLUTION) for _ in range(49)) > 1e-2
    assert "switched off" in running.reports()["a1"].message
    assert error(advance(running, 150), PAPER_SOLUTION) < 1e-5
    assert running.reports()["a1"].status == "ok"


def test_given_gains_on_an_unbalanced_graph_are_called_biased(dlsq, tmp_path):
    scenario = document(
        PAPER_H, PAPER_Z, [[1], [2], [0, 3], [2, 0]], {"kappa1": 1, "kappa2": 1}, rate=20
    )
    assert "biased: 21.70" in dlsq("check", save(scenario, tmp_path)).out
    agent = dlsq("simulate", save(scenario, tmp_path), "--duration", 500, "--json").json["agents"][
        "a1"
    ]
    np.testing.assert_allclose(agent["estimate"], [21.70, 67.44], atol=0.01)
    assert agent["status"] == "warn"


def test_given_gains_that_diverge_are_foreseen_and_never_ok(dlsq, tmp_path):
    scenario = paper_document({"kappa1": 100, "kappa2": 100})
    assert "will diverge" in dlsq("check", save(scenario, tmp_path)).out
    running = simulator(scenario)
    for _ in range(1000):
        running.step()
        assert all(np.isfinite(message).all() for message in running.messages.values())
        assert {report.status for report in running.reports().values()} == {"error"}
