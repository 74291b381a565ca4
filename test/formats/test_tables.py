"""`dlsq identify` and `emulate: {file}` on CSV files as people save them."""

import tracemalloc
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from dlsq_ros.formats.table import read_table

from harness.networks import save, scalar

TIMES = np.arange(400) / 20
VALUES = 1234.5 + 3 * np.sin(2 * TIMES)


def lines(
    time=lambda t: f"{t:.2f}", value=lambda v: f"{v:.6f}", between=",", heading=("t", "load")
):
    rows = [(time(t), value(v)) for t, v in zip(TIMES, VALUES, strict=True)]
    if heading:
        rows.insert(0, heading)
    return "".join(between.join(row) + "\n" for row in rows)


def comma(text):
    return text.replace(".", ",")


def date(seconds):
    return (datetime(2024, 2, 29, 23, 59, 50) + timedelta(seconds=seconds)).isoformat()


def stamp(form):
    return lambda seconds: datetime.fromisoformat(date(seconds)).strftime(form)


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
    "a unit alone": lines(lambda t: f"{t * 1e6:.0f}", heading=("micros", "load")).encode(),
    "a unit in camel case": lines(lambda t: f"{t * 1e3:.0f}", heading=("elapsedMs", "F")).encode(),
    "minutes": lines(lambda t: f"{t / 60:.12f}", heading=("Time [minutes]", "F")).encode(),
    "a bare unit below": lines(lambda t: f"{t * 1e3:.0f}").replace("\n", "\nms,kN\n", 1).encode(),
    "time last": "".join(
        ",".join(row.split(",")[::-1]) + "\n" for row in lines().splitlines()
    ).encode(),
    "a count first": "".join(
        f"{at or 'idx'},{row}\n" for at, row in enumerate(lines().splitlines())
    ).encode(),
    "a label first": "".join(f"cell,{row}\n" for row in lines().splitlines()).encode(),
    "day first, over midnight": lines(stamp("%d/%m/%Y %H:%M:%S.%f")).encode(),
    "month first, with PM": lines(stamp("%m/%d/%y %I:%M:%S.%f %p")).encode(),
    "dotted dates": lines(stamp("%d.%m.%Y %H:%M:%S.%f"), between=";").encode(),
    "named months": lines(stamp("%d %b %Y %H:%M:%S.%f")).encode(),
    "compact dates": lines(stamp("%Y%m%d%H%M%S.%f")).encode(),
    "a clock, over midnight": lines(stamp("%H:%M:%S.%f")).encode(),
    "date and clock apart": lines(stamp("%Y/%m/%d,%H:%M:%S.%f"), heading=("D", "C", "F")).encode(),
    "seconds and nanoseconds": lines(
        lambda t: "{},{},base".format(*divmod(round((88 + t) * 1e9), 10**9)), heading=()
    ).encode(),
    "a footer": (lines() + "Mean,1234.5\nEnd of log\n").encode(),
    "spreadsheet errors": lines().replace(f"{VALUES[7]:.6f}", "#VALUE!").encode(),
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
        ("1\n2\n3\n", "--rate"),
        ("t,x\n0,1\n1,oops\n", "log.csv:3: column 'x': 'oops' is not a number"),
        ("t,x\n01/02/2024,1\n02/02/2024,2\n", "ISO date"),
        ("t,x\n2024-01-31,1\n2024-02-31,2\n", "log.csv:3"),
        ("t\tx\n0\t1,234\n1\t2,345\n", "fraction or thousands"),
        ("t,x\n0,5,1,5\n1,5,2,5\n", "semicolons"),
        ("t,x\n5,1\n5,2\n5,3\n", "repeat"),
        ("x,z\n1,0\n3,1\n2,2\n4,3\n0,4\n", "there is no time"),
        ("No.,z\n1,0\n2,1\n3,5\n", "there is no time"),
        ("z,sent_time,got_time\n1,0,1\n5,1,2\n2,2,3\n", "Name it with --time"),
        ("t,x\n0 s,1 kg\n1 s,2 kg\n", "'0 s' hold a unit"),
        ("t,x\n0,1.5kg\n1,2.5kg\n", "hold a unit"),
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


def test_the_time_that_was_taken_is_always_printed(dlsq, path):
    path.write_bytes(FORMS["a unit in camel case"])
    assert (
        "time: column 1 (elapsedMs), in ms; span 19.95 s; rate 20 Hz" in dlsq("identify", path).out
    )


@pytest.mark.parametrize(
    ("text", "options", "keys"),
    [
        ("F\n" + "".join(f"{one:.6f}\n" for one in VALUES), ("--rate", 20), {"rate": 20}),
        (lines(lambda t: f"{t * 20:.0f}", heading=("n", "F")), ("--rate", 20), {"rate": 20}),
        (lines(lambda t: f"{7e13 + t * 1e9:.0f}"), ("--time-unit", "ns"), {"time_unit": "ns"}),
        (lines(lambda t: f"x,{t}", heading=("a", "b", "F")), ("--time", "b"), {"time": 2}),
    ],
)
def test_options_and_keys_say_what_a_file_does_not(dlsq, path, text, options, keys):
    path.write_text(text)
    scenario = save(scalar({"file": path.name, **keys}), path.parent)
    simulated = dlsq("simulate", scenario, "--json").json["agents"]["a"]
    for found in (dlsq("identify", path, "--json", *options).json, simulated):
        assert [tone["omega"] for tone in found["channels"][0]["tones"]] == [pytest.approx(2)]


