"""Things that move, and targets seen by range or bearing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.estimate.locator import AMBIGUOUS, Locator
from dlsq_ros.estimation.models.geometry import Geometry
from dlsq_ros.estimation.rejection.spectral import SpectralOptions
from dlsq_ros.estimation.role import Role

from harness import uwb
from harness.campaign import is_wrong
from harness.networks import advance, document, played, ring, simulator
from harness.signals import (
    NOISE,
    best_tracker_error,
    rms,
    smooth_motion,
    two_tones,
    watch,
    with_outliers,
)

TIMES = np.arange(4000) / 100
LATE = TIMES > 20


def tracked(hz, times, values):
    return watch(SpectralOptions().build_moving(2 * np.pi * hz), times, values)


@pytest.mark.parametrize("hz", [0.1, 0.5])
def test_unknown_tones_cost_little_against_the_best_tracker_without_them(hz):
    random = np.random.default_rng(0)
    truth = smooth_motion(random, hz, TIMES)
    plain = random.normal(truth, NOISE)
    levels, stds = tracked(hz, TIMES, plain + two_tones(random, 5 * hz, TIMES)[1])
    assert rms((levels - truth)[LATE]) < 1.4 * best_tracker_error(plain, truth, LATE)
    assert not (np.abs(levels - truth) > 6 * stds).any()
    assert np.mean((np.abs(levels - truth) < 1.96 * stds)[LATE]) > 0.88


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("seed", range(4))
def test_the_first_rough_tones_leave_no_mark_on_slow_motion(seed):
    random, times = np.random.default_rng(seed), np.arange(9000) / 100
    truth, late = smooth_motion(random, 0.05, times), times > 40
    plain = random.normal(truth, NOISE)
    levels, _ = tracked(0.05, times, plain + two_tones(random, 0.3, times)[1])
    assert rms((levels - truth)[late]) < 1.4 * best_tracker_error(plain, truth, late)


def test_outliers_gaps_and_uneven_samples():
    random = np.random.default_rng(1)
    times = (TIMES + random.uniform(-0.004, 0.004, len(TIMES)))[TIMES % 7 < 6.4]
    truth = smooth_motion(random, 0.2, times)
    values = random.normal(truth + two_tones(random, 1, times)[1], NOISE)
    levels, stds = tracked(0.2, times, with_outliers(random, values))
    assert not (np.abs(levels - truth) > 6 * stds).any()
    assert np.isfinite(stds[times > 10]).mean() > 0.9
    assert rms((levels - truth)[times > 10]) < NOISE


@pytest.mark.sweep(every=5)
@pytest.mark.parametrize("step", [0, 5])
@pytest.mark.parametrize("at", range(0, 28, 3))
def test_an_outlier_leaves_no_mark_on_filters_that_are_warming_up(at, step):
    times, began = TIMES[:1200], 300 if step else 0
    truth = np.sin(times) + step * (times >= times[began])
    values = np.random.default_rng(at).normal(truth, NOISE)
    values[began + at] = 1e5
    levels, stds = tracked(0.5, times, values)
    assert not (np.abs(levels - truth) > 6 * stds)[times > 3.1].any()
    assert np.median(stds[times > 9]) < NOISE


def test_motion_much_faster_than_declared_is_vibration():
    random = np.random.default_rng(2)
    truth = sum(smooth_motion(random, 3, TIMES) for _ in range(10))
    levels, stds = tracked(0.2, TIMES, random.normal(truth, NOISE))
    assert np.mean(np.abs(levels - truth.mean())[TIMES > 8] < 6 * stds[TIMES > 8]) > 0.98


@pytest.mark.parametrize(
    ("solver", "faults"), [("relay", {}), ("tree", {}), ("relay", {"loss": 0.3, "delay": 0.05})]
)
def test_a_ramp_has_no_lag_over_eight_hops(solver, faults):
    scenario = document(np.ones((1, 1)), np.ones(1), ring(16), solver, faults=faults, rate=20)
    scenario |= {
        "rejection": "spectral",
        "motion": {"hz": 0.5},
        "truth": {"waypoints": [[0, 1], [10, 21]]},
    }
    scenario["agents"]["a1"]["emulate"] = {}
    outcome = simulate(load_scenario(scenario), 8, trace=True)
    late = outcome.trace.time > 5
    lag = (1 + 2 * outcome.trace.time[late, None] - outcome.trace.estimate[late, :, 0]) / 2
    assert np.abs(lag).max() < (2e-3 if faults else 1e-8)
    assert (outcome.agents["a9"].status, outcome.agents["a9"].rate) == ("ok", pytest.approx([2]))


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize(
    ("name", "solver"), [("filling", "tree"), ("filling", "primal_dual"), ("tag_tracking", "relay")]
)
def test_the_shipped_scenarios_keep_the_promise(name, solver):
    scenario = load_scenario(name, solver=solver)
    trace = simulate(scenario, 18, trace=True).trace
    truth = scenario.truth.over(trace.time)[:, None]
    assert not is_wrong(trace, truth, 0).any()
    assert (trace.status[trace.time > 8] == "ok").mean() > 0.99
    assert np.abs(trace.estimate - truth)[trace.time > 8].max() < 0.25


def test_played_files_share_their_origin_with_each_other_and_the_truth(tmp_path):
    scenario = document(np.ones((2, 1)), np.ones(2), ring(2), "relay", rejection="spectral")
    for name, late in (("a1", 0), ("a2", 1.5)):
        times = late + TIMES[:800]
        scenario["agents"][name]["emulate"] = played(tmp_path, 1.7e9 + times, 3 * times)
    truth = played(tmp_path, 1.7e9 + np.array([-5.0, 20.0]), [-15.0, 60.0])
    outcome = simulate(load_scenario({**scenario, "motion": {"hz": 0.5}, "truth": truth}))
    assert outcome.reference == pytest.approx([3 * 7.99], abs=0.04)
    assert outcome.error < 1e-5


def located(measures, levels, size, sigma=0.05):
    agents = {
        f"a{at}": {
            "measures": [measure],
            "sigma": [sigma],
            "listens_to": [f"a{one}" for one in heard],
            "emulate": {"value": [level]},
        }
        for at, (measure, level, heard) in enumerate(
            zip(measures, levels, ring(len(levels)), strict=True)
        )
    }
    scenario = {
        "unknowns": list("xyz"[:size]),
        "solver": "relay",
        "rejection": "none",
        "agents": agents,
    }
    return advance(simulator(scenario), 0.1).reports()["a0"]


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("outside", [True, False])
@pytest.mark.parametrize("kind", ["ranges", "3d", "bearings", "both"])
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32))
def test_still_measures_give_scipys_answer(seed, kind, outside):
    random, size = np.random.default_rng(seed), 3 if kind == "3d" else 2
    places = random.uniform(-5, 5, (int(random.integers(5, 8)), 3))
    target = random.uniform(-2, 2, size) + outside * 15 * random.choice([-1, 1], size)
    is_bearing = np.arange(len(places)) % {"bearings": 1, "both": 2}.get(kind, np.inf) < 1
    is_bearing &= kind in ("bearings", "both")

    def predict(point):
        offsets = np.pad(point, (0, 3 - size)) - places
        bearings = np.arctan2(offsets[:, 1], offsets[:, 0]) - places[:, 2]  # z serves as the yaw
        return np.where(is_bearing, bearings, np.linalg.norm(offsets, axis=1))

    def misses(point):
        apart = predict(point) - levels
        return np.where(is_bearing, np.angle(np.exp(1j * apart)), apart)

    levels = random.normal(predict(target), 0.01)
    levels[is_bearing] = np.angle(np.exp(1j * levels[is_bearing]))
    measures = [
        {"bearing_from" if bearing else "range_from": place}
        for bearing, place in zip(is_bearing, places, strict=True)
    ]
    fit = least_squares(misses, target, jac="3-point", xtol=1e-15, ftol=None, gtol=None)
    best = fit.x - np.linalg.lstsq(fit.jac, fit.fun, rcond=None)[0]
    assert np.linalg.norm(located(measures, levels, size).estimate - best) < 1e-8 * (
        1 + np.linalg.norm(best)
    )


@pytest.mark.parametrize(
    ("key", "places", "target", "words"),
    [
        ("range_from", [[0, 0], [4, 0.01], [9, 0]], [3, 5], "two positions"),
        ("range_from", [[0, 0, 2], [8, 0, 2], [8, 8, 2], [0, 8, 2]], [3, 5, 0], "two positions"),
        ("range_from", [[0, 0], [0.1, 0], [0, 0.1]], [30, 50], "too poor"),
        ("bearing_from", [[0, 0], [1, 0], [2, 0.01]], [60, 0.5], "too poor"),
    ],
)
def test_poor_or_ambiguous_geometry_is_doubted(key, places, target, words):
    offsets = np.subtract(target, places)
    levels = (
        np.linalg.norm(offsets, axis=1) if key == "range_from" else np.arctan2(*offsets.T[::-1])
    )
    report = located([{key: place} for place in places], levels, len(target))
    assert words in report.message
    assert report.std_error is None


@pytest.mark.long
def test_real_uwb_ranges_beat_the_central_solution(data):
    score = uwb.score("NLOS_B4")
    assert score["vouched"] > 0.75
    assert score["rms"] < 0.9 * score["theirs"]


def moving_mean(rows, agents, **top):
    """Alike sensors on one moving unknown. They must all fall to the first agent."""
    scenario = document(np.ones((rows, 1)), np.ones(rows), ring(agents), "relay")
    scenario["agents"]["a1"]["emulate"] = {}
    return scenario | {"rejection": "spectral", "motion": {"hz": 0.5}, "rate": 20, **top}


def test_a_restarted_agent_gives_no_bar_until_it_knows_how_late_its_links_are():
    events = [{"at": 4, "stop": "a2"}, {"at": 4, "start": "a2"}]
    ramp = {"waypoints": [[0, 1], [10, 21]]}
    scenario = moving_mean(1, 2, truth=ramp, events=events, timeout=1)
    trace = simulate(load_scenario(scenario), 6, trace=True).trace
    has_bar = np.isfinite(trace.std_error[:, 1, 0])
    assert (has_bar == ((trace.time < 4) | (trace.time >= 5)))[trace.time > 3].all()


def test_spare_rows_do_not_average_out_the_lag_that_they_share():
    times = np.arange(-5, 50) / 10
    path = {"waypoints": np.column_stack([times, np.sin(2 * times)])}
    one, many = (
        simulate(load_scenario(moving_mean(rows, 1, truth=path)), 3).agents["a1"].std_error[0]
        for rows in (1, 16)
    )
    assert many == pytest.approx(one, rel=0.05)  # independent errors would give a quarter


def test_a_range_that_is_noisier_than_its_sigma_counts_for_less():
    anchors, tag = np.array([[0, 0], [9, 0], [0, 9], [9, 9]]), np.array([3.0, 4.0])
    agents = {
        f"a{at}": {
            "measures": [{"range_from": anchor}],
            "sigma": [0.01],
            "listens_to": [f"a{one}" for one in heard],
            "emulate": {"value": [np.linalg.norm(anchor - tag)], "noise": 3.0 * (at == 0)},
        }
        for at, (anchor, heard) in enumerate(zip(anchors, ring(4), strict=True))
    }
    scenario = {"unknowns": ["x", "y"], "solver": "relay", "rate": 20, "agents": agents}
    report = simulate(load_scenario(scenario | {"rejection": {"window": 4}}), 4).agents["a1"]
    assert report.status == "ok"
    assert np.abs(report.estimate - tag).max() < 1e-3 < min(report.std_error) < 0.02


def test_a_mirror_image_is_a_rival_as_soon_as_the_levels_grow_noisy():
    anchors = np.array([[0.0, 0, 0], [4, 0.2, 0], [9, 0, 0]])
    ranges, locator = (
        np.linalg.norm(anchors - [3, 5, 0], axis=1),
        Locator(Role(name="a", rows=np.eye(2))),
    )
    geometry = Geometry((1, 1, 1), anchors, np.zeros((3, 3)))
    doubts = [
        locator.locate(now, geometry, ranges, np.ones(3), np.full(3, std)).doubt
        for now, std in [(0, 0.001), (0.01, 0.1)]
    ]
    assert doubts == ["", AMBIGUOUS]
