"""`dlsq report` and `dlsq figures`."""

import csv
import json
import os
import re
import shutil
import sqlite3
import subprocess
from contextlib import closing
from html import unescape
from itertools import combinations

import numpy as np
import pytest

from dlsq_ros import ChannelReport, Tone, load_scenario, simulate
from dlsq_ros.ros.status.topics import pack_disturbance, unpack_disturbance

from harness.networks import (
    PAPER_SOLUTION,
    document,
    load,
    paper_document,
    played,
    random_digraph,
    ring,
    scalar,
)

pytestmark = pytest.mark.usefixtures("analysis")

HOSTILE = ["<script>alert(1)</script>", '=HYPERLINK("x") $\\broken{$']


@pytest.fixture
def report(dlsq, tmp_path, monkeypatch):
    """Records a scenario, lets SQL change the bag, and gives the page. Drawing is slow."""

    def make(scenario, duration, *statements, drawn=False):
        if not drawn:
            monkeypatch.setattr("dlsq_ros.tools.analysis.page._figures", lambda *_: ())
        simulate(scenario, duration, record=tmp_path / "bag")
        with closing(sqlite3.connect(tmp_path / "bag/bag_0.db3")) as database, database:
            for statement in statements:
                database.execute(statement)
        bag = tmp_path / "bag"
        if statements:
            bag = shutil.copy(bag / "bag_0.db3", tmp_path / "edited.db3")
        finished = dlsq(
            "report", bag, "--output", tmp_path / "page.html", "--csv", tmp_path / "all.csv"
        )
        assert finished.status == 0, finished.err
        return (tmp_path / "page.html").read_text("utf-8")

    return make


def crowd(size):
    random = np.random.default_rng(0)
    rows, levels = random.normal(size=(size, 3)), random.normal(size=size)
    scenario = document(rows, levels, random_digraph(random, size, size), "relay", rate=20)
    for agent in scenario["agents"].values():
        agent["emulate"]["tones"] = [{"amplitude": 1, "omega": random.uniform(2, 9)}]
    return load({**scenario, "rejection": "spectral"})


def cells(page, table):
    rows = re.search(f'<table id="{table}">(.*?)</table>', page, re.S)[1].split("</tr>")[1:-1]
    return [re.findall("<td>(.*?)</td>", row) for row in rows]


def headline(page):
    return re.search("<h1>(.*?)</h1>", page)[1].replace("\xa0", " ")


