"""Which time a bag's samples get, and in which order they come."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from dlsq_ros import load_scenario, simulate
from dlsq_ros.formats.bag_reader import open_bag
from dlsq_ros.formats.bag_samples import read_samples
from dlsq_ros.formats.messages.sensor_reader import SensorReader

pytest.importorskip("rosbags", reason="the 'analysis' extra is not installed")

from harness.bags import EPOCH, message, write_bag, write_mcap

pytestmark = pytest.mark.usefixtures("analysis")

TIMES = np.arange(400) / 50
ORDERS = {
    "halves swapped": np.roll(np.arange(400), 200),
    "every other first": np.r_[0:400:2, 1:400:2],
    "shuffled": np.random.default_rng(0).permutation(400),
}


def bare(value):
    return message("std_msgs/msg/Float64", data=value)


def stamped(time, value):
    return message("sensor_msgs/msg/Temperature", time, temperature=value)


def read(path, field="data"):
    with open_bag(path) as bag:
        return read_samples(bag, "/s", SensorReader([field]), [field])


@pytest.mark.parametrize("chunked", [True, False])
@pytest.mark.parametrize("order", ORDERS)
def test_an_unordered_mcap_file_is_played_by_time(tmp_path, order, chunked):
    entries = [(TIMES[at], "/s", stamped(TIMES[at], at), TIMES[at]) for at in ORDERS[order]]
    recording, notes = read(write_mcap(tmp_path / "a.mcap", entries, chunked), "temperature")
    assert (recording.values.ravel().tolist(), notes) == (list(range(400)), [])


@pytest.mark.parametrize(
    ("statement", "is_set_back"),
    [
        ("SET id = -id WHERE id > 200", False),
        ("SET timestamp = timestamp - 3001000000 WHERE id > 200", True),
    ],
)
def test_a_database_is_too_unless_the_recorders_clock_was_set_back(
    tmp_path, statement, is_set_back
):
    bag = write_bag(tmp_path / "bag", [(time, "/s", bare(at)) for at, time in enumerate(TIMES)])
    with closing(sqlite3.connect(bag / "bag.db3")) as database, database:
        database.execute(f"UPDATE messages {statement}")
    recording, _ = read(bag)
    assert recording.values.ravel().tolist() == list(range(400))
    np.testing.assert_allclose(np.diff(recording.arrivals), 0.02, atol=1e-5)
    assert (np.diff(recording.times) < 0).any() == is_set_back


@pytest.mark.parametrize(
    ("sent", "source"),
    [(TIMES, "sending"), (TIMES - 500, "sending"), (1e4 + TIMES / 3, "recording")],
    ids=["one clock", "another machine's", "the wall clock, in a simulation"],
)
def test_a_headerless_sample_has_mcaps_time_of_sending(tmp_path, sent, source):
    delays = np.random.default_rng(0).uniform(0, 0.015, 400)
    entries = [(TIMES[at] + delays[at], "/s", bare(at), sent[at]) for at in range(400)]
    recording, notes = read(write_mcap(tmp_path / "a.mcap", entries))
    assert notes == [f"/s has no header, so the time of {source} is used"]
    expected = sent if source == "sending" else TIMES + delays
    np.testing.assert_allclose(recording.times - EPOCH, expected, atol=1e-5)


@pytest.mark.parametrize("step", [0.125, 0.03125])
def test_stamps_too_coarse_for_the_rate_give_way_to_the_times_of_arrival(tmp_path, step):
    values = 5 + np.sin(9 * TIMES) + np.random.default_rng(0).normal(0, 0.01, 400)
    pairs = zip(TIMES, values, strict=True)
    entries = [(time, "/s", stamped(round(time / step) * step, z)) for time, z in pairs]
    sensor = {"topic": "/s", "fields": ["temperature"]}
    scenario = load_scenario({"rate": 20, "agents": {"a": {"rows": [[1]], "sensor": sensor}}})
    outcome = simulate(scenario, bag=write_bag(tmp_path / "bag", entries))
    assert "too coarse" in outcome.warnings[0]
    assert outcome.agents["a"].status == "ok"
    assert outcome.agents["a"].estimate == pytest.approx([5], abs=0.005)


def test_a_driver_that_repeats_its_last_sample_keeps_its_stamps(tmp_path):
    entries = [(time, "/s", stamped(at // 5 / 10, at // 5)) for at, time in enumerate(TIMES)]
    assert read(write_bag(tmp_path / "bag", entries), "temperature")[1] == []


@pytest.mark.parametrize("chunked", [True, False])
def test_an_mcap_file_cut_anywhere_gives_its_first_messages_and_says_so(tmp_path, chunked):
    entries = [(time, "/s", bare(at), time) for at, time in enumerate(TIMES)]
    whole = write_mcap(tmp_path / "a.mcap", entries, chunked).read_bytes()
    for size in np.random.default_rng(0).integers(len(whole) // 2, len(whole) - 40, 10):
        (tmp_path / "cut.mcap").write_bytes(whole[:size])
        with open_bag(tmp_path / "cut.mcap") as bag:
            values = [bag.decode(topic, raw).data for topic, _, raw in bag.messages(["/s"])]
            assert "cut short" in bag.notes()[0]
        assert values == list(range(max(100, len(values))))
