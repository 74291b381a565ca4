"""An error bar is a promise: judged at every tick, and not kept by never giving one."""

import numpy as np
import pytest

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.agent.methods import REJECTORS, SOLVERS

from harness.campaign import Tally, is_wrong, judge, random_problem
from harness.networks import document, random_digraph, ring, scalar
from harness.signals import LEVEL, NOISE, rms, watch

TIMES = np.arange(3000) / 100
CHANGE = 2412  # a sample's number


@pytest.mark.parametrize(
    ("solver", "moving", "seeds"),
    [
        ("relay", True, [0]),
        ("tree", False, [0]),
        *(pytest.param(one, False, range(9), marks=pytest.mark.long) for one in SOLVERS),
        *(pytest.param(one, True, range(3), marks=pytest.mark.long) for one in SOLVERS),
    ],
)
def test_a_slice_of_the_campaign_finds_nobody_wrong(solver, moving, seeds):
    tally = sum((judge(solver, seed, moving) for seed in seeds), Tally())
    assert tally.wrong == 0
    assert tally.ok > tally.ticks / 10


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("seed", range(8))
def test_primal_dual_is_ok_soon_after_it_is_right_and_not_before(seed):
    random = np.random.default_rng(seed)
    size, rows, y = random_problem(random)
    scenario = document(rows, rows @ y, random_digraph(random, size, size), rejection="spectral")
    trace = simulate(load_scenario(scenario), 5, trace=True).trace
    right_from = 1 + np.flatnonzero((np.abs(trace.estimate / y - 1) > 1e-3).any(axis=(1, 2))).max()
    ok_from = 1 + np.flatnonzero((trace.status != "ok").any(axis=1)).max()
    assert ok_from <= min(3 * right_from, len(trace.time) - 1)
    assert (np.abs(trace.estimate / y - 1)[trace.status == "ok"] < 1e-3).all()


@pytest.mark.long
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_healthy_network_is_ok_from_one_window_on_with_bars_that_fit(solver):
    random = np.random.default_rng(0)
    rows, y = random.normal(size=(4, 2)), np.array([3.0, -1.0])
    scenario = document(rows, rows @ y, ring(4), solver, rejection={"window": 2}, rate=25)
    for at, agent in enumerate(scenario["agents"].values()):
        tones = [{"amplitude": 3, "omega": 7 + at}, {"amplitude": 1, "omega": 40}]
        agent["emulate"] |= {"tones": tones, "noise": NOISE, "rate": 100}
    trace = simulate(load_scenario(scenario), 50, trace=True).trace
    assert not is_wrong(trace, y, 0).any()
    ok = (trace.status == "ok") & (trace.time > 2.2)[:, None]
    assert ok[trace.time > 2.2].mean() >= 0.99
    errors, bars = (trace.estimate - y)[ok], trace.std_error[ok]
    if solver != "primal_dual":
        assert 0.9 <= np.mean(np.abs(errors) < 1.96 * bars) <= 0.99
        assert rms(bars) <= 1.5 * rms(errors)


@pytest.mark.parametrize("omega", [0.35, 0.5, 1.1])
def test_the_crest_of_a_tone_is_not_taken_for_the_level(omega):
    tones = [{"amplitude": 4, "omega": omega, "phase": np.pi / 2 - 2 * omega}]
    scenario = scalar({"value": [LEVEL], "tones": tones, "noise": NOISE})
    trace = simulate(load_scenario(scenario), 25, trace=True).trace
    assert not is_wrong(trace, LEVEL, 0).any()
    assert trace.status[-1] == "ok"


def rejected(method, change, noise=NOISE):
    """Each rejector on a signal that suits it."""
    options = REJECTORS[method](omegas=(1.5,)) if method == "known" else REJECTORS[method]()
    tone = 0 if method in ("washout", "none") else 5 * np.sin(1.5 * TIMES)
    values = np.random.default_rng(1).normal(LEVEL + tone + change, noise)
    levels, stds = watch(options.build(), TIMES, values)
    assert np.isfinite(stds[CHANGE - 300 : CHANGE]).all()
    return levels - LEVEL, stds


@pytest.mark.parametrize("size", [3 * NOISE, -40 * NOISE])
@pytest.mark.parametrize("method", REJECTORS)
def test_a_step_is_inside_the_error_bar_within_twenty_samples(method, size):
    step = size * (np.arange(len(TIMES)) >= CHANGE)
    levels, stds = rejected(method, step)
    assert not (np.abs(levels - step) > 6 * stds)[CHANGE + 20 :].any()
    if method in ("spectral", "none"):
        assert abs(levels[CHANGE + 100 :].mean() - size) < NOISE / 2


@pytest.mark.parametrize("noise", [0, NOISE])
@pytest.mark.parametrize("method", REJECTORS)
def test_a_ramp_is_followed_within_the_error_bar(method, noise):
    ramp = NOISE * np.maximum(TIMES - TIMES[CHANGE], 0)
    levels, stds = rejected(method, ramp, noise)
    if method == "none":  # it cannot tell a ramp from a tone
        assert np.isnan(stds[CHANGE + 200 :]).mean() > 0.97
        return
    assert (np.abs(levels - ramp) < 6 * stds + 1e-9)[CHANGE + 200 :].all()


def test_a_new_fast_tone_leaves_the_level_right():
    levels, stds = rejected("spectral", np.sin(150 * TIMES) * (np.arange(len(TIMES)) >= CHANGE))
    assert (np.abs(levels) < 6 * stds)[CHANGE:].all()
    assert np.abs(levels[CHANGE:]).max() < NOISE


@pytest.mark.parametrize("seed", [0, 2, 13])
def test_a_load_that_steps_every_three_seconds_is_followed(seed):
    random = np.random.default_rng(seed)
    load = np.cumsum(random.choice([-2, 1.5, 4], 10))[(TIMES // 3).astype(int)]
    values = random.normal(load + 3 * np.sin(9 * TIMES), NOISE)
    levels, stds = watch(REJECTORS["spectral"]().build(), TIMES, values)
    late = (TIMES > 6) & (TIMES % 3 > 1.5)
    assert np.mean((np.abs(levels - load) < 6 * stds)[late]) > 0.95
    assert not (np.abs(levels - load) > 6 * stds)[TIMES % 3 > 0.2].any()


def test_none_gives_the_scatter_of_its_samples():
    values = np.random.default_rng(0).normal(LEVEL, NOISE, len(TIMES))
    _, stds = watch(REJECTORS["none"]().build(), TIMES, values)
    assert np.median(stds[200:]) == pytest.approx(NOISE, rel=0.1)


@pytest.mark.long
def test_a_filtered_solution_that_seldom_wins_has_a_bar_that_reaches_the_other_answer():
    tally = judge("relay", 263)
    assert tally.judged > tally.ticks / 2
    assert tally.wrong == 0


@pytest.mark.long
def test_slow_tones_that_beat_in_the_solution_do_not_pass_for_a_moving_level():
    tally = judge("relay", 248)
    assert tally.judged > tally.ticks / 2
    assert tally.wrong == 0


@pytest.mark.long
@pytest.mark.parametrize(("solver", "seed"), [("tree", 480), ("relay", 605)])
def test_a_restarted_agent_does_not_take_late_news_of_a_moving_y_as_fresh(solver, seed):
    tally = judge(solver, seed, moving=True)
    assert tally.judged > tally.ticks / 2
    assert tally.wrong == 0
