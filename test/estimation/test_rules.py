"""Each of the estimator's rules has a signal on which it does worse without that rule."""

import numpy as np
import pytest

from dlsq_ros.estimation.rejection import SpectralOptions

from harness.machines import cycles, engine, thermal, trickle, two_modes
from harness.rules import (
    RULES,
    drifting_tones,
    moving,
    outcome,
    slow_tones,
    sudden_swing,
    switched_off,
    with_gaps,
)
from harness.signals import watch

#: By rule: the figure of `outcome` that it lowers, the signal and the seed.
EARNINGS = {
    "without_creep": ("worst", trickle, 0),
    "with_autoregressions": ("bar", two_modes, 0),
    "with_lagging_means": ("error", moving, 0),
    "with_quiet_moments": ("error", two_modes, 0),
    "with_shortness": ("error", slow_tones, 4),
    "with_usual_misfit": ("error", two_modes, 0),
    "with_rests": ("error", cycles, 0),
    "with_swinging_lines": ("error", slow_tones, 0),
    "with_averaged_swings": ("error", slow_tones, 0),
    "only_without_tones": ("bar", drifting_tones, 3),
    "with_present_misfit": ("error", trickle, 0),
    "with_lag": ("error", cycles, 0),
    "with_disagreement": ("worst", sudden_swing, 1),
    "with_surprises": ("worst", trickle, 0),
    "with_a_possible_crest": ("worst", sudden_swing, 1),
    "with_early_widening": ("worst", cycles, 0),
    "with_a_hidden_tone": ("worst", slow_tones, 2),
    "with_unsteady_tones": ("worst", slow_tones, 2),
    "with_early_relearning": ("error", engine, 0),
    "with_recent_creep": ("error", thermal, 0),
    "with_a_bridged_gap": ("worst", with_gaps, 0),
}


def test_every_rule_is_tried():
    assert {*EARNINGS, "with_a_suspected_change"} == set(RULES)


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
