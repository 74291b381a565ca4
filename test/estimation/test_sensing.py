"""Sensors as they really come: frozen, clipped, wrapped, badly timed, or plain wrong."""

import math
from unittest import mock

import numpy as np
import pytest

from dlsq_ros import identify, load_scenario, simulate
from dlsq_ros.estimation.rejection.spectral.outliers import usual_jump
from dlsq_ros.estimation.sensing.screen import FROZEN, TWO_SOURCES, Screen, review

from harness.campaign import is_wrong
from harness.networks import document, lstsq, played, ring, scalar, simulator, table

TIMES = np.arange(1200) / 100
HISS = np.random.default_rng(0).normal(0, 0.03, len(TIMES))
HEALTHY = 4 + np.sin(9 * TIMES) + HISS
SHORT = {"rejection": {"window": 4}}


def run(folder, values, **keys):
    outcome = simulate(
        load_scenario(scalar(played(folder, TIMES, values, **keys), **SHORT)), trace=True
    )
    return outcome.agents["a"], outcome.trace


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.where(TIMES < 6, HEALTHY, HEALTHY[599]), "frozen"),
        (np.where(TIMES < 6, np.round(HEALTHY * 50) / 50, 0), "frozen"),
        (np.where(TIMES < 6, 4 + np.sin(9 * TIMES), 4 + np.sin(9 * 5.99)), "frozen"),
        (np.full(len(TIMES), 32767), "end of its range"),
        (np.maximum(HEALTHY, 3.4), "clipped"),
        (np.round(np.minimum(HEALTHY, 4.7) * 200), "clipped"),
        ((HEALTHY * 3 + 347) % 360, "set `period`"),
        (np.round(HEALTHY * 20 + 4010) % 4096, "set `period`"),
        (np.where(np.arange(len(TIMES)) % 2, 3, 50) + HISS, "two far values"),
        (np.where(np.arange(len(TIMES)) % 10, np.nan, HEALTHY), "most samples are dropped"),
    ],
)
def test_a_sick_sensor_is_doubted_by_name(tmp_path, values, words):
    report, trace = run(tmp_path, values)
    assert words in report.message
    assert np.isnan(trace.std_error[trace.time > 6.3]).all()
    assert "dropped" in words or words in identify(TIMES, values).doubt


