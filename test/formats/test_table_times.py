"""A table's time is never guessed in silence, and its text is read or refused."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from bs4 import UnicodeDammit

from dlsq_ros import InputError, load_scenario
from dlsq_ros.formats.table import TimeOptions, read_table

from harness.networks import save, scalar


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.csv"


def log(heading, step=20, count=100):
    return f"{heading},z\n" + "".join(f"{step * at},{at % 3}\n" for at in range(count))


def dated(zone, hour=12):
    moments = (datetime(2024, 7, 1, hour) + timedelta(minutes=at) for at in range(400))
    return "time,z\n" + "".join(f"{moment}{zone},5\n" for moment in moments)


def two_logs(folder, first, second):
    agents = {}
    for name, text in (("a", first), ("b", second)):
        (folder / f"{name}.csv").write_text(text)
        agents[name] = {"rows": [[1]], "emulate": {"file": str(folder / f"{name}.csv")}}
    return {"agents": agents}


@pytest.mark.parametrize("command", ["identify", "check", "simulate", "params", "calibrate"])
def test_every_command_warns_that_seconds_are_assumed(dlsq, path, command):
    path.write_text("time,z\n" + "".join(f"{at / 50},{at // 150}\n" for at in range(300)))
    (loads := path.with_name("loads.csv")).write_text("start,end,y1\n0.5,2.5,0\n3.5,5.5,1\n")
    scenario = save(scalar({"file": path.name}), path.parent)
    arguments = {
        "identify": [path],
        "simulate": [scenario, "--duration", 0.1],
        "calibrate": [scenario, "--loads", loads, "--output", path.with_name("new.yaml")],
    }
    finished = dlsq(command, *arguments.get(command, [scenario]))
    assert finished.status == 0
    assert (finished.out + finished.err).count("'time' has no known unit, so seconds are") == 1


def test_the_truths_file_is_warned_of_too_and_a_stated_unit_is_not(path):
    path.write_text(log("time"))
    (warning,) = load_scenario(scalar({"noise": 1}, truth={"file": str(path)})).warnings
    assert "seconds are assumed" in warning
    assert load_scenario(scalar({"file": str(path), "time_unit": "ms"})).warnings == ()


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("time (мс)", "мс"),
        ("Время [мс]", "мс"),
        ('"Время, мс"', "мс"),
        ("time_мс", "мс"),
        ("t/ticks", "ticks"),
        ("time in frames", "frames"),
        ("time (m)", "m"),
        ("time (10 ms)", "10 ms"),
        ("time [0.1s]", "0.1s"),
        ("time,z\n(ticks)", "ticks"),
    ],
)
def test_a_unit_that_is_not_known_is_refused_by_name(path, heading, unit):
    path.write_text(log(heading).replace("(ticks),z", "(ticks),(N)"), "utf-8")
    with pytest.raises(InputError, match=f"the unit '{unit}' of the time"):
        read_table(path)
    assert read_table(path, TimeOptions(unit="ms")).recording.times[1] == pytest.approx(0.02)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-32"])
@pytest.mark.parametrize("heading", ["t (µs)", "Time (µs since boot)", "t/µs", "time in µs"])
def test_a_known_unit_is_read_in_any_encoding(path, heading, encoding):
    if UnicodeDammit("t".encode(encoding)).unicode_markup != "t":
        pytest.skip(f"this old bs4 cannot read {encoding}")
    path.write_text(log(heading), encoding)
    table = read_table(path)
    assert (table.recording.times[1], table.assumptions) == (pytest.approx(2e-5), [])


@pytest.mark.parametrize("encoding", ["utf-16-le", "shift-jis"])
def test_text_that_cannot_be_read_gets_a_message_that_says_how_to_save_it(dlsq, path, encoding):
    path.write_text(log("時間、s"), encoding)
    finished = dlsq("identify", path)  # where chardet is installed, it may be read
    assert finished.status == 0 or "Save it as UTF-8" in finished.refusal
    assert finished.status == 2 or encoding == "shift-jis"


@pytest.mark.parametrize("error", ["#DIV/0!", "#VALUE!", "#NAME?", "#BEZUG!", "Err:502"])
@pytest.mark.parametrize("heading", ["t (s),z\n", ""])
def test_a_spreadsheets_error_in_the_first_time_is_skipped_with_a_warning(path, heading, error):
    path.write_text(f"{heading}{error},9\n" + "".join(f"{at},5\n" for at in range(1, 50)))
    table = read_table(path)
    assert table.recording.names == ("z" if heading else "column 2",)
    assert table.recording.values.ravel().tolist() == [5] * 49
    assert f"{error!r} is not a time, and is skipped" in table.notes[0]


@pytest.mark.parametrize("zone", ["IST", "CST", "BST"])
def test_a_zone_that_several_places_use_cannot_align_two_logs(tmp_path, zone):
    with pytest.raises(InputError, match=f"b.csv: the time zone {zone} is used in"):
        load_scenario(two_logs(tmp_path, dated(" UTC"), dated(f" {zone}", 13)))
    both = load_scenario(two_logs(tmp_path, dated(f" {zone}"), dated(f" {zone}", 13)))
    assert [member.emulate.delay for member in both.members.values()] == [0, 3600]


def test_nor_can_it_join_another_within_a_log_unless_that_settles_it(path):
    text = "time,z\n2024-03-31 00:59:58 GMT,1\n2024-03-31 00:59:59 GMT,1\n2024-03-31 02:00:00 {},1"
    path.write_text(text.format("BST"))
    assert read_table(path).recording.times.tolist() == [0, 1, 2]
    path.write_text(text.format("IST"))
    with pytest.raises(InputError, match="IST"):
        read_table(path)


def test_a_log_with_no_zone_is_aligned_with_a_warning(tmp_path):
    (warning,) = load_scenario(two_logs(tmp_path, dated("+02:00"), dated(""))).warnings
    assert "b.csv: its dates name no time zone, so UTC is assumed" in warning
    assert load_scenario(two_logs(tmp_path, dated(""), dated("", 13))).warnings == ()


@pytest.mark.parametrize(
    ("heading", "step", "is_assumed"),
    [("time", 60, True), ("time (hh:mm)", 60, False), ("time (mm:ss)", 1, False)],
)
def test_a_short_clock_time_is_read_as_its_heading_says(path, heading, step, is_assumed):
    path.write_text(f"{heading},z\n" + "".join(f"12:{at:02},5\n" for at in range(50)))
    table = read_table(path)
    np.testing.assert_allclose(np.diff(table.recording.times), step)
    assert bool(table.assumptions) == is_assumed


def test_a_minus_may_follow_its_number_and_the_first_time_is_kept(path):
    path.write_text("t (ms),F\n-20,2.5-\n0,1.5\n20,0.5\n")
    table = read_table(path)
    assert (table.start, table.recording.values.ravel().tolist()) == (-0.02, [-2.5, 1.5, 0.5])


def test_a_column_is_picked_by_its_heading_or_its_number_in_the_file(path):
    path.write_text("note,t (s),F,F,2\n" + "".join(f"x,{at},10,20,30\n" for at in range(20)))
    table = read_table(path)
    assert table.pick(["4", "3", "2"]).values[0].tolist() == [20, 10, 30]
    with pytest.raises(InputError, match="columns 3, 4 are all headed 'F'"):
        table.pick(["F"])
    with pytest.raises(InputError, match=r"no column '9'.*'F' \(3\)"):
        table.pick(["9"])
