"""What a message means, and what it disowns, through `dlsq simulate --bag`."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from dlsq_ros import InputError, load_scenario, simulate
from dlsq_ros.formats.messages.sensor_reader import SensorReader

pytest.importorskip("rosbags", reason="the 'analysis' extra is not installed")

from harness.bags import message, write_bag

pytestmark = pytest.mark.usefixtures("analysis")

JOINTS, RANGE, FIX, IMU = (
    f"sensor_msgs/msg/{one}" for one in ("JointState", "Range", "NavSatFix", "Imu")
)


@pytest.fixture
def agent(tmp_path):
    """The report of an agent that was played 400 messages, made from their number and time."""

    def play(make, field, **keys):
        bag = tmp_path / "bag"
        if not bag.exists():
            write_bag(bag, [(at / 100, "/s", make(at, at / 100)) for at in range(400)])
        sensor = {"topic": "/s", "fields": [field], **keys}
        scenario = {"solver": "relay", "agents": {"a": {"rows": [[1]], "sensor": sensor}}}
        return simulate(load_scenario(scenario), bag=bag).agents["a"]

    return play


def joints(time, **efforts):
    return message(JOINTS, time, name=list(efforts), effort=np.array(list(efforts.values()), float))


@pytest.mark.parametrize(
    "make",
    [
        lambda at, time: joints(time, hip=1, knee=2) if at % 3 else joints(time, jaw=9, eye=7),
        lambda at, time: joints(time, hip=1, knee=2) if at < 100 else joints(time, knee=2, hip=1),
    ],
)
def test_joints_that_change_places_are_doubted_by_number_and_found_by_name(agent, make):
    by_number, by_name = agent(make, "effort[1]"), agent(make, "effort[knee]")
    assert by_number.std_error is None
    assert "write effort[" in by_number.message
    assert (by_name.status, by_name.estimate, by_name.dropped_samples) == ("ok", (2,), {})


def test_frames_that_alternate_are_doubted_until_one_is_chosen(agent):
    def make(at, time):
        side = ("left", "right")[at // 3 % 2]
        return message(
            RANGE, time, header__frame_id=side, range=len(side), radiation_type=len(side)
        )

    assert "where: {header.frame_id" in agent(make, "range").message
    for where, level in (({"header.frame_id": "right"}, 5), ({"radiation_type": 4}, 4)):
        chosen = agent(make, "range", where=where)
        assert (chosen.status, chosen.estimate) == ("ok", (level,))
    with pytest.raises(InputError, match=r"no message has header\.frame_id: top"):
        agent(make, "range", where={"header": {"frame_id": "top"}})


@pytest.mark.parametrize(
    ("field", "cause", "good", "bad"),
    [
        ("range", "out of range", {"max_range": 4, "range": 2}, {"max_range": 4, "range": 6}),
        ("range", "out of range", {"range": 2}, {"min_range": 0.2, "range": 0}),
        ("altitude", "no fix", {"altitude": 2}, {"status__status": -1}),
        (
            "angular_velocity.z",
            "not measured",
            {"angular_velocity__z": 2},
            {"angular_velocity_covariance": -np.ones(9)},
        ),
    ],
)
def test_a_message_that_calls_itself_invalid_is_believed(agent, field, cause, good, bad):
    kind = {"range": RANGE, "altitude": FIX}.get(field, IMU)
    report = agent(lambda at, time: message(kind, time, **(bad if at % 2 else good)), field)
    assert (report.status, report.estimate, report.dropped_samples) == ("ok", (2,), {cause: 200})


def test_a_humble_bag_has_no_definitions_and_another_range(dlsq, tmp_path):
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS2_HUMBLE)
    messages = [(at / 50, "/r", message(RANGE, at / 50, store, range=1.5)) for at in range(50)]
    messages += [
        (at / 50, "/b", message("std_msgs/msg/Byte", None, store, data=-6)) for at in range(50)
    ]
    bag = write_bag(tmp_path / "bag", messages, store)
    with closing(sqlite3.connect(bag / "bag.db3")) as database, database:
        database.execute("DROP TABLE message_definitions")
        database.execute("UPDATE schema SET ros_distro = 'humble'")
    assert "level 1.5 " in dlsq("identify", bag, "--topic", "/r", "--field", "range").out
    assert "level 250 " in dlsq("identify", bag, "--topic", "/b", "--field", "data").out


@pytest.mark.parametrize(
    ("stamp_of", "is_useless"),
    [
        (lambda time: (int(time), 0), True),
        (lambda time: (int(time), int(time % 1 * 1e6)), True),
        (lambda time: (int(time), int(time * 1e9) % 2**32), True),
        (lambda time: (int(time * 1e3), 0), True),
        (lambda time: divmod(int(time * 1e9), 10**9), False),
        (lambda time: divmod(int((time + 50 * (time > 1004)) * 1e9), 10**9), False),
        (lambda time: divmod(int(time * 3e9), 10**9), False),
    ],
)
def test_stamps_that_do_not_keep_time_give_way_to_even_arrivals(stamp_of, is_useless):
    from types import SimpleNamespace as Part

    from dlsq_ros.estimation.timing.headers import StampPicker

    picker = StampPicker()
    for at in range(400):
        sec, nanosec = stamp_of(arrival := 1000 + at / 50)
        picked = picker.pick(Part(header=Part(stamp=Part(sec=sec, nanosec=nanosec))), arrival)
    assert bool(picker.reason) == is_useless
    assert picked == arrival or not is_useless


def test_a_misspelt_field_under_where_is_refused_before_any_message_comes():
    reader = SensorReader(("range",), (("header.frame", "rear"),))
    with pytest.raises(InputError, match="frame_id"):
        reader.check(message(RANGE, 0.0))


def test_a_byte_as_rclpy_holds_it_is_a_number_in_every_message():
    from types import SimpleNamespace

    reader = SensorReader(["data"])
    values = [reader.read(SimpleNamespace(data=raw), 1.0).values for raw in (b"\xfa", b"7")]
    assert values == [(250,), (55,)]
