"""The item log, and how answers are worded."""

import csv
import signal
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dlsq_ros import InputError
from dlsq_ros.estimation.items.item import Item
from dlsq_ros.formats.items_file import ItemLog
from dlsq_ros.formats.wording import item_line, with_error

WEIGHED = Item(1, 0.5, 1.25, (0.50031,), (0.00024,), "")
TOO_BRIEF = Item(2, 2.0, 2.1, None, None, "=too brief,\nso no value")
KILLED = """
import os, signal, sys
from pathlib import Path
from dlsq_ros.estimation.items.item import Item
from dlsq_ros.formats.items_file import ItemLog
ItemLog(Path(sys.argv[1]), ["mass"], append=True).add(Item(1, 0, 1, (5.0,), (0.1,), ""))
os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "items.csv"


def write(path, *items, append=False, unknowns=("mass",)):
    with ItemLog(path, unknowns, append) as log:
        for item in items:
            log.add(item)


def rows(path):
    return list(csv.reader(path.read_text("utf-8-sig").splitlines()))


def test_each_item_has_a_line_and_one_with_no_value_has_its_reason(path):
    write(path, WEIGHED, TOO_BRIEF)
    assert rows(path) == [
        ["item", "start", "end", "mass", "mass_std", "reason"],
        ["1", "0.5", "1.25", "0.50031", "0.00024", ""],
        ["2", "2.0", "2.1", "", "", "'=too brief, so no value"],
    ]


def test_a_log_survives_a_kill_and_a_torn_line_and_is_numbered_on(path):
    assert subprocess.run([sys.executable, "-c", KILLED, path]).returncode == -signal.SIGKILL
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes() + b"2,3.")
    with ItemLog(path, ["mass"], append=True) as log:
        assert log.last_end == 1
        log.add(WEIGHED)
    assert [row[:2] for row in rows(path)[1:]] == [["1", "0"], ["2", "3."], ["3", "0.5"]]


def test_nothing_is_added_to_another_log(path):
    write(path, WEIGHED)
    before = path.read_bytes()
    with pytest.raises(InputError, match="not a log of items with these unknowns"):
        write(path, WEIGHED, append=True, unknowns=["volume"])
    assert path.read_bytes() == before


def test_an_old_log_is_replaced_only_by_a_finished_one(path):
    write(path, WEIGHED)
    with pytest.raises(KeyboardInterrupt), ItemLog(path, ["mass"]) as log:
        log.add(TOO_BRIEF)
        raise KeyboardInterrupt
    assert [row[0] for row in rows(path)] == ["item", "1"]
    write(path, TOO_BRIEF)
    assert [row[0] for row in rows(path)] == ["item", "2"]


@pytest.mark.parametrize(
    ("value", "bar", "text"),
    [
        (0.500312, 0.000243, "0.50031 +- 0.00024"),
        (1234.5678, 9.96, "1235 +- 10"),
        (123456.0, 2345.0, "123500 +- 2300"),
        (-0.00001, 0.5, "0.00 +- 0.50"),
        (22.331741931234, 1e-14, "22.33174193 +- 1.0e-14"),
        (7.123456789, None, "7.123457"),
    ],
)
def test_digits_end_where_the_standard_error_begins(value, bar, text):
    assert with_error(value, bar) == text


@given(st.floats(-1e50, 1e50), st.floats(1e-50, 1e50))
def test_rounding_never_moves_a_value_by_much_of_its_error(value, bar):
    shown, shown_bar = map(float, with_error(value, bar).split(" +- "))
    assert abs(shown - value) <= max(0.06 * bar, 1e-9 * abs(value))
    assert shown_bar == pytest.approx(bar, rel=0.06, abs=0)


def test_an_items_line():
    assert item_line(WEIGHED, ["mass"]) == "item 1 at 1.25 s: mass 0.50031 +- 0.00024"
    assert "item 2 at 2.10 s: not weighed: =too brief" in item_line(TOO_BRIEF, ["mass"])
