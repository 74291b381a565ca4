"""Each of the estimator's rules has a signal on which it does worse without that rule."""

import numpy as np
import pytest

from dlsq_ros.estimation.rejection.spectral import SpectralOptions

from harness import loads
from harness.machines import engine, tank, thermal, trickle, two_modes
from harness.rules import (
    RULES,
    brief_rests,
    drifting_tones,
    moment,
    moving,
    outcome,
    packs,
    slow_tones,
    sudden_swing,
    switched_off,
    with_bursts,
    with_gaps,
)
from harness.signals import misses_a_wander, wandering, watch

#: By rule: the figure of `outcome` that it lowers, the signal and the seed.
EARNINGS = {
    "without_creep": ("worst", trickle, 0),
    "with_autoregressions": ("bar", two_modes, 0),
    "with_lagging_means": ("error", moving, 0),
    "with_quiet_moments": ("error", two_modes, 0),
    "with_shortness": ("error", slow_tones, 4),
    "with_usual_misfit": ("bar", engine, 0),
    "with_rests": ("error", packs, 0),
    "with_stays": ("bar", packs, 0),
    "with_possible_rests": ("worst", brief_rests, 0),
    "with_a_lagging_sensor": ("worst", moment, 0),
    "with_gaps_filled": ("worst", with_bursts, 0),
    "with_swinging_lines": ("error", slow_tones, 0),
    "with_averaged_swings": ("error", slow_tones, 0),
    "only_without_tones": ("bar", drifting_tones, 3),
    "with_present_misfit": ("error", trickle, 0),
    "with_lag": ("error", tank, 0),
    "with_disagreement": ("worst", sudden_swing, 1),
    "with_surprises": ("worst", trickle, 0),
    "with_a_possible_crest": ("worst", sudden_swing, 1),
    "with_a_hidden_tone": ("worst", slow_tones, 2),
    "with_unsteady_tones": ("worst", slow_tones, 2),
    "with_early_relearning": ("error", engine, 0),
    "with_recent_creep": ("error", thermal, 0),
    "with_a_bridged_gap": ("worst", with_gaps, 0),
}
TRIED_APART = (
    "with_a_suspected_change",
    "with_a_new_stir",
    "with_correlated_noise",
    "with_smooth_noise",
    "with_a_first_bar",
    "with_early_widening",
    "with_wander",
    "without_chance_fits",
)


def test_every_rule_is_tried():
    assert {*EARNINGS, *TRIED_APART} == set(RULES)


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("rule", EARNINGS)
def test_a_rule_earns_its_place(rule):
    figure, signal, seed = EARNINGS[rule]
    assert 1.02 * outcome(signal, seed)[figure] < outcome(signal, seed, rule)[figure]


@pytest.mark.parametrize("rule", [None, "with_a_suspected_change"])
def test_a_step_hidden_in_noise_is_inside_the_bar_only_if_a_neighbours_word_counts(rule):
    times, step = np.arange(2000) / 100, 0.3
    noise = np.random.default_rng(0).normal(0, 1, len(times))
    rejector, is_after = SpectralOptions().build(), times > 19.9
    with switched_off(rule):
        watch(rejector, times[~is_after], noise[~is_after])
        rejector.suspect_change()
        levels, stds = watch(rejector, times[is_after], noise[is_after] + step)
    assert (np.abs(levels - step) < 3 * stds).all() == (rule is None)


@pytest.mark.parametrize("rule", [None, "with_a_new_stir"])
def test_a_line_that_starts_after_a_pause_is_followed_from_its_fourth_pack(rule):
    errors = []
    for idle in (12, 13, 14):
        record = loads.like_packs(np.random.default_rng(0), 120, seconds=idle + 4, idle=idle)
        with switched_off(rule):
            errors.append(loads.score(record, since=idle + 1.5)["error"])
    assert (max(errors) < 3) == (rule is None)


def test_smoothed_noise_widens_the_bar_of_a_long_mean():
    record = loads.smoothed_by_driver(np.random.default_rng(0))
    with switched_off("with_correlated_noise"):
        without = loads.score(record)["width"]
    assert loads.score(record)["width"] > 1.05 * without


@pytest.mark.parametrize("rule", [None, "with_smooth_noise"])
def test_a_short_mean_of_smoothed_noise_is_inside_its_bar(rule):
    with switched_off(rule):
        wrong = loads.score(loads.smoothed_by_driver(np.random.default_rng(2)))["wrong"]
    assert (wrong == 0) == (rule is None)


@pytest.mark.parametrize("rule", ["with_wander", "without_chance_fits"])
def test_a_signal_that_wanders_is_far_less_often_outside_the_bar(rule):
    def wrong(rule):
        count = 0
        for times, values, wander in map(wandering, range(3)):
            with switched_off(rule):
                levels, stds = watch(SpectralOptions().build(), times, values)
            count += misses_a_wander(levels, stds, wander).sum()
        return count

    assert 1.5 * wrong(None) < wrong(rule)


@pytest.mark.parametrize("rule", [None, "with_a_first_bar", "with_early_widening"])
def test_the_first_bar_covers_a_slow_tone_behind_a_faster_one(rule):
    times, worst = np.arange(70) / 50, 0.0
    for seed in (1043, 1196, 1288, 1398):  # the worst four of four hundred
        random = np.random.default_rng(seed)
        omegas = 1.2 * 2 * np.pi / 6 * random.uniform([1, 4], [3, 12])
        amplitudes, noise = random.uniform(0.5, 5, 2), random.choice([0.01, 0.01, 0.2])
        tones = amplitudes @ np.sin(np.outer(omegas, times) + random.uniform(0, 7, (2, 1)))
        with switched_off(rule):
            levels, stds = watch(
                SpectralOptions(window=6).build(), times, random.normal(tones, noise)
            )
        worst = max(worst, np.nanmax(np.abs(levels) / stds))
    assert worst < 5 if rule is None else worst > 6
