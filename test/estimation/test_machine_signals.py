"""The default rejector on the signals of machines, against the best moving average for each."""

import numpy as np
import pytest

from dlsq_ros import identify, load_scenario, simulate
from dlsq_ros.estimation.rejection.spectral import SpectralOptions

from harness import machines
from harness.campaign import is_wrong
from harness.networks import played, scalar
from harness.signals import LEVEL, NOISE, Tones, watch

TIMES = np.arange(2500) / 50


def scored(kind, times=TIMES, scale=1.0, shift=0.0, slowing=1.0, since=0.0):
    values, level = kind(np.random.default_rng(0), times)
    rejector = SpectralOptions(window=20 * slowing).build()
    levels, stds = watch(rejector, times * slowing, values * scale + shift)
    level = np.where(times < since, np.nan, level)
    return machines.score(times, values, level, (levels - shift) / scale, stds / scale)


@pytest.mark.parametrize("kind", machines.KINDS)
def test_each_kind_is_near_the_best_average_and_inside_its_error_bar(kind):
    score = scored(kind)
    # Until it has rested twice at the same level, a first cycle may as well be a swing.
    assert (score if kind is not machines.cycles else scored(kind, since=10))["error"] < 2
    assert score["vouched"] > 0.99
    assert score["wrong"] < 0.02
    assert score["covered"] > 0.8


@pytest.mark.parametrize("change", [{"scale": 1e6}, {"shift": 1e6}, {"slowing": 10}])
def test_units_change_no_score(change):
    plain, changed = (scored(machines.tank, TIMES[:1500], **one) for one in ({}, change))
    assert changed == pytest.approx(plain, rel=0.01, abs=0.002)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("period", [15.0, 16.5, 18.0])
@pytest.mark.parametrize("phase", [0.5, 2.0, 3.5])
def test_a_tone_almost_as_slow_as_the_window_never_passes_for_the_level(period, phase):
    times = TIMES[:1500]
    tones = 0.5 * np.sin(2 * np.pi * times / period + phase) + 2.5 * np.sin(3.6 * times)
    values = np.random.default_rng(0).normal(5 + tones, 0.01)
    levels, stds = watch(SpectralOptions().build(), times, values)
    assert np.isfinite(stds[times > 5]).all()
    assert not (np.abs(levels - 5) > 6 * stds).any()


def test_identify_agrees_with_the_stream():
    values, _ = machines.hum(np.random.default_rng(0), TIMES)
    levels, stds = watch(rejector := SpectralOptions().build(), TIMES, values)
    found = identify(TIMES, values, window=20)
    assert found.level == pytest.approx(levels[-1], abs=stds[-1])
    omegas = [[tone.omega for tone in tones] for tones in (found.tones, rejector.tones())]
    np.testing.assert_allclose(*omegas, rtol=1e-3)


def test_garbage_in_one_reading_of_six_is_dropped_and_counted(tmp_path):
    random = np.random.default_rng(0)
    values, garbage = machines.hum(random, TIMES)[0], random.random(len(TIMES)) < 1 / 6
    values[garbage] = random.normal(-250, 5, garbage.sum())
    outcome = simulate(load_scenario(scalar(played(tmp_path, TIMES, values), rate=50)), trace=True)
    assert not is_wrong(outcome.trace, 5, 0).any()
    assert (outcome.trace.std_error[outcome.trace.time > 20] < 0.05).mean() > 0.9
    assert outcome.agents["a"].dropped_samples["outlier"] == pytest.approx(garbage.sum(), rel=0.1)


def test_emulated_ringing_is_that_of_a_mass_on_a_spring():
    from scipy import signal

    from harness.networks import simulator

    emulate = {"ringing": {"hz": 3, "damping": 0.1}}
    running = simulator(scalar(emulate, truth={"steps": [[0, 1], [0.495, 4]]}))
    read = [running.step() or running.samples["a"][0].values[0] for _ in range(200)]
    w = 2 * np.pi * 3
    response = signal.step(([w * w], [1, 0.2 * w, w * w]), T=np.arange(150) / 100)[1]
    np.testing.assert_allclose(read, [*[1] * 50, *(1 + 3 * response)], atol=1e-6)


def test_the_checkweigher_weighs_each_item_while_it_rings():
    scenario = load_scenario("checkweigher")
    trace = simulate(scenario, 30, trace=True).trace
    truth, steps = scenario.truth.over(trace.time)[:, None], scenario.truth.times
    since = trace.time - steps[steps.searchsorted(trace.time, "right") - 1]
    assert np.isfinite(trace.std_error[trace.time > 5]).all()
    misses = np.abs(trace.estimate - truth)
    is_off = misses > 6 * trace.std_error
    assert not is_off[np.abs(since) > 0.2, :, 0].any()
    assert is_off[:, :, 0].mean() < 0.045  # news of a step takes about four ticks
    assert is_off[since > 0.5].mean(axis=(0, 1)).max() < 0.01
    assert misses[(since > 1) & (trace.time > 10), :, 0].max() < 0.03


def test_slow_tones_that_were_lost_after_a_step_are_believed_when_they_are_found_again():
    random, times = np.random.default_rng(1), np.arange(7000) / 100
    for _ in range(11):  # in the last of these, the search loses them for 12 s
        tones, noise = Tones(random, 2, highest=5), random.normal(0, NOISE, len(times))
        random.uniform()
    values = tones(times) + noise + 5 * (times >= 40)
    levels, stds = watch(SpectralOptions().build(), times, values)[:, times > 40.1]
    assert (np.abs(levels - LEVEL - 5) < 6 * stds).all()


def test_the_error_bar_stays_narrow_once_a_step_among_slow_tones_is_past():
    tones = 4 * np.sin(0.51 * TIMES) + 3 * np.sin(3.36 * TIMES + 1)
    values = np.random.default_rng(0).normal(tones + 5 * (TIMES > 25), 0.1)
    assert watch(SpectralOptions().build(), TIMES, values)[1][TIMES > 31].max() < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_the_error_bar_does_not_flare_as_longer_means_reach_back_over_a_step(seed):
    random, times = np.random.default_rng(seed), np.arange(4000) / 100
    values = random.normal(Tones(random, 2, highest=5)(times) + 5 * (times > 25), 0.1)
    _, stds = watch(SpectralOptions().build(), times, values)
    assert stds[times > 27].max() < 0.1


def test_short_gaps_spoil_neither_the_level_nor_its_error_bar():
    values, _ = machines.hum(np.random.default_rng(0), TIMES)
    kept = TIMES % 1.7 > 0.2
    levels, stds = watch(SpectralOptions().build(), TIMES[kept], values[kept])[:, TIMES[kept] > 25]
    assert np.abs(levels - 5).max() < 0.03
    assert np.median(stds) < 0.02
