"""A tare outlasts its process, on real nodes fed by a driver of two shaking cells."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from dlsq_ros import DlsqError, load_scenario, simulate
from dlsq_ros.estimation.agent.tares import Tare, Tares, key_of
from dlsq_ros.formats.tare_file import TareFile
from dlsq_ros.ros.status.tare_offer import for_scenario, owner_of

from harness.live import DLSQ, Started
from harness.networks import ROOT, load, save

KEY, OWNER = 7.0, 9.0


class Beam:
    """A driver of two shaking cells, at 50 Hz on the probe's node."""

    def __init__(self, probe):
        from geometry_msgs.msg import WrenchStamped

        self.mass, self.silent, self._kind = 2.0, set(), WrenchStamped
        self._cells = {
            name: probe.node.create_publisher(WrenchStamped, f"/{name}_cell", 50) for name in "ab"
        }
        self._random, self._count = np.random.default_rng(0), round(time.time() * 50)
        self.timer = probe.node.create_timer(0.02, self._publish)

    def _publish(self):
        while self._count < time.time() * 50:
            self._count += 1
            for phase, (name, cell) in enumerate(self._cells.items()):
                message, shake = self._kind(), np.sin(0.4 * (self._count % 10**6) + phase)
                stamp = message.header.stamp
                stamp.sec, stamp.nanosec = divmod(self._count * 20_000_000, 10**9)
                message.wrench.force.z = self._random.normal(self.mass / 2 + 0.3 * shake, 0.003)
                if name not in self.silent:
                    cell.publish(message)


@pytest.fixture
def beam(probe, tmp_path):
    """The scenario's path, and a function that starts a share of it."""
    agents = {
        name: {
            "rows": [[0.5, side]],
            "listens_to": [other],
            "sensor": {"topic": f"/{name}_cell", "fields": ["wrench.force.z"]},
        }
        for name, other, side in (("a", "b", -1), ("b", "a", 1))
    }
    top = {
        "unknowns": ["mass", "moment"],
        "solver": "relay",
        "rate": 50,
        "rejection": {"window": 5},
    }
    path, home = save({**top, "agents": agents}, tmp_path), {"ROS_HOME": str(tmp_path)}

    def start(*options, **changes):
        """`changes` are by agent."""
        changed = {name: agent | changes.get(name, {}) for name, agent in agents.items()}
        run = save({**top, "agents": changed}, tmp_path, "changed") if changes else path
        return Started(*DLSQ, "run", run, *options, domain=probe.domain, variables=home)

    return path, start


def reads(mass):
    return lambda one: one["std_error"] and abs(one["estimate"][0] - mass) < 0.02


def trigger(probe, service):
    from std_srvs.srv import Trigger

    reply = probe.call(Trigger, service, patience=12)
    return reply.success, reply.message


def ask_for_a_tare_and_freeze_b(probe, run):
    """b stops between its offer and the tare. Returns the future of the call."""
    from std_srvs.srv import Trigger

    children = run.children()
    for _ in range(4):  # b refuses a tare until its restarted estimate has settled
        probe.report("b", lambda one: not one["tare"]["objection"])
    probe.spin(0.2)
    asked = probe.ask(Trigger, "/tare")
    probe.spin(0.5)
    # b reports each second. The monitor is held over its next report, so as not to tare at once.
    os.kill(children["dlsq_monitor"], signal.SIGSTOP)
    probe.report("b")
    probe.spin(0.1)  # until b has sent it to every listener
    os.kill(children["b"], signal.SIGSTOP)
    os.kill(children["dlsq_monitor"], signal.SIGCONT)
    return asked


