"""Writing bags, and reading ours and other people's."""

import shutil
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest

from dlsq_ros.formats.messages.cdr import decode_doubles, encode_doubles
from dlsq_ros.tools.cli.main import main

from harness.networks import PAPER_SOLUTION, save

pytestmark = pytest.mark.usefixtures("analysis")

SHARED_BAGS = ("imu_sqlite3_v2", "pressure_mcap_v7", "talker_reads_empty_v4", "zstd_mcap_v9")


@pytest.fixture(scope="module")
def recorded(tmp_path_factory, analysis):
    folder = tmp_path_factory.mktemp("recorded") / "bag"
    assert main(["simulate", "four_agents", "--duration", "20", "--record", str(folder)]) == 0
    return folder


@pytest.fixture
def bag(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "bag")


def test_sqlite_itself_reads_a_recorded_simulation(bag):
    query = "SELECT name, count(*), data, max(timestamp) FROM messages "
    query += "JOIN topics ON topics.id = topic_id GROUP BY name"
    with closing(sqlite3.connect(bag / "bag_0.db3")) as database:
        found = {name: (count, last) for name, count, last, _ in database.execute(query)}
    kinds = ("measurement", "estimate", "solution", "disturbance")
    assert set(found) == {
        "/scenario",
        "/diagnostics",
        *(f"/a{n}/{k}" for n in "1234" for k in kinds),
    }
    count, last = found["/a1/estimate"]
    assert count == 2000
    np.testing.assert_allclose(struct.unpack_from("<2d", last, 20), PAPER_SOLUTION)


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("labels", [[], ["rows"], ["a", "longer"]])
@pytest.mark.parametrize("count", [0, 1, 5])
def test_arrays_are_coded_as_rosbags_codes_them(little_endian, labels, count):
    from rosbags.typesys import Stores, get_typestore

    store, values = get_typestore(Stores.LATEST), np.arange(count) + 0.5
    types, name = store.types, "std_msgs/msg/Float64MultiArray"
    dimensions = [types["std_msgs/msg/MultiArrayDimension"](label, 1, 1) for label in labels]
    message = types[name](types["std_msgs/msg/MultiArrayLayout"](dimensions, 0), values)
    raw = bytes(store.serialize_cdr(message, name, little_endian=little_endian))
    assert decode_doubles(raw).tolist() == values.tolist()
    assert store.deserialize_cdr(encode_doubles(values), name).data.tolist() == values.tolist()
    assert len(decode_doubles(raw[:-1])) == 0


def test_an_existing_folder_is_never_overwritten(dlsq, bag):
    before = (bag / "bag_0.db3").read_bytes()
    assert "already exists" in dlsq("simulate", "four_agents", "--record", bag).refusal
    assert (bag / "bag_0.db3").read_bytes() == before


@pytest.mark.long
def test_settings_can_be_compared_on_a_recorded_run(dlsq, bag):
    def error(rejection):
        result = dlsq(
            "simulate", "four_agents", "--bag", bag, "--rejection", rejection, "--json"
        ).json
        return np.linalg.norm(result["agents"]["a1"]["estimate"] - PAPER_SOLUTION)

    assert error("spectral") < 1e-6 < 0.1 < error("none")


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("name", SHARED_BAGS)
def test_every_shared_bag_opens_and_lists_its_topics(dlsq, data, name, whole, tmp_path):
    folder = data / "bags" / name / "bag"
    path = folder if whole else next(one for one in folder.iterdir() if one.suffix != ".yaml")
    assert (
        "/rosout (rcl_interfaces/msg/Log"
        in dlsq("identify", path, "--topic", "/no", "--field", "x").refusal
    )
    assert "no <agent>/estimate" in dlsq("report", path, "--output", tmp_path / "page.html").refusal


@pytest.mark.parametrize(
    ("name", "topic", "field", "level"),
    [
        ("imu_sqlite3_v2", "/imu", "orientation.x", 0),
        ("imu_sqlite3_v2", "imu", "linear_acceleration.z", 153),
        ("pressure_mcap_v7", "/fluid_pressure", "fluid_pressure", 101.3),
        ("zstd_mcap_v9", "/rosout", "level", 20),
    ],
)
def test_identify_reads_a_field_of_a_bag(dlsq, data, name, topic, field, level):
    result = dlsq(
        "identify", data / "bags" / name / "bag", "--topic", topic, "--field", field, "--json"
    )
    assert result.json["channels"][0]["level"] == pytest.approx(level, abs=1e-5)


def test_a_bag_that_rosbags_reads_as_empty_is_read(dlsq, data):
    arguments = "identify", data / "bags/talker_reads_empty_v4/bag", "--topic"
    assert "field data is not a number" in dlsq(*arguments, "/topic", "--field", "data").refusal
    assert (
        "10 messages on /rosout could not be"
        in dlsq(*arguments, "/rosout", "--field", "level").refusal
    )


def test_a_wrong_field_lists_the_right_ones(dlsq, data):
    bag = data / "bags/imu_sqlite3_v2/bag"
    assert (
        "x, y, z, w" in dlsq("identify", bag, "--topic", "/imu", "--field", "orientation.q").refusal
    )


def test_a_sensor_in_a_bag_runs_through_a_scenario(dlsq, data, tmp_path):
    sensor = {"topic": "/imu", "fields": ["orientation.x", "linear_acceleration.y"]}
    path = save({"agents": {"a1": {"rows": [[1, 0], [0, 2]], "sensor": sensor}}}, tmp_path)
    result = dlsq(
        "simulate", path, "--bag", data / "bags/imu_sqlite3_v2/bag", "--duration", 10, "--json"
    ).json
    np.testing.assert_allclose(result["agents"]["a1"]["estimate"], [0, 76], atol=1e-3)


def test_fewer_messages_than_promised_is_never_silent(dlsq, bag):
    with closing(sqlite3.connect(bag / "bag_0.db3")) as database, database:
        database.execute("DELETE FROM messages WHERE id > 9000")
    for path in (bag, bag / "bag_0.db3"):
        finished = dlsq("identify", path, "--topic", "/a1/measurement", "--field", "data[1]")
        assert "but only 9000 could be read" in finished.err


def test_a_truncated_database_gives_what_is_left_and_says_so(dlsq, bag):
    raw = (bag / "bag_0.db3").read_bytes()
    (bag / "bag_0.db3").write_bytes(raw[: len(raw) // 2])
    finished = dlsq("report", bag, "--output", bag.parent / "page.html")
    assert "cut short" in finished.err


def test_a_truncated_mcap_gives_what_is_left_and_says_so(dlsq, data, tmp_path):
    raw = (data / "bags/pressure_mcap_v7/bag/part_0.mcap").read_bytes()
    (tmp_path / "cut.mcap").write_bytes(raw[:-500])
    finished = dlsq(
        "identify", tmp_path / "cut.mcap", "--topic", "/fluid_pressure", "--field", "fluid_pressure"
    )
    assert "101.3" in finished.out
    assert "cut short" in finished.err


@pytest.mark.parametrize(
    ("content", "words"), [(b"", "empty"), (b"#ROSBAG V2.0\n", "ROS 1"), (b"junk", "not a rosbag2")]
)
def test_what_is_no_bag_is_named(dlsq, tmp_path, content, words):
    (tmp_path / "file.db3").write_bytes(content)
    assert (
        words in dlsq("report", tmp_path / "file.db3", "--output", tmp_path / "page.html").refusal
    )
