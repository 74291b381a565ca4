"""No command destroys a file."""

import os
import shutil
import stat

import numpy as np
import pytest

from dlsq_ros import DlsqError, InputError, load_scenario, simulate
from dlsq_ros.formats.output import replacing
from dlsq_ros.tools.simulation.simulator import Simulator

from harness.networks import save

pytestmark = pytest.mark.usefixtures("analysis")

LOG = "time (s),z\n" + "".join(f"{at / 50},{2 + 3 * (at >= 150)}\n" for at in range(300))
SIMULATE = "simulate", "scenario.yaml", "--duration", 0.1
CALIBRATE = "calibrate", "scenario.yaml", "--loads", "loads.csv"
IDENTIFY = "identify", "bag", "--topic", "/a/measurement", "--field", "data[1]"
#: Each command up to the name of an output, and the files that it reads.
WRITERS = {
    "trace": ((*SIMULATE, "--trace"), ["scenario.yaml", "log.csv", "truth.csv"]),
    "trace of a bag": (
        (*SIMULATE, "--bag", "bag", "--trace"),
        ["bag/bag_0.db3", "bag/metadata.yaml"],
    ),
    "trace of a bag's file": (
        (*SIMULATE, "--bag", "bag/bag_0.db3", "--trace"),
        ["bag/bag_0.db3", "bag/metadata.yaml"],
    ),
    "plot": (("identify", "log.csv", "--plot"), ["log.csv"]),
    "plot of a bag": ((*IDENTIFY, "--plot"), ["bag/bag_0.db3", "bag/metadata.yaml"]),
    "page": (("report", "bag", "--output"), ["bag/bag_0.db3", "bag/metadata.yaml"]),
    "csv": (("report", "bag/metadata.yaml", "--output", "p.html", "--csv"), ["bag/bag_0.db3"]),
    "calibrated": ((*CALIBRATE, "--output"), ["scenario.yaml", "log.csv", "loads.csv"]),
}


@pytest.fixture(scope="module")
def made(tmp_path_factory, analysis):
    folder = tmp_path_factory.mktemp("rig")
    (folder / "log.csv").write_text(LOG)
    (folder / "truth.csv").write_text(LOG.replace(",z", ",mass"))
    (folder / "loads.csv").write_text("start,end,mass\n0.5,2.5,0\n3.5,5.5,1\n")
    agents = {"a": {"rows": [[1]], "emulate": {"file": "log.csv"}}}
    scenario = {"unknowns": ["mass"], "truth": {"file": "truth.csv"}, "agents": agents}
    simulate(load_scenario(save(scenario, folder)), 0.5, record=folder / "bag")
    return folder


@pytest.fixture
def rig(made, tmp_path, monkeypatch):
    monkeypatch.chdir(folder := shutil.copytree(made, tmp_path / "rig"))
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("writer", WRITERS)
def test_an_input_is_never_replaced_by_any_path_even_with_force(dlsq, rig, writer):
    command, inputs = WRITERS[writer]
    (rig / "here").symlink_to(rig / "bag")
    for at, name in enumerate(inputs):
        (rig / f"soft{at}").symlink_to(rig / name)
        os.link(rig / name, rig / f"hard{at}")
        before = contents(rig)
        for path in (name, rig / name, f"here/../{name}", f"soft{at}", f"hard{at}"):
            assert "would be overwritten" in dlsq(*command, path, "--force").refusal
        assert contents(rig) == before


@pytest.mark.parametrize("writer", WRITERS)
def test_a_users_file_is_not_replaced_unasked(dlsq, rig, writer):
    (rig / "mine").write_text("time,agent,status,note\n0,me,ok,a day's work\n")
    before = contents(rig)
    assert "--force" in dlsq(*WRITERS[writer][0], "mine").refusal
    assert contents(rig) == before


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("writer", ["trace", "plot", "page", "calibrated", "csv"])
def test_force_replaces_it_and_what_dlsq_wrote_needs_no_force(dlsq, rig, writer):
    (rig / "mine").write_text("a day's work")
    assert dlsq(*WRITERS[writer][0], "mine", "--force").status == 0
    first = (rig / "mine").stat()
    assert b"a day's work" not in (rig / "mine").read_bytes()
    assert dlsq(*WRITERS[writer][0], "mine").status == 0
    assert (rig / "mine").stat().st_mtime_ns > first.st_mtime_ns


