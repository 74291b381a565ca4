"""`dlsq init`, and the way from a recording to a report in three commands."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from dlsq_ros import load_scenario

pytest.importorskip("rosbags", reason="the 'analysis' extra is not installed")

from harness.bags import message, write_bag, write_own_type_bag

pytestmark = pytest.mark.usefixtures("analysis", "here")

WRENCH = "geometry_msgs/msg/WrenchStamped"


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cells_csv(headings, seconds=8, rate=50):
    times = np.arange(seconds * rate) / rate
    noise = np.random.default_rng(0).normal(0, 0.01, (len(times), len(headings)))
    table = np.column_stack([times, 10 * np.arange(1, len(headings) + 1) + noise])
    heading = ",".join(["time (s)", *headings])
    np.savetxt("my cells.csv", table, "%.6f", ",", header=heading, comments="", encoding="utf-8")
    return "my cells.csv"


def follow(dlsq, finished):
    """Runs the command that the last line names."""
    assert finished.status == 0, finished.err
    program, *words = shlex.split(finished.out.splitlines()[-1])
    assert program == "dlsq"
    return dlsq(*words)


def answers(dlsq, drafted):
    """By unknown, the estimate on the report that the printed commands lead to."""
    assert follow(dlsq, follow(dlsq, drafted)).status == 0
    page = Path("run1.html").read_text("utf-8")
    assert '<header class="green">' in page
    table = re.search('<table id="unknowns">(.*?)</table>', page, re.S)[1]
    return {name: float(value) for name, value in re.findall("<tr><td>(.*?)</td><td>(.*?)<", table)}


def sensors():
    members = load_scenario("scenario.yaml").members.values()
    return {one.sensor.topic: list(one.sensor.fields) for one in members}


@pytest.mark.long
def test_the_public_bag_reaches_a_report_in_three_commands(dlsq, data):
    drafted = dlsq("init", data / "bags/imu_sqlite3_v2/bag")
    assert "/imu  sensor_msgs/msg/Imu  1565 messages at 25 Hz" in drafted.out
    assert answers(dlsq, drafted) == {"orientation_x": pytest.approx(0, abs=1e-3)}


@pytest.mark.long
def test_so_do_four_cells_in_a_csv_file_with_only_the_rows_edited(dlsq):
    drafted = dlsq("init", cells_csv(["FL (N)", "FR (N)", "RL (N)", "RR (N)"]))
    text = Path("scenario.yaml").read_text()
    for cell, x, y in (("FL", 1, 1), ("FR", 1, -1), ("RL", -1, 1), ("RR", -1, -1)):
        text = text.replace(f"{{{cell}: 1}}", f"{{weight: 0.25, x: {x}, y: {y}}}")
    Path("scenario.yaml").write_text(text)
    assert answers(dlsq, drafted) == pytest.approx({"weight": 100, "x": -10, "y": -5}, abs=0.01)
    assert "--force" in dlsq("init", "my cells.csv").refusal


def test_so_does_a_bag_with_a_type_of_the_users_own(dlsq):
    bag = write_own_type_bag(Path(), seconds=5)
    assert "with --msgs" in dlsq("init", bag).refusal
    found = answers(dlsq, dlsq("init", bag, "--msgs", "src"))
    assert found == {"scale": pytest.approx(40, abs=0.01)}


def test_any_heading_gives_a_draft_that_runs_from_another_folder(dlsq):
    headings = ["no", "F", "F", "1st: {cell} #2", "вес", "dlsq_x", "a__b", "A" * 300, "null"]
    Path("configs").mkdir()
    assert dlsq("init", cells_csv(headings), "--output", "configs/rig.yaml").status == 0
    members = load_scenario("configs/rig.yaml").members.values()
    firsts = [one.emulate.read().recording.values[0, 0] for one in members]
    np.testing.assert_allclose(firsts, 10 * np.arange(1, 10), atol=0.1)


def test_columns_are_picked_by_heading_or_number_and_a_slow_log_gets_a_slow_rate(dlsq):
    drafted = dlsq("init", cells_csv("abc", 40, rate=2), "--field", "c", "--field", 2)
    assert "80 rows at 2 Hz" in drafted.out
    scenario = load_scenario("scenario.yaml")
    assert [role.channels for role in scenario.roles()] == [("c",), ("a",)]
    assert scenario.timing.rate == 2
    assert "no column 'd'" in dlsq("init", "my cells.csv", "--field", "d").refusal


@pytest.fixture
def robot():
    entries = []
    for time in np.arange(30) / 100:
        joints = {"name": ["hip", "knee"], "effort": np.array([time, 2.0])}
        entries += [
            (time, "/cells/left", message(WRENCH, time, wrench__force__z=time)),
            (time, "/cells/right", message(WRENCH, time)),
            (time, "/imu", message("sensor_msgs/msg/Imu", time, angular_velocity__x=time)),
            (time, "/joints", message("sensor_msgs/msg/JointState", time, **joints)),
            (time, "/mode", message("std_msgs/msg/String", data="auto")),
        ]
    return write_bag(Path("bag"), entries)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ((), {"/cells/left": ["wrench.force.z"], "/cells/right": ["wrench.force.z"]}),
        (("--field", "angular_velocity.y"), {"/imu": ["angular_velocity.y"]}),
        (
            ("--topic", "imu", "/joints"),
            {"/imu": ["angular_velocity.x"], "/joints": ["effort[hip]", "effort[knee]"]},
        ),
    ],
)
def test_the_likeliest_sensors_are_drafted_unless_others_are_named(dlsq, robot, options, expected):
    assert dlsq("init", robot, *options).status == 0
    assert sensors() == expected


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--topic", "/mode"), "no numeric field"),
        (("--topic", "/cell"), "no topic /cell. Its topics: /cells/left"),
        (("--topic", "/imu", "--field", "orientation.q"), "x, y, z, w"),
        (("--field", "mass"), "no topic has mass"),
        (("--output", "bag/metadata.yaml", "--force"), "would be overwritten"),
    ],
)
def test_what_cannot_be_drafted_is_refused_with_its_cause(dlsq, robot, options, words):
    assert words in dlsq("init", robot, *options).refusal
    assert not Path("scenario.yaml").exists()


def test_the_rate_of_a_log_is_right_though_its_times_are_rounded_and_it_has_a_gap(dlsq):
    times = np.delete(np.arange(800) / 80, range(300, 400))
    lines = (f"{time:.3f},{np.sin(time):.3f}" for time in times)
    Path("log.csv").write_text("\n".join(["time (s),force", *lines]))
    assert "700 rows at 80 Hz" in dlsq("init", "log.csv").out