@pytest.mark.ros
@pytest.mark.long
def test_the_mass_is_always_the_net_or_the_gross_one(probe, beam, tmp_path, analysis):
    from sensor_msgs.msg import JointState
    from std_msgs.msg import Float64MultiArray

    from dlsq_ros.ros.nodes.qos import LATCHED

    (path, start), cells = beam, Beam(probe)
    answers = [probe.collect(JointState, f"/{name}/solution", 1000) for name in "ab"]
    with start("--record", tmp_path / "bag") as run:
        probe.report("a", reads(2))
        cells.silent = {"b"}
        probe.spin(2)
        ticks = probe.report("a")["ticks"]
        success, message = trigger(probe, "/tare")
        assert (success, message[:22]) == (False, "tared 0 of 2 agents; b")
        assert not trigger(probe, "/b/tare")[0]
        assert probe.report("b")["ticks"] - ticks > 50 * 6  # more than while no call waited
        cells.silent = set()
        probe.report("a", lambda one: reads(2)(one) and one["level"] == 0)

        records = probe.collect(Float64MultiArray, "/tares", LATCHED)
        asked = ask_for_a_tare_and_freeze_b(probe, run)
        probe.until(lambda: records)
        os.kill(run.children()["b"], signal.SIGKILL)
        probe.until(asked.done)
        assert asked.result().message.startswith("tared 1 of 2 agents")
    assert len(list(tmp_path.glob("dlsq_ros/*/tare_*.json"))) == 1
    replayed = simulate(load_scenario(path), bag=tmp_path / "bag", trace=True).trace
    vouched = replayed.estimate[np.isfinite(replayed.std_error[..., 0]), 0]
    assert vouched[[0, -1]] == pytest.approx([2, 0], abs=0.1)

    with start():
        probe.report("b", reads(0))
        probe.until(lambda: sum(one.position[0] < 1 for own in answers for one in own) > 10)
        assert trigger(probe, "/clear_tare") == (True, "cleared the tare of 2 of 2 agents")
        probe.report("b", reads(2))
    with start():
        probe.report("b", reads(2))
    masses = np.array([one.position[0] for own in answers for one in own])
    assert (np.abs(np.abs(masses - 1) - 1) < 0.35).all()
    assert (np.count_nonzero(masses < 1) > 10, np.count_nonzero(masses > 1) > 10) == (True, True)


@pytest.mark.ros
@pytest.mark.distro
def test_a_tare_file_of_0_3_applies_and_a_damaged_one_is_left(probe, beam, tmp_path):
    (_, start), _ = beam, Beam(probe)
    shutil.copytree(ROOT / "test/released/tares_1", tmp_path / "dlsq_ros")
    with start():
        probe.report("a", reads(0.5))
        assert trigger(probe, "/a/clear_tare")[0]
        probe.report("b", reads(2))
        success, message = trigger(probe, "/a/tare")
        assert (success, json.loads(message.removeprefix("offset:"))) == (
            True,
            [pytest.approx(-1, abs=0.02)],
        )
        probe.report("b", reads(1))  # b must have saved it too, to tell a of it below
    (kept,) = tmp_path.glob("dlsq_ros/a/*")
    kept.write_text("{")
    with start():
        assert "is damaged" in probe.report("a", reads(1))["message"]
        assert not trigger(probe, "/a/tare")[0]
    assert kept.read_text() == "{"


ANOTHER_SOURCE = {"sensor": {"topic": "/a_cell", "fields": ["wrench.force.z"]}}


def settles_at(probe, mass):
    """Both agents, and not only for a moment."""
    for name in "abab":
        probe.report(name, lambda one: one["level"] == 0)
    return all(reads(mass)(probe.status[name]) for name in "ab")


@pytest.mark.ros
@pytest.mark.sweep(every=3)
@pytest.mark.parametrize(
    "changes",
    [
        {"b": ANOTHER_SOURCE},
        {"a": {"rows": [[0.5, -2]]}, "b": {"rows": [[0.5, 2]]}},
        {"b": {"sensor": {"topic": "/b_cell", "fields": ["wrench.force.z"], "offset": 1e-6}}},
    ],
    ids=["source", "rows", "calibration"],
)
def test_a_tare_holds_for_its_own_rig_and_for_no_other(probe, beam, changes):
    (_, start), _ = beam, Beam(probe)
    with start("--processes", 1):
        probe.report("b", reads(2))
        assert trigger(probe, "/tare") == (True, "tared 2 of 2 agents")
    with start("--processes", 1, **changes) as run:
        assert settles_at(probe, 2)
        assert "is not applied" in run.stderr
        assert "is not applied" in probe.status["a"]["tare"]["not_applied"]
    with start("--processes", 1):
        assert settles_at(probe, 0)


