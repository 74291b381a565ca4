"""One result for each item, from a stream of solutions and with no network."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from dlsq_ros.estimation.items.checkweigher import (
    SAMPLES_MISSING,
    TOO_BRIEF,
    TWO_AT_ONCE,
    Checkweigher,
)
from dlsq_ros.estimation.items.history import block_means
from dlsq_ros.estimation.items.modes import find_poles

from harness import lines

ON = 3 + 1.5 * np.arange(8)
STAY = 0.55
#: The item to which something happens.
ODD = 5


def belt(masses=(0.5,) * 8, on=ON, stay=STAY, seed=0, **changes):
    rng = np.random.default_rng(seed)
    physics = {"rate": 100, "edge": 0.1, "hz": 14, "noise": 0.002} | changes
    made = lines.line(rng, masses, on, stay, **physics)
    return replace(made, above=0.15).shaken(lines.hum(rng, made.t, 0.012, 24))


def reasons(items):
    return [item.reason for item in items]


def only(reason, at=ODD, count=8):
    return [reason if index == at else "" for index in range(count)]


def assert_right(made, items):
    assert reasons(items) == [""] * len(made.masses)
    for item, mass, on, off in zip(items, made.masses, made.on, made.off, strict=True):
        assert abs(item.estimate[0] - mass) < 5 * item.std_error[0] < 0.05 * mass
        assert item.start < (on + off) / 2 < item.end


@pytest.mark.parametrize("kind", lines.KINDS, ids=lambda kind: kind.__name__)
def test_each_line_is_weighed_about_as_well_as_with_a_photo_eye(kind):
    made = kind(np.random.default_rng(0))
    score = lines.judge(made, lines.weighed(made))
    assert (score.miscounted, score.unweighed, score.wrong) == (0, 0, 0)
    assert score.error < (2.5 if kind is lines.calves else 1.5)
    assert score.covered >= 0.8


def test_on_random_lines_every_item_is_counted_and_the_bars_hold():
    misses = []
    for seed in range(15):
        made = lines.any_line(np.random.default_rng(seed))
        items = lines.weighed(made)
        assert len(items) == len(made.masses), seed
        misses += [
            abs(item.estimate[0] - mass) / item.std_error[0]
            for item, mass in zip(items, made.masses, strict=True)
            if not item.reason
        ]
    assert len(misses) > 0.98 * 15 * len(made.masses)
    assert max(misses) < 6
    assert 0.9 < np.mean(np.less(misses, 2)) < 0.99


@pytest.mark.parametrize(("unit", "zero", "epoch"), [(1e-6, 0, 0), (1e5, 8.6e6, 1.8e9)])
def test_neither_the_unit_nor_the_zero_nor_the_epoch_matters(unit, zero, epoch):
    made = belt()
    moved = replace(made, t=made.t + epoch, y=made.y * unit + zero, above=made.above * unit + zero)
    for one, other in zip(lines.weighed(made), lines.weighed(moved), strict=True):
        assert abs((other.estimate[0] - zero) / unit - one.estimate[0]) < one.std_error[0]
        assert other.end - epoch == pytest.approx(one.end, abs=0.011)


def test_the_threshold_may_be_on_any_unknown_and_the_others_get_their_own_values():
    made = belt()
    off_centre = 0.1 * made.y[:, 0] + np.random.default_rng(1).normal(0, 0.001, len(made.t))
    items = Checkweigher(3, 2, made.above).take(made.t, np.c_[off_centre, made.y[:, ::-1]])
    assert len(items) == 8
    for item in lines.as_items(items):
        assert np.all(
            np.abs(np.subtract(item.estimate, [0.05, 0, 0.5])) < 5 * np.array(item.std_error)
        )
        assert np.all(np.less(item.std_error, [0.001, 0.15, 0.001]))


def test_a_result_comes_within_a_tenth_of_a_second_of_the_load_being_half_off():
    made = lines.packs(np.random.default_rng(0), count=12)
    checkweigher = Checkweigher(2, 0, made.above)
    told = [time for time, y in zip(made.t, made.y, strict=True) if checkweigher.take([time], [y])]
    assert np.max(told - (made.off + 0.03)) < 0.1


@pytest.mark.parametrize("noise", [0, 1e-12])
def test_a_load_with_no_noise_is_weighed_exactly(noise):
    made = lines.line(
        np.random.default_rng(0), [2, 3], [1, 3], 1, rate=100, edge=0.01, hz=6, noise=noise
    )
    assert [one.estimate[0] for one in lines.weighed(made)] == pytest.approx([2, 3], abs=1e-6)


def test_readings_that_are_rounded_more_than_they_scatter_are_not_trusted_beyond_that():
    made = lines.line(
        np.random.default_rng(0),
        [1.004, 2.017],
        [1, 5],
        3,
        rate=50,
        edge=0.2,
        hz=5,
        noise=1e-4,
        damping=0.2,
    )
    assert_right(made, lines.weighed(replace(made, y=np.round(made.y, 2))))


@pytest.mark.parametrize("seed", range(12))
def test_a_load_that_never_rests_gets_no_wrong_value(seed):
    rng = np.random.default_rng(seed)
    physics = {"edge": rng.uniform(0.1, 0.3), "hz": rng.uniform(4, 20), "noise": 1e-4}
    made = lines.line(rng, [1] * 4, [1, 3, 5, 7], 0.02, rate=200, damping=0.3, **physics)
    assert reasons(lines.weighed(made)) == [TOO_BRIEF] * 4


def test_one_item_that_is_too_brief_is_reported_in_its_place():
    made = belt(stay=np.where(np.arange(8) == ODD, 0.01, STAY))
    assert reasons(items := lines.weighed(made)) == only(TOO_BRIEF)
    assert items[ODD].estimate is None and items[ODD].std_error is None


@pytest.mark.parametrize("second", [0.5, 0.3])
@pytest.mark.parametrize("behind", [0.4, 0.6, 0.8, 1.0])
def test_two_on_at_once_get_one_report_and_no_value(second, behind):
    on = np.r_[ON[: ODD + 1], ON[ODD] + behind * STAY, ON[ODD + 2 :]]
    made = belt(np.where(np.arange(8) == ODD + 1, second, 0.5), on)
    assert reasons(lines.weighed(made)) == only(TWO_AT_ONCE, count=7)


@pytest.mark.parametrize("hz", [5, 14])
@pytest.mark.parametrize(("samples", "force"), [(1, 5), (3, 3), (2, 30)])
def test_a_knock_and_its_ringing_are_no_item(hz, samples, force):
    made = belt(on=2 * ON, stay=1.0, hz=hz)
    knocks = np.zeros(len(made.t))
    for time in (2.0, made.on[ODD] - 1.2):
        knocks[round(100 * time) :][:samples] = force
    assert_right(made, lines.weighed(made.shaken(lines.sprung(knocks, 100, hz, 0.05))))


def test_a_knock_on_an_item_does_not_make_it_two():
    made = belt(stay=0.9, on=2 * ON, hz=9)
    knock = np.where(np.arange(len(made.t)) == round(100 * made.on[ODD] + 40), 2.5, 0)
    assert_right(made, lines.weighed(made.shaken(lines.sprung(knock, 100, 9, 0.05))))


def test_a_first_item_that_rings_down_to_empty_is_one_item():
    made = lines.line(
        np.random.default_rng(0),
        [1, 1],
        [2, 6],
        1.05,
        rate=100,
        edge=0.01,
        hz=3,
        noise=0.001,
        damping=0.01,
    )
    assert_right(made, lines.weighed(made))


def test_items_that_follow_closely_are_not_smoothed_into_one():
    masses = [1, 6.5, 1.2, 5, 7, 2, 1, 6]
    made = belt(masses, 1 + 0.93 * np.arange(8), 0.78, edge=0.02, hz=5, damping=0.22)
    assert_right(made, lines.weighed(replace(made, above=0.5)))


def test_a_foot_that_tries_the_scale_and_a_hand_on_the_item_are_no_items():
    made = belt([60], [4], 6, noise=0.05, hz=8, damping=0.5)
    humps = [(3.0, 0.5, 20), (4.1, 0.6, 30), (9.2, 0.7, 25), (10.4, 0.2, 18)]
    pushes = sum(
        height * np.sin(np.pi * np.clip((made.t - at) / length, 0, 1)) ** 2
        for at, length, height in humps
    )
    assert_right(made, lines.weighed(replace(made, above=5).shaken(pushes)))


def test_a_fault_voids_only_the_item_that_was_on():
    made = belt()
    checkweigher = Checkweigher(2, 0, made.above)
    items = []
    for time, y in zip(made.t, made.y, strict=True):
        is_sick = 0.2 < time - ON[ODD] < 0.3 or 0.9 < time - ON[1] < 1.1
        items += checkweigher.take([time], [y], "exit is saturated" if is_sick else "")
    assert reasons(items) == only("exit is saturated")


def test_lost_samples_are_bridged_unless_they_could_hide_an_item():
    made = belt()
    kept = np.random.default_rng(0).random(len(made.t)) > 0.1
    assert_right(made, lines.weighed(replace(made, t=made.t[kept], y=made.y[kept])))
    kept = np.abs(made.t - ON[ODD] - 1.05) > 0.75
    joined = lines.weighed(replace(made, t=made.t[kept], y=made.y[kept]))
    assert reasons(joined) == only(SAMPLES_MISSING, count=7)


def test_a_gap_anywhere_in_a_usual_stay_gives_no_wrong_value_and_mostly_one():
    made, rng = belt(on=ON - 2.5, edge=0.03), np.random.default_rng(0)
    with_value = 0
    for _ in range(12):
        lost = made.on[3:, None] + rng.uniform(-0.1, STAY, (5, 1))
        kept = ~np.any((lost < made.t) & (made.t < lost + rng.uniform(0.03, 0.25)), axis=0)
        items = lines.weighed(replace(made, t=made.t[kept], y=made.y[kept]))
        assert len(items) == 8
        for item in items[3:]:
            assert item.reason or abs(item.estimate[0] - 0.5) < 5 * item.std_error[0] < 0.05
            with_value += not item.reason
    assert with_value >= 48


def test_a_long_stay_takes_no_more_memory_and_is_weighed_from_all_of_it():
    rng = np.random.default_rng(0)
    checkweigher = Checkweigher(1, 0, 10.0)
    loads = np.r_[np.zeros(100), np.full(40_000, 70.0), np.zeros(100)]
    times, values = np.arange(len(loads)) / 100, rng.normal(loads, 1)[:, None]
    assert not checkweigher.take(times[:20_000], values[:20_000])
    tracemalloc.start()
    assert not checkweigher.take(times[20_000:30_000], values[20_000:30_000])
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert grown < 20_000
    (item,) = lines.as_items(checkweigher.take(times[30_000:], values[30_000:]))
    assert (item.start, item.end) == pytest.approx((1, 401), abs=0.05)
    assert abs(item.estimate[0] - 70) < 3 * item.std_error[0] < 3 * 2 / np.sqrt(40_000)


def test_block_means_of_even_samples_are_plain_means():
    values = np.random.default_rng(0).normal(size=(12, 2))
    means = block_means(np.arange(12.0), values, np.arange(0, 13, 4) - 0.5)
    assert means == pytest.approx(values.reshape(3, 4, 2).mean(axis=1))


def test_poles_are_found_whatever_each_stretchs_level():
    rng = np.random.default_rng(0)
    poles = np.exp([-0.02 + 0.4j, 1.3j])
    waves = poles ** np.arange(80)[:, None]
    stretches = [(waves @ np.exp(1j * rng.uniform(0, 6, 2))).real + level for level in (1, 50)]
    found = find_poles([rng.normal(one, 1e-3) for one in stretches])
    assert sorted(found, key=np.angle) == pytest.approx(poles, abs=1e-3)
