"""Readings that belong to something else are dropped, and quick loads are not taken for them."""

import math

import numpy as np
import pytest

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.sensing.strays import Strays, find_strays
from dlsq_ros.estimation.timing.gate import Timed

from harness.campaign import is_wrong, trace_of
from harness.machines import parcels
from harness.networks import played, scalar
from harness.scoreboard.rigs import Rig
from harness.scoreboard.scoring import simulator_of
from harness.strays import bursts, in_turn


def sift(times, values, **options):
    """For each sample: its delay in samples (inf if dropped), the rival, the doubt."""
    strays, delays, rivals, doubts = Strays(**options), np.full(len(times), np.inf), [], []
    for at, (time, value) in enumerate(zip(times.tolist(), values.tolist(), strict=True)):
        for kept in strays.admit(Timed(at, time, value)):
            delays[kept.arrival] = at - kept.arrival
        rivals.append(strays.rival)
        doubts.append(bool(strays.doubt))
    return delays, np.array(rivals), np.array(doubts)


def tank(random, times):
    return random.normal(1.8 - 0.002 * times + 0.5 * (times > 30), 0.004)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("rate", "share", "length"), [(10, 0.2, 3.5), (10, 0.1, 2), (20, 0.3, 1.5), (50, 0.2, 12)]
)
@pytest.mark.parametrize("resolution", [1e-9, 0.01])
def test_echoes_are_dropped_and_a_real_step_is_not_delayed(seed, rate, share, length, resolution):
    random, times = np.random.default_rng(seed), np.arange(60 * rate) / rate
    is_echo = bursts(random, len(times), share, length)
    values = np.where(is_echo, random.normal(0.55, 0.004, len(times)), tank(random, times))
    delays, _, doubts = sift(times, resolution * np.round(values / resolution))
    late = times > 15
    assert np.isinf(delays[late & is_echo]).all()
    assert not delays[late & ~is_echo & (np.abs(times - 30) > 1.5)].any()
    assert delays[late & ~is_echo].max() <= 4  # if the step comes during an echo
    assert not doubts[late].any()


@pytest.mark.parametrize(("period", "length"), [(3, 1), (5, 1), (10, 2), (20, 4), (30, 6)])
def test_the_readings_of_another_channel_are_dropped_whatever_it_weighs(period, length):
    times = np.arange(1000) / 50
    is_other = in_turn(len(times), period, length)
    loads = np.where(is_other, 12 + 5 * (times > 8), 5 + 2 * (times > 14))
    delays, *_ = sift(times, np.random.default_rng(0).normal(loads, 0.02))
    learnt = (times > 2) & ((times < 8) | (times > 9.5))
    assert np.isinf(delays[learnt & is_other]).all()
    assert np.isfinite(delays[learnt & ~is_other]).all()


@pytest.mark.parametrize("starts_flipped", [False, True])
def test_a_flipped_bearing_is_dropped_from_the_first_on(starts_flipped):
    random, times = np.random.default_rng(1), np.arange(400) / 10
    is_flipped = bursts(random, len(times), 0.1, 3)
    is_flipped[:30] = starts_flipped * (np.arange(30) < 9)
    bearings = (random.normal(3.13, 0.02, len(times)) + np.pi * is_flipped + np.pi) % math.tau
    delays, *_ = sift(times, bearings - np.pi, period=math.tau, flips=True)
    assert (np.isinf(delays) == is_flipped)[30:390].all()


def test_a_real_step_to_where_the_echoes_were_is_covered_and_then_followed():
    random, times = np.random.default_rng(0), np.arange(500) / 10
    is_low = bursts(random, len(times), 0.2, 2) & (times < 38) | (times >= 40)
    delays, rivals, _ = sift(times, random.normal(np.where(is_low, 0.55, 1.8), 0.004))
    released = 400 + int(delays[400])
    assert released < 440
    assert rivals[410:released] == pytest.approx(1.25, abs=0.05)


def test_a_run_of_strays_may_move_from_place_to_place():
    values = np.random.default_rng(0).normal(30, 0.02, 300)
    values[100:103], values[200:205] = 24, [24, 24, 17, 21, 21]
    assert np.isinf(sift(np.arange(300) / 10, values)[0][200:205]).all()


@pytest.mark.parametrize(("period", "length", "are_dropped"), [(99, 3, 0), (99, 6, 1), (5, 1, 1)])
def test_only_rare_short_spikes_may_be_left_to_the_estimator(period, length, are_dropped):
    is_stray = in_turn(1000, period, length)
    values = np.random.default_rng(0).normal(np.where(is_stray, 24, 30), 0.02)
    delays, *_ = sift(np.arange(1000) / 10, values, passes_spikes=True)
    assert (np.isinf(delays[is_stray][-10:]) == are_dropped).all()