@pytest.mark.parametrize(("shift", "way"), [(-20, "back"), (1e6, "forward")])
def test_a_clock_that_jumps_is_named_and_not_sorted_away(dlsq, path, shift, way):
    again = lines(lambda t: f"{t + 20 + shift + 0.01:.2f}", lambda v: f"{2469 - v:.6f}", heading=())
    path.write_text(lines() + again)
    found = dlsq("identify", path, "--json").json
    assert f"the clock jumps {way}" in found["warnings"][0]
    assert found["channels"][0]["tones"] == [pytest.approx({"omega": 2, "amplitude": 3})]


def test_days_that_could_be_months_need_the_order(dlsq, path):
    path.write_text("date,z\n" + "".join(f"{day:02}/03/2024,5\n" for day in range(1, 12)))
    assert "--time-unit dmy" in dlsq("identify", path).refusal
    assert "span 864000 s" in dlsq("identify", path, "--time-unit", "dmy").out


def test_a_stray_cell_is_named_with_its_line(dlsq, path):
    path.write_bytes(FORMS["spreadsheet errors"])
    assert "line 9: column 'load': '#VALUE!' is not a number" in dlsq("identify", path).err


@pytest.mark.long
def test_a_long_table_is_read_in_little_memory_and_keeps_its_digits(path):
    ticks = np.arange(150_000)
    path.write_text("".join(f"{17 * 10**17 + 1000 * at},{at % 7}.25\n" for at in ticks.tolist()))
    tracemalloc.start()
    recording = read_table(path).recording
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(recording.times, ticks * 1e-6, rtol=1e-12)
    assert peak < 8 * path.stat().st_size


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lines(lambda t: f"{45_000 + t / 86_400:.11f}"), "--time-unit d"),
        (lines(value=lambda v: f"{v:.6f},({v:.1f})", heading=("t", "a", "b")), "'b' is left out"),
    ],
)
def test_what_may_have_been_misread_is_warned_of(dlsq, path, text, words):
    path.write_text(text)
    assert words in dlsq("identify", path).err


@pytest.mark.parametrize(
    ("winter", "summer"), [("+01:00", "+02:00"), (" UTC+01:00", " GMT+0200"), (" CET", " CEST")]
)
def test_a_zone_is_read_across_the_start_of_summer_time(tmp_path, winter, summer):
    lines = [f"2024-03-31 01:59:5{at}{winter},1" for at in range(10)]
    lines += [f"2024-03-31 03:00:0{at}{summer},1" for at in range(10)]
    (tmp_path / "log.csv").write_text("\n".join(["time,z", *lines]))
    table = read_table(tmp_path / "log.csv")
    assert table.recording.times.tolist() == list(range(20))
    assert table.origin == datetime(2024, 3, 31, 0, 59, 50, tzinfo=timezone.utc).timestamp()


def test_an_exact_epoch_time_is_preferred_to_a_coarse_date(tmp_path):
    times = 1620837075.29 + 1.04 * np.arange(30)
    dates = (datetime.fromtimestamp(one, timezone.utc).ctime() for one in times)
    lines = (f"{date},{time:.2f},5" for date, time in zip(dates, times, strict=True))
    (tmp_path / "log.csv").write_text("\n".join(lines))
    recording = read_table(tmp_path / "log.csv").recording
    np.testing.assert_allclose(recording.times, 1.04 * np.arange(30), atol=1e-9)
    assert recording.values.shape == (30, 1)


def test_a_long_file_keeps_its_digits_and_names_the_line_of_a_stray(tmp_path):
    lines = [f"{1700000000 + at // 1000}.{at % 1000:03d}001,{at}" for at in range(50_000)]
    lines[45_000] = lines[45_000].replace(",45000", ",oops")
    (tmp_path / "log.csv").write_text("\n".join(["t,z", *lines]))
    table = read_table(tmp_path / "log.csv")
    np.testing.assert_allclose(table.recording.times, np.arange(50_000) / 1000, rtol=0, atol=1e-9)
    assert table.recording.values[:45_000, 0].tolist() == list(range(45_000))
    assert "line 45002" in table.notes[0]


def test_readings_of_another_channel_are_left_out_and_counted(dlsq, path):
    random = np.random.default_rng(0)
    values = np.where(random.random(400) < 0.2, 40, 5) + random.normal(0, 0.01, 400)
    np.savetxt(path, np.column_stack([TIMES, values]), delimiter=",", header="t (s),z", comments="")
    found = dlsq("identify", path, "--json").json
    assert found["channels"][0]["level"] == pytest.approx(5, abs=0.005)
    assert f"left out {(values > 20).sum()} readings that belong" in found["warnings"][0]
