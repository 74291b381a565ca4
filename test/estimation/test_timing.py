"""A recording is cut where a live agent would start afresh."""

from collections import Counter

import numpy as np
import pytest

from dlsq_ros.estimation.timing.gate import StampGate, Timed
from dlsq_ros.estimation.timing.recorded import between_ticks, stretches
from dlsq_ros.estimation.timing.simulated import SimulatedClock

ARRIVALS = np.arange(400) / 50


@pytest.mark.parametrize("shift", [-1e6, -3.0, -0.51, 5.0, 1e6])
@pytest.mark.parametrize("count", [1, 200])
def test_a_stream_and_a_recording_agree_on_strays_and_on_a_clock_that_was_set(shift, count):
    stamps = ARRIVALS.copy()
    stamps[200 : 200 + count] += shift
    gate, streamed = StampGate(1.0, Counter()), [[]]
    for sample in zip(ARRIVALS.tolist(), stamps.tolist(), range(len(stamps)), strict=True):
        passed = [index for _, _, index in gate.admit(Timed(*sample))]
        streamed += [[]] * gate.was_set
        streamed[-1] += passed
    expected = (
        [[*range(200)], [*range(200, 400)]] if count > 1 else [[*range(200), *range(201, 400)]]
    )
    assert streamed == expected
    assert [part.tolist() for part in stretches(stamps, ARRIVALS)] == expected


def test_a_first_stamp_that_is_far_behind_does_not_pass_for_a_batch():
    gate, stamps = StampGate(1.0, Counter()), np.append(-20, ARRIVALS[1:])
    for sample in zip(ARRIVALS[:50].tolist(), stamps.tolist(), stamps.tolist(), strict=False):
        gate.admit(Timed(*sample))
    assert gate.silent_at == pytest.approx(ARRIVALS[49] + 1)


def test_arrivals_on_a_coarse_clock_are_spread_between_its_ticks():
    times = np.arange(100) / 100
    np.testing.assert_allclose(between_ticks(np.floor(times * 10 + 1e-9) / 10), times, atol=1e-12)


@pytest.mark.parametrize("speed", [0.5, 5])
def test_simulated_time_is_followed_between_messages_and_stops_with_them(speed):
    clock, random = SimulatedClock(), np.random.default_rng(0)
    for sent in np.arange(30) / 10:
        clock.tell(sent + random.uniform(0, 0.002), 100 + speed * sent)
        if sent > 0.5:
            assert clock.now(sent + 0.07) == pytest.approx(100 + speed * (sent + 0.07), abs=0.03)
    assert clock.now(60) < 100 + speed * 3.1
    clock.tell(61, 100)
    assert (clock.restarts, clock.now(61)) == (1, 100)


@pytest.mark.parametrize("seed", range(3))
def test_a_fast_clock_whose_messages_jitter_gives_its_speed(seed):
    random, clock = np.random.default_rng(seed), SimulatedClock()
    sent = np.arange(800) / 400
    came = np.maximum.accumulate(sent + random.exponential(0.001, len(sent)))
    errors = []
    for wall, moment in zip(came, sent, strict=True):
        clock.tell(wall, 1000 + 5 * moment)
        errors.append(clock.at(wall + 0.04) - (1000 + 5 * (wall + 0.04)))  # as if it now stalled
    assert np.abs(errors[200:]).max() < 0.025


def test_stamps_of_arrival_go_back_only_with_the_clock():
    clock = SimulatedClock()
    for wall in (0.0, 0.1, 0.2):
        clock.tell(wall, 10 + wall)
    ahead = clock.of_arrival(0.34)
    for at in range(4):  # the simulator has slowed down
        clock.tell(0.35 + at / 100, 10.21 + at / 1000)
    assert clock.at(0.38) < clock.of_arrival(0.38) == ahead
    clock.tell(0.4, 1.0)
    assert clock.of_arrival(0.4) == 1.0


def test_one_late_message_on_a_coarse_clock_does_not_bend_the_time():
    random, clock, errors = np.random.default_rng(0), SimulatedClock(), []
    for at in range(40):
        sent = at / 10
        clock.tell(sent + random.uniform(0, 2e-4) + 0.009 * (at == 20), 100 + 5 * sent)
        errors.append(clock.at(sent + 0.09) - (100 + 5 * (sent + 0.09)))
    assert np.abs(errors[10:]).max() < 0.003
