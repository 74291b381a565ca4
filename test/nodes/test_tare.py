"""A tare outlasts its process, on real nodes fed by a scale that sends only changes."""

import os
import signal
import subprocess
import sys
import time

import pytest

from dlsq_ros import DlsqError
from dlsq_ros.files.tare_file import TareFile

from harness.live import DLSQ, Started
from harness.networks import save


@pytest.mark.ros
def test_the_network_is_tared_killed_and_reads_its_load(probe, tmp_path):
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from std_msgs.msg import Float64
    from std_srvs.srv import Trigger

    from harness.probe import Probe

    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    scale = probe.node.create_publisher(Float64, "/scale", latched)
    scale.publish(Float64(data=3.0))
    agents = {
        name: {
            "rows": [[1]],
            "listens_to": [other],
            "sensor": {"topic": topic, "fields": ["data"], "hold": True},
        }
        for name, other, topic in (("a", "b", "/scale"), ("b", "a", "/nothing"))
    }
    command = *DLSQ, "run", save({"solver": "relay", "rate": 25, "agents": agents}, tmp_path)

    def start():
        return Started(*command, domain=probe.domain, variables={"ROS_HOME": str(tmp_path)})

    def reads(value):
        return lambda one: one["std_error"] and one["estimate"] == pytest.approx([value])

    with start() as run:
        probe.report("a", reads(3))
        reply = probe.call(Trigger, "/tare")
        assert (reply.success, reply.message[:22]) == (False, "tared 1 of 2 agents; b")
        probe.report("a", reads(0))
        os.kill(run.children()["a"], signal.SIGKILL)
    # After a subscriber's SIGKILL, Fast DDS may not deliver to its replacement from the same
    # publisher. So the scale is published from a new participant.
    with Probe() as probe:
        scale = probe.node.create_publisher(Float64, "/scale", latched)
        with start():
            probe.report("a", lambda one: "nothing usable has arrived" in one["message"])
            scale.publish(Float64(data=10.0))
            probe.report("a", reads(7))
        (kept,) = tmp_path.glob("dlsq_ros/a/*")
        kept.write_text("{")
        with start():
            assert "is damaged" in probe.report("a", reads(10))["message"]
            assert not probe.call(Trigger, "/a/tare").success
    assert kept.read_text() == "{"


@pytest.mark.parametrize(
    ("text", "words"),
    [("", "damaged"), ("[1]", "damaged"), ('{"tare": [1], "format": "x"}', "another agent")],
)
def test_a_file_that_is_not_ours_is_named_and_left(tmp_path, text, words):
    file = TareFile(tmp_path, "/a", ["topic"], 1)
    file.write([2.5])
    assert file.read() == [2.5]
    file.path.write_text(text)
    with pytest.raises(DlsqError, match=words):
        file.write([1.0])
    assert file.path.read_text() == text


@pytest.mark.parametrize("tares", [[], [1.0, 2.0], [float("nan")]])
def test_a_file_with_the_wrong_numbers_is_damaged(tmp_path, tares):
    file = TareFile(tmp_path, "/a", ["topic"], 1)
    file.write(tares)
    with pytest.raises(DlsqError, match="damaged"):
        file.read()


def test_killing_the_writer_never_leaves_a_broken_file(tmp_path):
    code = (
        "import sys, pathlib; from dlsq_ros.files.tare_file import TareFile\n"
        "file = TareFile(pathlib.Path(sys.argv[1]), '/a', [], 5000)\n"
        "for at in range(10**5): file.write([at] * 5000); at or print(flush=True)"
    )
    command = [sys.executable, "-c", code, tmp_path]
    for attempt in range(6):
        with subprocess.Popen(command, stdout=subprocess.PIPE) as run:
            run.stdout.readline()
            time.sleep(0.003 * attempt)
            run.kill()
        assert len(set(TareFile(tmp_path, "/a", [], 5000).read())) == 1