@pytest.mark.ros
def test_a_tare_file_of_0_4_applies_to_its_scenario_and_is_not_handed_to_a_new_source(
    probe, beam, tmp_path
):
    (_, start), _ = beam, Beam(probe)
    shutil.copytree(ROOT / "test/released/tares_2", tmp_path / "dlsq_ros")
    with start("--processes", 1, b=ANOTHER_SOURCE):
        assert settles_at(probe, 2)
    with start("--processes", 1):
        assert settles_at(probe, 0)


@pytest.mark.ros
def test_a_range_is_never_tared(probe):
    with Started(*DLSQ, "run", "tag_tracking", "--processes", 1, domain=probe.domain):
        for service in ("/tare", "/south_west/tare"):
            success, message = trigger(probe, service)
            assert (success, "never tared" in message) == (False, True)


def own(*offsets):
    return Tares({KEY: Tare(5.0, offsets, owner=OWNER)})


@pytest.mark.parametrize(
    ("text", "words"),
    [("", "damaged"), ("[1]", "damaged"), ('{"tare": [1], "format": "x"}', "another agent")],
)
def test_a_file_that_is_not_ours_is_named_and_left(tmp_path, text, words):
    file = TareFile(tmp_path, "/a", ["topic"], 1, OWNER)
    file.write(KEY, own(2.5))
    assert file.read(KEY) == own(2.5)
    file.path.write_text(text)
    with pytest.raises(DlsqError, match=words):
        file.write(KEY, own(1.0))
    assert file.path.read_text() == text


def test_rigs_that_share_their_names_and_topics_keep_a_tare_each(tmp_path):
    def file_of(owner):
        return TareFile(tmp_path, "/a", ["topic"], 1, owner)

    file_of(OWNER).write(KEY, own(2.5))
    assert (file_of(3).read(KEY), file_of(3).of_other_rigs()) == (None, [file_of(OWNER).path])
    file_of(3).write(KEY, own(1.0))
    assert (file_of(OWNER).read(KEY), file_of(3).read(KEY)) == (own(2.5), own(1.0))


@pytest.mark.parametrize("tares", [[], [1.0, 2.0], [float("nan")]])
def test_a_file_with_the_wrong_numbers_is_damaged(tmp_path, tares):
    file = TareFile(tmp_path, "/a", ["topic"], 1, OWNER)
    file.write(KEY, own(1.0))
    file.path.write_text(json.dumps(json.loads(file.path.read_text()) | {"tare": tares}))
    with pytest.raises(DlsqError, match="damaged"):
        file.read(KEY)


def test_killing_the_writer_never_leaves_a_broken_file(tmp_path):
    code = (
        "import sys, pathlib; from dlsq_ros.formats.tare_file import TareFile\n"
        "file = TareFile(pathlib.Path(sys.argv[1]), '/a', [], 5000, 9)\n"
        "from dlsq_ros.estimation.agent.tares import Tare, Tares\n"
        "for at in range(10**5):\n"
        "    file.write(7.0, Tares({7.0: Tare(1, (at,) * 5000)})); at or print(flush=True)"
    )
    command = [sys.executable, "-c", code, tmp_path]
    for attempt in range(6):
        with subprocess.Popen(command, stdout=subprocess.PIPE) as run:
            run.stdout.readline()
            time.sleep(0.003 * attempt)
            run.kill()
        assert (
            len(set(TareFile(tmp_path, "/a", [], 5000, OWNER).read(KEY).entries[KEY].offsets)) == 1
        )


@pytest.mark.parametrize(("row", "applies"), [(1, True), (2, False)])
def test_a_bags_tare_applies_only_to_the_rows_that_it_was_taken_with(row, applies):
    def rig(row):
        return load({"agents": {"a": {"rows": [[row]], "sensor": {"topic": "t", "fields": ["z"]}}}})

    member = rig(1).members["a"]
    key = key_of(member.calibrated(member.settings, real=True))
    taken = Tares().with_offsets({key: [-1]}, (), 0, {key: owner_of(member, "t")})
    assert for_scenario(taken, rig(row), ["a"]).is_in_effect == applies
