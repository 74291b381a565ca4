"""The tutorial's commands, run as the page has them."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from harness.networks import ROOT

PAGE = (ROOT / "docs/tutorial.md").read_text("utf-8")


def without_rows(text):
    return [line for line in text.splitlines() if line and not re.match(r"#|\s*rows:", line)]


def test_the_tutorial_leads_from_its_bag_to_the_true_mass(dlsq, analysis, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "docs/platform.mcap", tmp_path)
    scenario = Path("scenario.yaml")
    for kind, block in re.findall(r"```(console|yaml)\n(.*?)```", PAGE, re.DOTALL):
        if kind == "yaml":
            assert without_rows(block) == without_rows(scenario.read_text())
            scenario.write_text(block)
            continue
        command, *shown = block.splitlines()
        finished = dlsq(*shlex.split(command.removeprefix("$ dlsq ")))
        assert (finished.status, finished.err) == (0, "")
        assert all(line.removesuffix("...") in finished.out for line in shown), finished.out
    headline = re.search("<h1>(.*?)</h1>", Path("run1.html").read_text("utf-8"))[1]
    found = [tuple(map(float, pair)) for pair in re.findall(r"(\S+)\s±\s([\d.]+)", headline)]
    for (value, bar), truth in zip(found, (12, 1.2, 0), strict=True):
        assert value == pytest.approx(truth, abs=4 * bar)
        assert bar < 0.005
