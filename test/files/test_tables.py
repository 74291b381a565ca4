"""`dlsq identify` and `emulate: {file}` on CSV files as people save them."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from harness.networks import save

TIMES = np.arange(400) / 20
VALUES = 1234.5 + 3 * np.sin(2 * TIMES)


def lines(
    time=lambda t: f"{t:.2f}", value=lambda v: f"{v:.6f}", between=",", heading=("t", "load")
):
    rows = [heading] * bool(heading) + [
        (time(t), value(v)) for t, v in zip(TIMES, VALUES, strict=True)
    ]
    return "".join(between.join(row) + "\n" for row in rows)


def comma(text):
    return text.replace(".", ",")


def date(seconds):
    return (datetime(2024, 2, 29, 23, 59, 50) + timedelta(seconds=seconds)).isoformat()


def with_gaps(filler):
    rows = lines().splitlines()
    return "\n".join(
        row.split(",")[0] + filler if at % 7 == 3 else row for at, row in enumerate(rows)
    )


FORMS = {
    "clean": lines().encode(),
    "bom and crlf": lines().replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 with tabs": lines(between="\t").encode("utf-16"),
    "code page": lines(heading=("t", "µload")).encode("cp1252"),
    "decimal commas": comma(lines(between=";")).encode(),
    "quoted decimal commas": lines(
        lambda t: comma(f'"{t:.2f}"'), lambda v: comma(f'"{v:.6f}"')
    ).encode(),
    "thousands": lines(value=lambda v: f'"{v:,.6f}"').encode(),
    "titles": ("Rig 7, second run\nExported 2024-01-31\n\n" + lines() + "\n,\n").encode(),
    "no heading": lines(heading=()).encode(),
    "spaces": lines(between="   ").encode(),
    "empty cells": with_gaps(",").encode(),
    "nan": with_gaps(",NaN").encode(),
    "iso dates": lines(date).encode(),
    "iso dates with a zone": lines(lambda t: date(t).replace("T", " ") + "+02:00").encode(),
    "epoch seconds": lines(lambda t: f"{1.7e9 + t:.2f}").encode(),
    "epoch milliseconds": lines(lambda t: str(1700 * 10**9 + round(t * 1e3))).encode(),
    "epoch nanoseconds": lines(lambda t: str(17 * 10**17 + round(t * 1e9))).encode(),
    "a unit in the heading": lines(
        lambda t: str(round(t * 1e3)), heading=("time (ms)", "load")
    ).encode(),
    "a row of units": lines().replace("\n", "\n[s],[N]\n", 1).encode(),
    "remarks": lines(value=lambda v: f"{v:.6f},checked", heading=("t", "load", "note")).encode(),
    "a first row with no time": lines().replace("0.00,", "NaN,", 1).encode(),
    "newest first": "\n".join(lines(heading=()).splitlines()[::-1]).encode(),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.csv"


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_answer(dlsq, path, form):
    path.write_bytes(FORMS[form])
    (channel,) = dlsq("identify", path, "--json").json["channels"]
    assert channel["level"] == pytest.approx(1234.5, abs=1e-6)
    assert channel["tones"] == [pytest.approx({"omega": 2, "amplitude": 3})]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no data"),
        ("1\n2\n3\n", "no data"),
        ("t,x\n0,1\n1,oops\n", "log.csv:3: column 'x': 'oops' is not a number"),
        ("t,x\n01/02/2024,1\n02/02/2024,2\n", "ISO date"),
        ("t,x\n2024-01-31,1\n2024-02-31,2\n", "log.csv:3"),
        ("t\tx\n0\t1,234\n1\t2,345\n", "fraction or thousands"),
        ("t,x\n0,5,1,5\n1,5,2,5\n", "semicolons"),
        ("t,x\n5,1\n5,2\n5,3\n", "repeat"),
        ("x,t\n1,0\n3,1\n2,2\n4,3\n0,4\n", "first column must be the time"),
        ("t,x\n0,nan\n1,nan\n", "no finite readings"),
    ],
)
def test_an_unclear_file_is_refused_with_its_cause(dlsq, path, text, words):
    path.write_text(text)
    assert words in dlsq("identify", path).refusal


def test_the_text_gives_both_units_and_the_window_takes_the_end(dlsq, path):
    path.write_text(lines(value=lambda v: f"{v:.6f}") + "".join(f"{20 + t},7\n" for t in TIMES))
    assert "level 7 " in dlsq("identify", path, "--window", 10).out
    path.write_text(lines())
    assert "2 rad/s = 0.31831 Hz" in dlsq("identify", path).out


def test_the_plot_is_a_png_and_never_replaces_the_input(dlsq, path, analysis):
    path.write_text(lines(heading=("t", "$\\broken{$")))
    assert dlsq("identify", path, "--plot", path.with_suffix(".png")).status == 0
    assert path.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert "overwritten" in dlsq("identify", path, "--plot", path).refusal


def test_a_recording_plays_into_a_scenario(dlsq, path):
    path.write_bytes(FORMS["iso dates"])
    scenario = {
        "agents": {"a1": {"rows": [[2]], "emulate": {"file": path.name, "columns": ["load"]}}}
    }
    result = dlsq("simulate", save(scenario, path.parent), "--json").json
    assert result["reference"] is None
    assert result["agents"]["a1"]["estimate"] == [pytest.approx(1234.5 / 2)]
    assert result["agents"]["a1"]["status"] == "ok"