def test_a_calibrated_scenario_is_the_users_once_it_is_edited(dlsq, rig):
    assert dlsq(*CALIBRATE, "--output", "new.yaml").status == 0
    (rig / "new.yaml").write_text("# The left cell is loose.\n" + (rig / "new.yaml").read_text())
    assert "--force" in dlsq(*CALIBRATE, "--output", "new.yaml").refusal


def test_a_released_trace_counts_as_ours_and_keeps_its_mode_and_its_link(dlsq, rig):
    (rig / "old.csv").write_bytes(b"time,agent,status,'=y,y2,'=y_std,y2_std\r\n0.0,a,ok,,,,\r\n")
    (rig / "old.csv").chmod(0o640)
    (rig / "latest.csv").symlink_to("old.csv")
    assert dlsq(*SIMULATE, "--trace", "latest.csv").status == 0
    assert (rig / "latest.csv").is_symlink()
    assert (rig / "old.csv").read_text().startswith("time,agent,status,mass,mass_std\n0.0,a,")
    assert stat.S_IMODE((rig / "old.csv").stat().st_mode) == 0o640


def test_a_bags_folder_takes_a_new_file_unless_that_would_spoil_the_bag(dlsq, rig):
    command = WRITERS["trace of a bag"][0]
    assert "part of the bag" in dlsq(*command, "bag/bag_1.db3").refusal
    assert dlsq(*command, "bag/trace.csv").status == 0


def test_two_outputs_cannot_share_a_name(dlsq, rig):
    assert "two outputs" in dlsq("report", "bag", "--output", "x", "--csv", "bag/../x").refusal
    assert "in use" in dlsq(*SIMULATE, "--record", "x", "--trace", "x").refusal


def test_figures_do_not_replace_a_users_pictures(dlsq, rig):
    (rig / "paper_washout.png").write_bytes(b"\x89PNG of my own")
    assert "paper_washout.png exists" in dlsq("figures", "--output", rig).refusal


def test_a_run_that_is_interrupted_leaves_the_old_trace_whole(dlsq, rig, monkeypatch):
    assert dlsq(*SIMULATE, "--trace", "trace.csv").status == 0
    before, step = contents(rig), Simulator.step

    def interrupted(simulator):
        if simulator.ticks == 5:
            raise KeyboardInterrupt
        step(simulator)

    monkeypatch.setattr(Simulator, "step", interrupted)
    assert dlsq(*SIMULATE, "--trace", "trace.csv").status == 1
    assert contents(rig) == before


def test_a_write_that_the_system_refuses_leaves_the_old_file_whole(tmp_path):
    import resource

    (path := tmp_path / "page.html").write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(DlsqError, match="left as it was"), replacing(path) as stream:
            stream.write(bytes(100_000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == {path: b"old"}


def test_a_trace_can_go_into_a_pipe(dlsq, rig):
    reading, writing = os.pipe()
    assert dlsq(*SIMULATE, "--trace", f"/dev/fd/{writing}").status == 0
    os.close(writing)
    with os.fdopen(reading) as stream:
        times = [float(line.split(",")[0]) for line in stream.readlines()[1:]]
    np.testing.assert_allclose(times, np.arange(10) / 100)


def test_the_python_api_never_records_over_anything(rig):
    before = contents(rig)
    for path in ("bag", "bag/bag_0.db3", "log.csv"):
        with pytest.raises(InputError, match="never overwrites"):
            simulate(load_scenario("scenario.yaml"), 0.1, bag="bag", record=path)
    assert contents(rig) == before
