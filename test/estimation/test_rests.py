"""A load that keeps coming to rest is followed, however steady its rhythm. A swing is not."""

import numpy as np
import pytest

from dlsq_ros.estimation.rejection.spectral import SpectralOptions
from dlsq_ros.estimation.rejection.spectral.resting import find_rests
from dlsq_ros.estimation.rejection.spectral.tones import Tones

from harness import loads
from harness.scoreboard.levels import Record, ringing, stairs, tone
from harness.signals import watch

WINDOW = np.arange(2000) / 100


def rests_of(values):
    return find_rests(values, values, Tones(), window=len(values))


def assert_followed(record):
    score = loads.score(record)
    assert score["vouched"] == 1
    assert score["wrong"] < 0.005
    assert score["error"] < 3
    assert score["width"] < 3


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("scatter", [0.02, 0])
@pytest.mark.parametrize("per_minute", [60, 120, 30, 15])
def test_like_packs_are_weighed(per_minute, scatter):
    assert_followed(loads.like_packs(np.random.default_rng(0), per_minute, scatter=scatter))


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("period", [1, 0.5, 2])
def test_equal_doses_are_no_ramp(period):
    assert_followed(loads.equal_doses(np.random.default_rng(0), period))


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("per_minute", [30, 15, 60])
def test_the_moment_of_a_travelling_item_is_no_swing(per_minute):
    assert_followed(loads.travelling_moment(np.random.default_rng(0), per_minute))


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("seed", range(3))
def test_the_moment_of_items_that_overlap_is_inside_the_bar(seed):
    score = loads.score(loads.overlapping_moment(np.random.default_rng(seed)))
    assert score["vouched"] == 1
    assert score["wrong"] < 0.01
    assert score["width"] < 5


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("rate", "averaged"), [(10, 16), (50, 64), (80, 16)])
def test_noise_that_a_driver_has_smoothed_is_inside_the_bar(rate, averaged, seed):
    score = loads.score(loads.smoothed_by_driver(np.random.default_rng(seed), averaged, rate=rate))
    assert score["wrong"] < 0.01
    assert score["error"] < 1
    assert score["width"] < 2


def test_packs_too_fast_to_weigh_are_inside_the_bar():
    score = loads.score(loads.like_packs(np.random.default_rng(0), 120, hz=9))
    assert score["vouched"] == 1
    assert score["wrong"] < 0.005


def test_the_mean_grows_long_again_once_the_line_stops():
    random = np.random.default_rng(0)
    running = loads.like_packs(random, seconds=25).z
    values = np.append(running, random.normal(0, 0.003, 1000))
    levels, stds = watch(SpectralOptions().build(), np.arange(len(values)) / 100, values)
    assert np.abs(levels[-100:]).max() < 3 * stds[-100:].max() < 0.001


def test_sums_of_harmonics_seldom_pass_for_a_load():
    random, found = np.random.default_rng(0), []
    for _ in range(100):
        turns = np.exp(random.uniform(-1, 2)) * WINDOW
        orders = np.arange(1, random.integers(3, 8))[:, None]
        waves = np.sin(2 * np.pi * orders * turns + random.uniform(0, 7, orders.shape)) / orders
        found.append(rests_of(random.normal(waves.sum(axis=0), 0.02)))
    assert sum(one is not None for one in found) <= 12
    assert sum(bool(one and one.is_certain) for one in found) <= 1


@pytest.mark.parametrize("swing", [0, 2])
def test_knocks_are_no_load_even_on_a_slow_swing(swing):
    for seed in range(10):
        random = np.random.default_rng(seed)
        kicks = np.diff((random.random(2001) < 0.005) * random.normal(0, 60, 2001))
        values = ringing(kicks, 6, 0.1, 100) + swing * tone(random, WINDOW, 0.1, 0.4)
        rests = rests_of(random.normal(values, 0.03))
        assert not (rests and rests.is_certain)


def test_the_bar_counts_the_samples_and_not_the_gaps_between_them():
    times = np.arange(3000) / 50
    times = times[np.arange(len(times)) % 11 < 4]
    values = np.random.default_rng(0).normal(5, 0.02, len(times))
    _, stds = watch(SpectralOptions().build(), times, values)
    of_the_mean = 0.02 / np.sqrt(len(times) / 3)
    assert 0.9 * of_the_mean < np.median(stds[times > 25]) < 3 * of_the_mean


@pytest.mark.parametrize("seed", [0, 2])
def test_exact_zeros_when_empty_say_nothing_of_the_noise_under_a_load(seed):
    random, times = np.random.default_rng(seed), np.arange(1400) / 20
    moments = np.cumsum(random.uniform([8, 5] * 3, [20, 10] * 3))
    load, level = stairs(times, moments, [0, 120, 0, 410, 0, 260, 0], 1.5)
    values = np.where(load > 0, random.normal(load, 0.3), 0)
    assert loads.score(Record(times, values, level))["wrong"] == 0