def csv_rows(folder):
    with (folder / "all.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.long
def test_the_verdict_comes_first_and_the_csv_holds_every_estimate(report, tmp_path):
    page = report(load_scenario("four_agents"), 20)
    assert re.fullmatch(r"y1 = 22\.331\d+ ± \S+; y2 = 65\.85\d+ ± \S+", headline(page))
    assert "<strong>Converged." in page
    assert "No faults" in page
    estimates = [row for row in csv_rows(tmp_path) if row["quantity"] == "estimate"]
    assert len(estimates) == 4 * 2000 * 2
    np.testing.assert_allclose([float(row["value"]) for row in estimates[-2:]], PAPER_SOLUTION)


@pytest.mark.long
def test_a_run_that_does_not_converge_says_so(report):
    page = report(load_scenario("paper_washout"), 30)
    assert '<header class="amber">' in page
    assert "still swings" in page


def test_the_headline_and_the_csv_give_the_answer_with_its_standard_error(report, tmp_path):
    scenario = document(np.ones((4, 1)), np.full(4, 7.0), ring(4), "relay", unknowns=["mass"])
    for agent in scenario["agents"].values():
        agent["sigma"] = [0.5]
    assert headline(report(load(scenario), 4)) == "mass = 7.00 ± 0.25"
    bars = [row for row in csv_rows(tmp_path) if row["quantity"] == "std_error"]
    assert {row["agent"] for row in bars} == set(scenario["agents"])
    assert (bars[-1]["name"], float(bars[-1]["value"])) == ("mass", pytest.approx(0.25, rel=1e-3))


@pytest.mark.long
def test_faults_are_listed(report):
    events = [{"at": 3, "stop": "a4"}, {"at": 10, "start": "a4"}]
    header = report(load(paper_document("relay", events=events)), 15).split("</header>")[0]
    assert re.search(r"From [45].0 s to 1[01].0 s, at a1, a2, a3, warn: no word from a4", header)
    assert "From 3.0 s to 10.0 s, a4 stopped" in header
    assert "from 10.0 s on" in header


def test_rows_that_disagree_are_amber_and_the_page_shows_what_they_add(report, tmp_path):
    scenario = document(np.ones((2, 1)), np.array([10, 14]), ring(2), "relay", expect_misfit=False)
    page = report(load(scenario), 6)
    assert '<header class="amber">' in page
    assert re.search("<strong>With a warning.*disagree", page)
    ((_, estimate, bar, *_),) = cells(page, "unknowns")
    assert (float(estimate), float(bar)) == (12, pytest.approx(2, rel=0.5))
    assert "<th>disagreement</th>" in page
    assert f"{float(bar):g} (100%)" in cells(page, "budget")[0]
    parts = {row["name"]: row["value"] for row in csv_rows(tmp_path)}
    assert float(parts["y1: disagreement"]) == pytest.approx(float(bar), rel=0.05)


def test_an_answer_that_moves_has_not_converged(report, tmp_path):
    times = np.arange(1000) / 100
    page = report(load(scalar(played(tmp_path, times, 5 + np.sin(times / 2)), rejection="none")), 9)
    assert '<header class="amber">' in page
    assert re.search("The answer moves|No standard error", page)


@pytest.mark.long
def test_the_tables_hold_every_unknown_its_errors_and_the_tones(report):
    page = report(load_scenario("tag_tracking"), 12, drawn=True)
    assert '<header class="green">' in page
    assert "<strong>Tracking." in page
    assert 'alt="Map"' in page
    for name, estimate, bar, truth, rms, median, largest in cells(page, "unknowns"):
        assert abs(float(estimate) - float(truth)) < 6 * float(bar) < 0.2, name
        assert 0 < float(median) < float(rms) < float(largest) < 0.1
    hertz, radians, amplitude = map(float, cells(page, "tones")[0][2:])
    assert (hertz, radians, amplitude) == pytest.approx((1.3, 8.168, 0.3), rel=0.03)


def test_agreement_is_not_passed_off_as_accuracy(report, tmp_path):
    (tmp_path / "log.csv").write_text("".join(f"{at / 100},10\n" for at in range(600)))
    scenario = paper_document(expect_misfit=True)
    scenario["agents"]["a1"]["emulate"] = {"file": str(tmp_path / "log.csv")}
    page = report(load(scenario), 5, drawn=True)
    assert "<strong>Converged." in page
    assert "from the central least-squares solution of the recorded levels. This is not the" in page
    assert "ended within" not in page


def test_a_bag_with_no_scenario_in_a_namespace_among_other_topics(report):
    page = report(
        load(paper_document()),
        5,
        "UPDATE topics SET name = '/chatter' WHERE name = '/scenario'",
        "UPDATE topics SET name = '/robot' || name WHERE name LIKE '/a%'",
    )
    assert "status was recorded at the end." in page
    assert '<header class="amber">' in page
    assert "y1\xa0=\xa022.33" in page
    assert "no scenario" in page


def test_names_stay_text(report, tmp_path):
    rename = "UPDATE topics SET name = replace(name, '/a4/', '/@<img src=x>/')"
    page = report(load(paper_document(unknowns=HOSTILE)), 2, rename, drawn=True)
    assert "<script" not in page
    assert "<img src=x" not in page
    assert HOSTILE[0] in unescape(page)
    rows = csv_rows(tmp_path)
    assert {"'" + HOSTILE[1], HOSTILE[0]} <= {row["name"] for row in rows}
    assert "'@<img src=x>" in {row["agent"] for row in rows}


def test_a_long_series_is_thinned_but_keeps_both_ends():
    from dlsq_ros.tools.analysis.series import Series

    series = Series()
    for at in range(100_002):
        series.add(at, [2 * at])
    times, values = series.points()
    assert 4000 < len(times) < 9000
    assert (times[0], times[-1]) == (0, 100_001)
    assert (values[:, 0] == 2 * times).all()


@pytest.mark.parametrize(("size", "styles"), [(14, 14), (50, 1)])
def test_agents_are_told_apart_until_they_are_too_many(size, styles):
    from dlsq_ros.tools.analysis.drawing import agent_styles

    lines = agent_styles([f"a{at}" for at in range(size)]).values()
    assert len({str(style) for style, _ in lines}) == len({key for _, key in lines}) == styles


@pytest.mark.long
@pytest.mark.parametrize("size", [4, 14, 50])
def test_every_axis_has_a_label_and_no_text_overlaps(report, monkeypatch, size):
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from dlsq_ros.tools.analysis import drawing

    figures, png = [], drawing.png
    monkeypatch.setattr(drawing, "png", lambda figure: figures.append(figure) or png(figure))
    report(crowd(size), 6, drawn=True)
    for figure in figures[:-1]:
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        parts = [*figure.legends, *figure.axes]
        boxes = [part.get_tightbbox(canvas.get_renderer()).padded(-1) for part in parts]
        assert figure.legends
        assert all(axes.get_xlabel() == "time (s)" and axes.get_ylabel() for axes in figure.axes)
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


MEASURE = """<script>onload = () => document.title = JSON.stringify({
  images: [...document.images].map(image => image.naturalWidth),
  boxes: [...document.body.children].map(part => part.getBoundingClientRect())
    .filter(box => box.height).map(box => [box.top, box.bottom]),
  verdict: [document.querySelector("strong").innerText,
    getComputedStyle(document.querySelector("header")).borderLeftColor],
  answer: [...document.querySelectorAll("#unknowns tr")].map(row => row.innerText.split("\\t")),
  tones: document.querySelectorAll("#tones tr").length,
  spill: document.documentElement.scrollWidth - innerWidth})</script>"""


@pytest.mark.long
@pytest.mark.parametrize("size", [4, 50])
def test_the_page_lays_out_in_a_browser(report, tmp_path, size):
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser is None:
        pytest.skip("no Chromium on the PATH")
    page = report(crowd(size), 6, drawn=True)
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))
    # The measuring script goes before the page's policy, which would forbid it.
    (tmp_path / "measured.html").write_text(page.replace("<head>", "<head>" + MEASURE), "utf-8")
    command = [browser, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]
    command += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    if os.geteuid() == 0:
        command.append("--no-sandbox")
    command += ["--dump-dom", (tmp_path / "measured.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    layout = json.loads(re.search("<title>(.*?)</title>", shown)[1])
    assert layout["verdict"] == ["Converged.", "rgb(77, 175, 124)"]
    assert [row[0] for row in layout["answer"]] == ["unknown", "y1", "y2", "y3"]
    shown_answer = [float(row[1]) for row in layout["answer"][1:]]
    np.testing.assert_allclose(shown_answer, crowd(size).reference(False), atol=1e-3)
    assert layout["tones"] == 1 + size
    assert layout["images"] == [1000] * 8
    assert layout["spill"] <= 0
    assert np.all(np.diff(np.ravel(layout["boxes"])) >= 0)


@pytest.mark.long
def test_the_papers_figures_are_drawn(dlsq, tmp_path, monkeypatch):
    from matplotlib.image import imread

    from dlsq_ros.tools.analysis import paper_figures

    monkeypatch.setattr(paper_figures, "_DURATIONS", dict.fromkeys(paper_figures._DURATIONS, 8))
    assert dlsq("figures", "--output", tmp_path / "new").status == 0
    assert [imread(path).std() > 0.05 for path in (tmp_path / "new").glob("*.png")] == [True] * 4


def test_agents_that_are_sure_of_a_wrong_answer_get_a_red_verdict(report, tmp_path):
    biased = scalar(
        played(tmp_path, np.arange(400) / 100, np.full(400, 7.0)), truth={"steps": [[0, 5]]}
    )
    assert "<strong>The error bars do not hold" in report(load_scenario(biased), 3)


def test_tones_come_back_from_the_disturbance_topic_as_they_were_sent():
    sent = [ChannelReport("row 1", 1.0, None, (Tone(2.0, 3.0), Tone(4.0, 5.0)))]
    assert unpack_disturbance([*map(float, pack_disturbance(sent))]) == sent


@pytest.mark.parametrize(("delay", "rise"), [(-0.1, 1), (0, 1), (0.1, 1), (0.002, 0)])
def test_each_tick_gets_its_own_standard_error_whichever_message_is_recorded_first(delay, rise):
    from types import SimpleNamespace

    from dlsq_ros.tools.analysis.ticks import Tick, TickJoiner

    random = np.random.default_rng(0)
    bars = [[at + 0.5] if random.random() < 0.7 or at == 299 else None for at in range(300)]
    estimates = [(at / 100, at, None) for at in range(300)]
    solutions = [(at / 100 + delay, at, bar) for at, bar in enumerate(bars) if bar]
    joiner = TickJoiner((ticks := []).append)
    for time, at, bar in sorted(estimates + solutions, key=lambda entry: entry[0]):
        if bar:
            joiner.add_solution(
                time, SimpleNamespace(position=np.array([rise * at]), effort=np.array(bar))
            )
        else:
            joiner.add_estimate(Tick(time, "warn", [rise * at]))
    joiner.finish()
    assert [tick.std_error for tick in ticks] == bars


def test_a_run_that_ends_well_still_tells_how_long_it_was_wrong(report, tmp_path):
    steady = played(tmp_path, np.arange(600) / 100, np.full(600, 7.0))
    page = report(load_scenario(scalar(steady, truth={"steps": [[0, 5], [4, 7], [9, 7]]})), 5)
    assert re.search(r"For [3-8]\d% of the run it was over 6 standard errors", page)


def test_the_residuals_of_changing_rows_are_the_readings_less_the_answer(tmp_path):
    from dlsq_ros.formats.bag_reader import open_bag
    from dlsq_ros.tools.analysis.residuals import residuals_of
    from dlsq_ros.tools.analysis.run_reader import RunReader

    times = np.arange(1000) / 100
    current = 2 + np.sin(3 * times)
    noise = np.random.default_rng(0).normal(0, 0.01, len(times))
    emulate = played(tmp_path, times, np.c_[12 - 0.5 * current + noise, current], columns=["z"])
    rows = [{"ocv": 1, "resistance": "-i"}]
    agent = {"inputs": {"i": {"column": "z2"}}, "rows": rows, "emulate": emulate}
    simulate(load({"rate": 20, "agents": {"pack": agent}}), record=tmp_path / "bag")
    with open_bag(tmp_path / "bag") as bag:
        (residual,) = residuals_of(RunReader(bag, None).read(lambda _: None, None))
    np.testing.assert_allclose(residual.values[-300:], noise[-300:], atol=0.004)
