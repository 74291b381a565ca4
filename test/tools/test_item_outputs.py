"""Items on the console, in the log and in the report."""

import csv
import re

import numpy as np
import pytest

from harness.networks import played, save, scalar

MASSES = [2.0, 3.0, 4.0]


@pytest.fixture
def line(tmp_path):
    times = np.arange(900) / 100
    values = np.random.default_rng(0).normal(0, 0.01, len(times))
    for at, mass in enumerate(MASSES):
        values[200 * at + 250 : 200 * at + 350] += mass
    emulate = played(tmp_path, times, values, time_unit="s")
    return save(scalar(emulate, unknowns=["mass"], items={"above": 1}), tmp_path)


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_console_the_log_and_the_report_tell_of_the_same_items(dlsq, line, analysis):
    folder = line.parent
    finished = dlsq("simulate", line, "--items", folder / "a.csv", "--record", folder / "bag")
    assert re.findall(r"^item (\d) at \S+ s: mass", finished.out, re.M) == ["1", "2", "3"]
    logged = table(folder / "a.csv")
    assert [float(row["mass"]) for row in logged] == pytest.approx(MASSES, abs=0.01)
    assert [float(row["end"]) for row in logged] == pytest.approx([3.5, 5.5, 7.5], abs=0.1)

    page = folder / "page.html"
    finished = dlsq("report", folder / "bag", "--output", page, "--items", folder / "b.csv")
    assert finished.out.startswith("Every item was weighed. 3 items: mean mass 3.00")
    for again, row in zip(table(folder / "b.csv"), logged, strict=True):
        assert float(again.pop("start")) == pytest.approx(float(row.pop("start")), abs=1e-5)
        assert float(again.pop("end")) == pytest.approx(float(row.pop("end")), abs=1e-5)
        assert again == row
    text = page.read_text("utf-8")
    assert re.search(r"<h1>3 items: mean mass 3.00\d*, scatter 1.00\d*</h1>", text)
    assert text.index('alt="Items"') < text.index('id="items"') < text.index('id="unknowns"')


def test_items_are_refused_where_none_are_weighed_or_the_file_is_not_a_log(dlsq, line):
    log = line.with_name("log.csv")
    for command in ("simulate", "run"):
        assert "weighs no items" in dlsq(command, "four_agents", "--items", log).refusal
    log.write_text("a day's work")
    for command in ("simulate", "run"):
        assert "--force" in dlsq(command, line, "--items", log).refusal
        assert "overwritten" in dlsq(command, line, "--items", line, "--force").refusal
    assert log.read_text() == "a day's work"
