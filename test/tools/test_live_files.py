"""`dlsq init` on the live graph, and the files of `dlsq run`, over real DDS."""

import csv

import numpy as np
import pytest

from dlsq_ros import load_scenario

from harness.live import DLSQ, Started
from harness.networks import save, scalar

pytestmark = pytest.mark.ros


def test_the_live_graph_is_listed_and_drafted(probe, tmp_path):
    from geometry_msgs.msg import WrenchStamped

    cells = [probe.node.create_publisher(WrenchStamped, f"/cells/{one}", 10) for one in "ab"]
    random = np.random.default_rng(0)

    def publish():
        for cell in cells:
            message = WrenchStamped()
            message.wrench.force.z = random.normal(10, 1)
            cell.publish(message)

    probe.node.create_timer(0.05, publish)
    with Started(*DLSQ, "init", "--output", tmp_path / "rig.yaml", domain=probe.domain) as init:
        probe.until(lambda: init.process.poll() is not None)
        assert "/cells/a  geometry_msgs/msg/WrenchStamped" in init.stdout
        assert init.stdout.splitlines()[-1].startswith("  dlsq run ")
    members = load_scenario(tmp_path / "rig.yaml").members
    sensors = {name: (one.sensor.topic, *one.sensor.fields) for name, one in members.items()}
    assert sensors == {one: (f"/cells/{one}", "wrench.force.z") for one in "ab"}


@pytest.mark.long
def test_a_live_runs_trace_has_each_ticks_standard_error(tmp_path, analysis):
    scenario = save(scalar({"value": [5], "noise": 0.1}, rate=50), tmp_path)
    trace = tmp_path / "trace.csv"
    with Started(*DLSQ, "run", scenario, "--duration", 10, "--json", "--trace", trace) as run:
        run.result()
    rows = list(csv.DictReader(trace.read_text().splitlines()))
    good = [row for row in rows if row["status"] == "ok"]
    times, values, bars = np.array(
        [[row[key] for key in ("time", "y1", "y1_std")] for row in good], float
    ).T
    assert len(good) > 100
    assert (np.diff(times) > 0).all()
    assert (np.abs(values - 5) < 6 * bars).all()
    assert not any(row["y1_std"] for row in rows if row["status"] == "error")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["scenario.yaml", "trace.csv"]
