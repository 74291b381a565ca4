"""Rows that change: one agent's estimator, judged on every unknown at every sample."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dlsq_ros.estimation.regression.regression import Regression
from dlsq_ros.estimation.regression.triangles import widened

from harness import fits

#: The widest median bar of the first unknown, as a share of it. The first four run in CI.
WIDEST = {
    fits.touching: 0.002,
    fits.draining: 0.03,
    fits.shaker: 0.003,
    fits.coarse_readings: 0.08,
    fits.wrist: 0.001,
    fits.late_start: 0.005,
    fits.long_rest: 0.003,
    fits.busy_picking: 0.002,
    fits.picking_on_the_move: 0.002,
    fits.no_noise: 1e-5,
    fits.spikes: 0.002,
    fits.unequal_gains: 0.01,
    fits.dropouts: 0.002,
    fits.battery: 0.006,
    fits.noisy_current: 0.08,
    fits.slow_logger: 0.008,
    fits.tiny_and_huge: 0.006,
    fits.tone_starts: 0.008,
    fits.warming: 0.04,
    fits.wheels: 0.02,
    fits.trolley: 0.003,
    fits.random_rows: 0.05,
}
JOBS = [
    pytest.param(job, id=job.__name__, marks=[pytest.mark.long] * (at >= 4))
    for at, job in enumerate(WIDEST)
]


def seeded(job, **keys):
    return job(np.random.default_rng(0), **keys)


def fed(made, batch=25):
    regression = Regression(*made.rows.shape[1:], made.steady, made.memory)
    for at in range(0, len(made.times), batch):
        part = slice(at, at + batch)
        regression.add(made.times[part], made.rows[part], made.readings[part])
    return regression


@pytest.mark.parametrize("job", JOBS)
def test_the_bar_is_there_and_narrow_and_holds(job):
    made = seeded(job)
    score = fits.score(made, *fits.fitted(made))
    assert score.vouched > 0.98
    assert score.wrong <= 0.003
    assert score.covered > 0.75
    assert score.width < WIDEST[job]


def test_with_white_noise_it_is_about_as_good_as_least_squares_on_every_sample():
    made = seeded(fits.battery, seconds=40, current_noise=0.0)
    best = 0.01 * np.linalg.norm(np.linalg.pinv(made.rows[:, 0]), axis=1)
    _, errors = fits.solution(fed(made).factor)
    assert (0.8 * best < errors).all()
    assert (errors < 2.5 * best).all()


def test_noise_in_an_input_is_not_taken_for_motion():
    made = seeded(fits.wrist, seconds=40, rate=40, until=0, jitter=0.005)
    factor = fed(made).factor
    assert len(factor) == 6
    assert np.abs(factor @ np.r_[made.truth[0], -1]).max() < 4


def test_a_part_picked_up_at_rest_is_weighed_within_a_second_and_a_half():
    made = seeded(fits.wrist, seconds=22, until=10, picks=(18.1,), jitter=0.005)
    estimates, errors = fits.fitted(made)
    after = made.times > 19.7
    assert np.abs(estimates[after, 0] - 1.9).max() < 0.01
    assert errors[after, 0].max() < 0.02
    # One pose cannot show how far below the sensor the part hangs.
    assert (np.abs(estimates - made.truth) < 4 * errors)[after].all()
    assert errors[-1, 1:4].max() > 0.01


def test_the_bar_covers_a_step_before_it_is_confirmed():
    made = seeded(fits.wrist, seconds=16, until=10, picks=(14.1,))
    estimates, errors = fits.fitted(made)
    soon = made.times > 14.6
    assert (np.abs(estimates[soon, 0] - 1.9) < 4 * errors[soon, 0]).all()


def test_the_factor_does_not_depend_on_how_the_samples_are_batched():
    made = seeded(fits.battery, seconds=12)
    one, other = (fits.solution(fed(made, batch).factor) for batch in (1, 170))
    np.testing.assert_allclose(one, other, rtol=1e-6)


@pytest.mark.long
def test_its_memory_does_not_grow():
    sizes = [len(pickle.dumps(fed(seeded(fits.battery, seconds=s, rate=10)))) for s in (104, 208)]
    assert sizes[1] < 1.05 * sizes[0]


def test_it_goes_on_after_the_sensors_clock_is_set():
    made = seeded(fits.battery, seconds=30)
    for jump in (-1000, 1e6):
        jumped = replace(made, times=made.times + jump * (made.times > 3))
        estimate, errors = fits.solution(fed(jumped, batch=1).factor)
        assert (np.abs(estimate - made.truth[0]) < 4 * errors).all()
        assert errors[0] < 4e-4


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_any_rows_give_a_finite_factor_that_the_truth_fits(seed):
    """Columns that are zero, constant, repeated or in odd units, at any rate."""
    random = np.random.default_rng(seed)
    count, size = random.integers(1, 4), random.integers(1, 5)
    times = 1.7e9 + np.arange(200) / random.choice([2, 20, 35])
    shapes = [0 * times, 1 + 0 * times, *np.sin(np.outer([0.05, 0.11], np.arange(200)))]
    units = 10.0 ** random.integers(-6, 7, size)
    rows = np.transpose(shapes)[:, random.integers(0, 4, (count, size))] * units
    truth = random.normal(size=size) / units * random.choice([0, 1, 1])
    noise = random.choice([0, 1e-3, 1]) * random.normal(size=(200, count))
    factor = fed(fits.Job(times, rows, rows @ truth + noise, truth)).factor
    assert np.isfinite(factor).all()
    assert len(factor) <= np.linalg.matrix_rank(rows.reshape(-1, size) / units)
    assert np.abs(factor @ np.r_[truth, -1]).max(initial=0) < 6


def test_widening_adds_to_the_covariance_and_keeps_the_solution():
    random = np.random.default_rng(0)
    rows, term = random.normal(size=(3, 4)), random.normal(size=(3, 2))
    before, after = (np.linalg.inv(one[:, :3]) for one in (rows, widened(rows, term)))
    np.testing.assert_allclose(after @ after.T, before @ before.T + term @ term.T)
    np.testing.assert_allclose(after @ widened(rows, term)[:, 3], before @ rows[:, 3])


def test_under_memory_standing_still_forgets_nothing():
    made = seeded(fits.wrist, seconds=70, rate=20, until=12, jitter=0.002)
    estimates, errors = fits.fitted(replace(made, memory=5.0))
    stopped = made.times > 18
    assert (np.abs(estimates - made.truth) < 4 * errors)[stopped].all()
    assert errors[-1, 0] < 2 * errors[stopped][0, 0]