def test_of_two_equal_sources_neither_is_chosen():
    random, times = np.random.default_rng(0), np.arange(2000) / 50
    values = random.normal(np.where(bursts(random, len(times), 0.5, 3), 3, 7), 0.02)
    assert sift(times, values)[2][300:].all()


TIMES = np.arange(1500) / 50
RING = np.exp(-4 * (TIMES % 1)) * np.cos(70 * (TIMES % 1))


@pytest.mark.parametrize(
    "loads",
    [
        0.5 * in_turn(1500, 25, 6),
        0.5 * in_turn(1500, 25, 19),
        3 + 0.5 * in_turn(1500, 60, 15),
        TIMES // 0.2,
        TIMES // 1 - RING,
        3 + RING,
        np.sin(np.pi / 2 * np.arange(1500) + np.pi / 4),
    ],
)
def test_quick_packs_doses_and_ringing_pass_at_once(loads):
    delays, *_ = sift(TIMES, np.random.default_rng(0).normal(loads, 0.002))
    assert not delays.any()


@pytest.mark.parametrize("seed", range(4))
def test_ringing_of_a_few_samples_a_period_loses_none(seed):
    times = np.arange(600) / 10
    assert np.isfinite(sift(times, parcels(np.random.default_rng(seed), times)[0])[0]).all()


def test_a_range_that_speeds_up_is_not_held_back_for_its_spikes():
    random = np.random.default_rng(0)
    is_spike = np.arange(1500) % 200 == 50
    ranges = np.cumsum(0.1 * np.maximum(0, np.sin(TIMES)) ** 3) + is_spike * random.uniform(
        -9, 9, 1500
    )
    assert not sift(TIMES, random.normal(ranges, 0.002))[0][~is_spike].any()


def test_a_coarse_or_repeating_sensor_loses_nothing():
    random = np.random.default_rng(0)
    assert not sift(TIMES, np.round(random.normal(5.2, 0.2, 1500)))[0].any()
    assert not sift(TIMES, np.repeat(random.normal(size=375), 4))[0].any()


@pytest.mark.parametrize("flicker", [0, 0.01])
def test_a_display_that_stands_still_loses_its_strays_too(flicker):
    random = np.random.default_rng(0)
    is_echo = bursts(random, 1500, 0.2, 3)
    delays, *_ = sift(TIMES, np.where(is_echo, 55, 180.0 + (random.random(1500) < flicker)))
    assert (np.isinf(delays) == is_echo)[200:1490].all()


def test_dropouts_to_zero_go_but_an_empty_scale_is_followed():
    random = np.random.default_rng(0)
    is_dropout = (np.arange(1500) % 37 == 20) & (TIMES % 6 < 3.5)
    values = np.where(is_dropout | (TIMES % 6 > 4), 0, random.normal(250, 0.3, 1500))
    delays, *_ = sift(TIMES, values)
    assert np.isinf(delays[is_dropout][2:]).all()
    assert delays[~is_dropout].max() <= 6


def test_in_a_recording_even_the_first_are_found():
    random, times = np.random.default_rng(0), np.arange(600) / 10
    is_echo = bursts(random, len(times), 0.2, 3)
    assert (find_strays(times, np.where(is_echo, 0.55, tank(random, times))) == is_echo).all()


def test_an_agent_goes_on_answering_through_echoes(tmp_path):
    random, times = np.random.default_rng(5), np.arange(300) / 10
    is_echo = bursts(random, len(times), 0.2, 4)
    values = random.normal(np.where(is_echo, 0.55, 1.8), 0.004)
    outcome = simulate(load_scenario(scalar(played(tmp_path, times, values), rate=20)), trace=True)
    late = outcome.trace.time > 10
    assert (outcome.trace.status[late] == "ok").all()
    assert not is_wrong(outcome.trace, 1.8, 0)[late].any()
    assert np.abs(outcome.trace.estimate[late] - 1.8).max() < 0.01
    assert outcome.agents["a"].dropped_samples["outlier"] == pytest.approx(is_echo.sum(), abs=10)


@pytest.mark.parametrize("solver", ["relay", "tree"])
def test_a_networks_bar_covers_a_step_to_where_one_sensors_strays_were(solver):
    random, times = np.random.default_rng(0), np.arange(325) / 25
    y = np.column_stack([np.where(times < 10, 5, 12), 12 + 0 * times])
    z = np.where((in_turn(325, 10, 2) & (times < 9.5))[:, None], 12, y)
    rig = Rig(times, random.normal(z, 0.02), np.eye(2), y[:, 0])
    trace = trace_of(simulator_of(rig, solver, rate=25, rejection={"window": 6}), 13)
    is_judged = (times > 3) & ((times < 10) | (times > 10.3))
    assert np.isfinite(trace.std_error[is_judged]).all()
    assert not is_wrong(trace, y[:, None], 0)[is_judged].any()
    assert np.abs(trace.estimate[-1] - 12).max() < 0.05
