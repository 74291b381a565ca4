"""The spectral rejector, against the Cramer-Rao bound and on real records."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dlsq_ros import identify, load_scenario, simulate
from dlsq_ros.estimation.rejection.spectral import SpectralOptions

from harness.networks import PAPER_SOLUTION, advance, error, paper_document, simulator, table
from harness.signals import (
    LEVEL,
    NOISE,
    Tones,
    rms,
    slow_noise,
    stream,
    watch,
    window_errors,
    with_outliers,
)

WINDOW = np.arange(2000) / 100
LONG = np.arange(6000) / 100
CHANGE = LONG >= 30.3
seeds = st.integers(0, 2**32)


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("count", range(6))
def test_white_noise_is_met_at_the_bound(count):
    random, ratios, spoilt, counted, covered = np.random.default_rng(count), [], [], 0, 0
    for trial in range(100):
        tones = Tones(random, count)
        values = random.normal(tones(WINDOW), NOISE)
        found = identify(WINDOW, values)
        ratios.append((found.level - LEVEL) / tones.cramer_rao(WINDOW))
        counted += len(found.tones) == count
        covered += abs(found.level - LEVEL) < 1.96 * found.level_std
        if trial < 20:
            level = identify(WINDOW, with_outliers(random, values)).level
            spoilt.append((level - LEVEL) / tones.cramer_rao(WINDOW))
    assert rms(ratios) < 1.3
    assert counted >= 95
    assert 90 <= covered <= 99
    assert rms(spoilt) < 2 * rms(ratios[:20])


@settings(max_examples=40)
@given(seeds, st.integers(0, 5), st.integers(-4, 5), st.integers(-9, 9))
def test_jitter_and_gaps_leave_no_error_at_any_scale(seed, count, time_power, value_power):
    random = np.random.default_rng(seed)
    times = (WINDOW + random.uniform(-0.003, 0.003, len(WINDOW)))[random.random(len(WINDOW)) > 0.2]
    tones = Tones(random, count)
    found = identify(times * 10.0**time_power, tones(times) * 10.0**value_power)
    assert abs(found.level / 10.0**value_power - LEVEL) < 1e-8
    np.testing.assert_allclose([one.omega * 10.0**time_power for one in found.tones], tones.omegas)


@settings(max_examples=150)
@given(
    st.lists(st.floats(-1e30, 1e30) | st.sampled_from([0.0, 1.0]), min_size=1, max_size=60), seeds
)
def test_any_finite_samples_give_a_finite_level(values, seed):
    times = np.cumsum(10 ** np.random.default_rng(seed).uniform(-6, 3, len(values)))
    assert np.isfinite(stream(SpectralOptions(), times, np.array(values))[1]).all()


def test_slow_noise_widens_the_error_bar_and_makes_no_tones():
    random = np.random.default_rng(0)
    found = [identify(WINDOW, slow_noise(random, len(WINDOW))) for _ in range(40)]
    assert np.mean([abs(one.level) < 1.96 * one.level_std for one in found]) >= 0.75
    assert sum(bool(one.tones) for one in found) <= 1
    assert sum(bool(one.doubt) for one in found) <= 4


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("shape", [LONG / 60, (LONG / 60) ** 2, 1 - np.exp(-LONG / 25)])
def test_a_drift_is_named_and_makes_no_tones(shape, noise):
    values = np.random.default_rng(0).normal(4 + shape + 3 * np.sin(5 * LONG), noise)
    found = identify(LONG, values)
    assert "drifts" in found.doubt
    assert float(found.doubt.split()[-1]) == pytest.approx(4 + shape[-1], abs=0.02)
    assert [tone.omega for tone in found.tones] == [pytest.approx(5, rel=1e-3)]


@pytest.mark.parametrize("glide", [0.02, 0.05, 0.08])
def test_a_gliding_tone_is_one_tone(glide):
    values = np.random.default_rng(0).normal(3 * np.sin((6 + glide * WINDOW) * WINDOW), 0.05)
    (tone,) = identify(WINDOW, values).tones
    assert (tone.omega, tone.amplitude) == pytest.approx((6 + 20 * glide, 3), rel=0.1)


def test_a_strong_tone_with_weak_neighbours_is_three_tones():
    values = 5 * np.sin(6 * WINDOW) + 0.6 * np.sin(6.7 * WINDOW) + 0.5 * np.sin(5.2 * WINDOW)
    assert len(identify(WINDOW, np.random.default_rng(0).normal(values, 0.05)).tones) == 3


def test_a_coarse_sensor_is_averaged_not_clipped():
    values = np.round(np.random.default_rng(0).normal(5.2, 0.3, 2000))
    assert identify(WINDOW, values).level == pytest.approx(values.mean(), abs=2e-3)


def test_a_drifting_signal_is_doubted():
    assert identify(WINDOW, np.random.default_rng(0).normal(WINDOW, NOISE)).doubt


def test_enso(data):
    found = identify(*table("nist_enso/data.csv").T)
    periods = [2 * np.pi / tone.omega for tone in found.tones]
    np.testing.assert_allclose(periods, [44.311, 26.888, 12], rtol=0.01)
    assert found.level == pytest.approx(10.510749193, abs=0.05)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("hours", [15, 18, 20, 21, 23, 25, 27, 36, 44, 49, 74, 100])
def test_honolulu(data, hours):
    fit, mean = window_errors(*table("tide_honolulu_2010/data.csv").T, hours, 145, 60)
    assert fit < (50 if 21 <= hours <= 26 else 0.4 * mean if hours == 44 else 1.5 * mean)


@pytest.mark.parametrize("length", range(50, 56))
def test_mains(data, length):
    fit, mean = window_errors(*table("mains_50hz/data.csv").T, length, 801, 30)
    assert fit < 0.01 * mean


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("length", [50, 125, 250])
@pytest.mark.parametrize("axis", [1, 2, 3])
def test_px4(data, axis, length):
    fit, mean = window_errors(*table("px4_imu_ringing/data.csv")[:, [0, axis]].T, length, 501, 30)
    assert fit < 1.5 * mean


def changing(seed, noise):
    random = np.random.default_rng(seed)
    tones = Tones(random, seed % 3 + 1, highest=5)
    return tones, random.normal(0, noise, len(LONG))


with_and_without_noise = pytest.mark.parametrize("noise", [0, NOISE])
some_tones = pytest.mark.parametrize("seed", range(3))


@pytest.mark.sweep(every=3)
@with_and_without_noise
@some_tones
def test_a_step_is_followed_in_a_tenth_of_a_window(seed, noise):
    (tones, hiss), step = changing(seed, noise), (3, -50, 1000)[seed]
    _, levels, counts = stream(SpectralOptions(), LONG, tones(LONG) + hiss + step * CHANGE)
    assert np.abs(levels[LONG > 32.3] - LEVEL - step).max() < 0.01 * abs(step)
    assert (counts[LONG > 32.3] == len(tones.omegas)).all()


@pytest.mark.sweep(every=7)
@with_and_without_noise
@some_tones
@pytest.mark.parametrize("appears", [True, False])
def test_a_tone_that_comes_or_goes_is_followed_in_a_window_and_a_quarter(seed, noise, appears):
    tones, hiss = changing(seed, noise)
    values = tones(LONG) + hiss + 3 * np.sin(7.3 * LONG) * (appears == CHANGE)
    _, levels, counts = stream(SpectralOptions(), LONG, values)
    assert np.abs(levels[LONG > 55.3] - LEVEL).max() < max(1e-8, noise / 5)
    assert (counts[LONG > 55.3] == len(tones.omegas) + appears).all()


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("seed", range(4))
def test_a_window_that_no_tones_fit_does_not_hold_up_the_next(seed):
    random = np.random.default_rng(seed)
    values = Tones(random, 2, highest=2)(LONG) + 3 * np.sin(7.3 * LONG) * ~CHANGE
    levels, stds = watch(SpectralOptions().build(), LONG, random.normal(values, NOISE))
    assert np.mean(np.abs(levels - LEVEL) > 6 * stds) < 0.01
    assert np.abs(levels - LEVEL)[LONG > 55.3].max() < NOISE / 5
    assert np.median(stds[LONG > 55.3]) < NOISE / 5


@pytest.mark.sweep(every=3)
@with_and_without_noise
@some_tones
def test_drifting_tones_do_about_as_well_as_the_mean_or_better(seed, noise):
    tones, hiss = changing(seed, noise)
    values = tones(LONG + 0.0005 * LONG**2) + hiss
    levels = stream(SpectralOptions(), LONG, values)[1][1999:]
    assert rms(levels - LEVEL) < 1.3 * rms(
        np.convolve(values, np.full(2000, 1 / 2000), "valid") - LEVEL
    )


def test_short_windows_that_fit_anything_do_not_win():
    times, random = np.arange(8000) / 100, np.random.default_rng(0)
    slow = LEVEL + 4 * np.sin(0.67 * times) + 3 * np.sin(1.3 * times + 1)
    values = random.normal(slow + 2 * np.sin(6 * times) * (times > 30), 0.02)
    assert np.abs(stream(SpectralOptions(), times, values)[1][5500:] - LEVEL).max() < 0.005


def test_part_of_a_cycle_is_doubted():
    values = np.random.default_rng(0).normal(4 * np.sin(0.25 * WINDOW), NOISE)
    assert "too slowly" in identify(WINDOW, values).doubt


def test_the_default_window_suits_an_hourly_sensor():
    times = 3600.0 * np.arange(300)
    rejector = stream(SpectralOptions(), times, 1400 + 170 * np.sin(1.4e-4 * times))[0]
    assert rejector.level == pytest.approx(1400)


def test_four_agents_settle_within_twenty_seconds():
    assert simulate(load_scenario("four_agents", rejection="spectral"), 20).error < 1e-6


def test_three_tones_at_each_agent_settle_within_thirty_seconds():
    scenario = paper_document(rejection="spectral")
    for at, agent in enumerate(scenario["agents"].values(), start=1):
        omegas = (0.5 * at, 0.5 * at + 0.8, 0.5 * at + 2.6)
        agent["emulate"]["tones"] = [{"amplitude": 5, "omega": one, "phase": at} for one in omegas]
    assert error(advance(simulator(scenario), 30), PAPER_SOLUTION) < 1e-6


def test_rows_that_start_together_do_not_refit_together():
    random, times = np.random.default_rng(0), np.arange(750) / 25
    values = random.normal(np.sin(3 * times), NOISE, (16, len(times)))
    refits = np.zeros((len(values), len(times)), dtype=bool)
    for row, refitted in zip(values, refits, strict=True):
        rejector = SpectralOptions().build()
        for at, time in enumerate(times):
            before = rejector.tones()
            rejector.update(time, row[at])
            refitted[at] = time > 10 and rejector.tones() != before
    assert refits.sum() > 4 * len(values)
    assert refits.sum(axis=0).max() <= len(values) / 4


@pytest.mark.long
def test_an_endless_window_is_still_bounded():
    rejector = SpectralOptions(window=1e9).build()
    for at in range(90_000):
        rejector.update(at / 1000, math.sin(at / 50))
    assert [tone.omega for tone in rejector.tones()] == [pytest.approx(20)]
    assert len(rejector._window.snapshot(0)[0]) <= 32_769


def test_the_window_keeps_its_length_at_ten_kilohertz():
    times = np.arange(220_000) / 10_000
    values = np.random.default_rng(0).normal(LEVEL + np.sin(2 * np.pi * 0.25 * times), NOISE)
    levels, stds = watch(rejector := SpectralOptions().build(), times, values)
    assert np.isfinite(stds[times > 5]).all()
    assert not (np.abs(levels - LEVEL) > 6 * stds).any()
    assert stds[-1] < 3 * NOISE / np.sqrt(200_000)
    assert rejector.span > 15