@pytest.mark.parametrize(
    "values",
    [
        HEALTHY,
        np.full(len(TIMES), 2.5),
        np.full(len(TIMES), 1023.0),  # a barometer
        np.maximum(0, 300 * np.sin(5 * TIMES) + 30 * HISS),  # a foot that is lifted
        np.maximum(0, np.clip(40 * (6 - TIMES), -1, 20) + HISS),  # someone steps off
        4 + np.sin(2 * np.pi * 5 * TIMES),
        np.round(5.2 + 4 * HISS),
        np.round(4.8 + 10 * HISS),
        np.round(20 * np.sin(4 * TIMES)),
        np.repeat(HEALTHY[::4], 4),
        np.sin(2 * np.pi * 25 * TIMES + np.pi / 4) + HISS / 3,
        5 * (TIMES // 2 % 2) + HISS,
        np.clip(TIMES - 3, 0, 5),
        # A scale that shows exactly zero when empty, with long stays, or loads near a power of 2.
        np.where(TIMES % 5 < 2, 0, 410 + 9 * HISS),
        np.where(TIMES % 0.5 < 0.2, 0, 255 + 9 * HISS),
        np.where(TIMES % 2 < 1, 0, np.where(TIMES % 4 < 2, 120, 358) + 9 * HISS),
        np.where(TIMES % 0.2 < 0.075, 0.5, 0) + HISS / 10,  # quick packs
        # A display of whole grams, whose heaviest load comes again and again.
        np.round(np.interp(TIMES % 4, np.arange(9) / 2, [0, 0, 500, 500, 0, 0, 320, 320, 0])),
        # A driver that averages 16 readings.
        np.round(np.convolve(100 * (TIMES // 4) + 30 * HISS, np.ones(16) / 16)[:1200], 1),
    ],
)
def test_a_healthy_sensor_never_is(values):
    assert doubts(TIMES, values) == {""}


def test_a_leap_to_zero_is_believed_once_another_load_has_followed_one():
    first, second = (TIMES > 3) & (TIMES < 4), TIMES > 9
    for load, verdict in (250, FROZEN), (410, ""):
        values = np.where(first | second, 0, np.where(TIMES < 4, 250, load) + 9 * HISS)
        assert review(TIMES, values, has_tones=False) == verdict


def test_the_noise_of_a_load_is_no_outlier_after_a_long_stay_at_zero():
    assert usual_jump(np.where(TIMES < 9, 0, 250 + HISS)) > 0.02
    assert usual_jump(np.round(5.2 + 7 * HISS)) == 1


def test_period_is_advised_only_for_what_wraps():
    found = doubts(TIMES, np.where(np.arange(len(TIMES)) % 2, 3, 50) + HISS)
    assert found == {"", TWO_SOURCES}
    assert "`" not in TWO_SOURCES


def doubts(times, values):
    screen, found = Screen(wraps=False), set()
    for time, value in zip(times.tolist(), values.tolist(), strict=True):
        screen.watch(time, value)
        found.add("bunched" if screen.bunched else screen.doubt)
    return found


def test_nor_is_any_public_record(data):
    names = ["mains_50hz", "nist_enso", "px4_imu_ringing", "tide_honolulu_2010"]
    records = [table(f"{name}/data.csv") for name in names]
    records += [table(path)[:, [0, 6]] * [1e-9, 1] for path in data.glob("uwb_hanyang/*/A*.csv")]
    assert len(records) == 20
    for record in records:
        for values in record.T[1:]:
            assert doubts(record[:, 0], values) == {""}


def test_a_period_unwraps_before_scale_and_offset(tmp_path):
    wrapped = (HEALTHY * 3 + 347) % 360
    wrapped[500] = 178  # an outlier half a turn away
    report, _ = run(tmp_path, wrapped, period=360, scale=math.pi / 180, offset=-1)
    assert report.status == "ok"
    assert report.estimate[0] == pytest.approx(math.radians(359) - 1, abs=6 * report.std_error[0])


def test_valid_drops_sentinels_and_counts_them(tmp_path):
    report, _ = run(tmp_path, np.where(np.arange(1200) % 5 < 2, -999, HEALTHY), valid=[0, ".inf"])
    assert (report.status, report.dropped_samples) == ("ok", {"outside `valid`": 480})
    assert report.estimate[0] == pytest.approx(4, abs=0.01)


def fed(stamps, arrivals=TIMES):
    """The agent at the end, and its status after each tick. It is never wrong."""
    agent, statuses, at = simulator(scalar({"value": [0]}, **SHORT)).agents["a"], [], 0
    for now in TIMES:
        while at < len(TIMES) and arrivals[at] <= now:
            agent.sense(now, stamps[at], [HEALTHY[at]])
            at += 1
        agent.tick(now)
        statuses.append(str(agent.status))
        if (bar := agent.std_error()) is not None:
            assert abs(agent.estimate() - 4) < 6 * bar
    return agent.report(now), np.array(statuses)


@pytest.mark.parametrize("stray", [1e9, 60, 0.2, -0.2, -1e3])
def test_a_stray_stamp_costs_one_sample(stray):
    report, statuses = fed(1e3 + TIMES + stray * (np.arange(len(TIMES)) == 600))
    assert sum(report.dropped_samples.values()) == 1
    assert set(statuses[300:]) == {"ok"}


@pytest.mark.parametrize("jump", [1.7e9, 2.3, 0.3, -0.3, -500])
def test_a_clock_that_is_set_costs_no_false_answer(jump):
    report, _ = fed(1e3 + TIMES + jump * (TIMES >= 5))
    assert report.status == "ok"
    assert [tone.omega for tone in report.channels[0].tones] == [pytest.approx(9, rel=0.01)]


def test_batches_seconds_apart_are_no_silence():
    _, statuses = fed(TIMES, arrivals=2.5 * np.ceil(TIMES / 2.5 + 1e-6))
    assert set(statuses[260:]) == {"ok"}


@pytest.mark.parametrize(("apart", "words"), [(0, "most samples are dropped"), (1e-5, "bursts")])
def test_a_batch_stamped_on_arrival_is_doubted(apart, words):
    batches, places = np.divmod(np.arange(len(TIMES)), 8)
    assert words in fed(0.08 * batches + apart * places, 0.08 * batches)[0].message


def with_a_bad_spell(folder, count):
    """The third sensor is 20 sigma off from 4 s to 8 s."""
    rows, y = np.random.default_rng(3).normal(size=(count, 3)), np.array([1.0, 2.0, 3.0])
    solver = {"method": "relay", "exclude_misfits": True}
    scenario = document(rows, rows @ y, ring(count), solver, **SHORT)
    scenario["rate"] = 25
    for agent in scenario["agents"].values():
        agent |= {"sigma": [0.05], "emulate": {**agent["emulate"], "noise": 0.03}}
    values = rows[2] @ y + HISS + 1.0 * ((TIMES >= 4) & (TIMES < 8))
    scenario["agents"]["a3"]["emulate"] = played(folder, TIMES, values)
    return load_scenario(scenario), rows, y


@pytest.mark.long
def test_a_misfit_is_left_out_named_and_taken_back(tmp_path):
    scenario, rows, y = with_a_bad_spell(tmp_path, 8)
    trace = simulate(scenario, trace=True).trace
    assert not is_wrong(trace, y, 0).any()
    during = (trace.time > 5) & (trace.time < 8)
    assert np.isfinite(trace.std_error[during]).mean() > 0.97
    assert np.median(np.abs(trace.estimate[during] - y)) < 0.02
    assert (trace.status[trace.time > 9] == "ok").all()
    with mock.patch("dlsq_ros.estimation.samples.limits.MOST_UNKNOWNS", 0):  # the levels alone
        reports = simulate(scenario, 7).agents
    assert reports["a7"].message == "a3 (row 1) does not fit the other sensors, and is left out"
    others = [one.channels[0].level for name, one in reports.items() if name != "a3"]
    np.testing.assert_allclose(
        reports["a7"].estimate, lstsq(np.delete(rows, 2, 0), others), atol=1e-3
    )


def test_one_spare_row_cannot_single_out_a_misfit(tmp_path):
    scenario, _, y = with_a_bad_spell(tmp_path, 4)
    for report in simulate(scenario, 5.5).agents.values():
        assert report.message.startswith("the sensors disagree")
        assert (np.abs(report.estimate - y) < 6 * np.array(report.std_error)).all()


def test_screen_false_believes_any_sensor(tmp_path):
    report, _ = run(tmp_path, np.full(len(TIMES), 32767), screen=False)
    assert (report.status, report.estimate) == ("ok", (32767,))


def test_a_few_dropouts_are_not_taken_for_bursts(tmp_path):
    kept = (TIMES % 2 < 1.7) | (TIMES > 11)
    emulate = played(tmp_path, TIMES[kept], HEALTHY[kept])
    assert simulate(load_scenario(scalar(emulate, **SHORT))).agents["a"].message == "ok"
