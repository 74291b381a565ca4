"""Reading scenarios: what is accepted, and what a mistake is told."""

import codecs
import json
import re

import numpy as np
import pytest

from dlsq_ros import InputError, load_scenario, simulate
from dlsq_ros.deployment.discovery import discovery_settings
from dlsq_ros.deployment.params_file import mended_text
from dlsq_ros.deployment.plan import MOST_AGENT_PROCESSES, Request, plan
from dlsq_ros.scenario import limits

from harness.networks import PAPER_SOLUTION, ROOT, document, load, ring

GOOD = """\
rate: 50  # µ
agents:
  a1:
    rows: [[1, 0.5]]
    listens_to: [a2]
    emulate: {value: [1]}
  a2:
    rows: [[0, 1e-1]]
    listens_to: [a1]
    emulate: {value: [2]}
"""
EMULATE = "emulate: {value: [2]}"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "net.yaml"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("listens_to: [a2]", "listen_to: [a2]", 5, "did you mean 'listens_to'"),
        ("  a2:", "  a1:", 7, "duplicate key 'a1', first on line 3"),
        ("[a2]", "[a3]", 5, "unknown neighbour 'a3'"),
        ("[a2]", "[a1]", 5, "cannot listen to itself"),
        ("[a2]", "{a2: -1}", 5, "a2: must be positive"),
        ("  a2:", "  a-2:", 7, "'a-2' is not a valid ROS name"),
        ("  a2:", "  dlsq_monitor:", 7, "reserved"),
        ("[[0, 1e-1]]", "[[0, 1, 2]]", 8, "agents.a2.rows[0]: this row has length 3"),
        ("1e-1", ".nan", 8, "finite"),
        ("1e-1", "1e300", 8, "out of range"),
        ("1e-1", "true", 8, "expected a number"),
        ("[[0, 1e-1]]", "[[2, 1]]", 2, "rank 1 for 2 unknowns"),
        ("[a1]", "[]", 7, "a2 cannot be reached from a1"),
        ("[a2]", "[]", 3, "a1 cannot be reached from a2"),
        ("rate: 50", "rate: 0", 1, "rate: must be positive"),
        ("rate: 50", "timeout: 0.001", 1, "two ticks"),
        ("rate: 50", "format: 2", 1, "only format 1"),
        ("rate: 50", "solver: {method: rely}", 1, "did you mean 'relay'"),
        ("rate: 50", "solver: {kappa1: 1}", 1, "both kappa1 and kappa2"),
        ("rate: 50", "rejection: {method: washout, window: 3}", 1, "unknown key 'window'"),
        ("rate: 50", "rejection: known", 1, "needs omegas"),
        ("rate: 50", "rejection: {method: known, omegas: [1], poles: [1, -1, -2]}", 1, "unstable"),
        ("rate: 50", "rejection: {method: gradient, filter: [100, 1, 1]}", 1, "unstable"),
        ("rate: 50", "faults: {loss: 30}", 1, "between 0 and 1"),
        ("rate: 50", "faults: {links: [{from: a1, to: a1, loss: 1}]}", 1, "no such link"),
        ("rate: 50", "events: [{at: 1, stop: a9}]", 1, "unknown agent 'a9'"),
        ("rate: 50", "unknowns: [x, x]", 1, "listed twice"),
        ("rate: 50", "rate: !!python/name:os.getcwd", 1, "tag"),
        ("    rows: [[0", "\trows: [[0", 8, "not tabs"),
        (EMULATE, "", 7, "needs 'sensor' or 'emulate'"),
        (EMULATE, "emulate: {value: [2, 3]}", 10, "one for each row"),
        (EMULATE, "emulate: {value: [2], tones: [{amplitude: 1}]}", 10, "omega (rad/s) or hz"),
        (EMULATE, "emulate: {file: absent.csv}", 10, "absent.csv: cannot be read"),
        (EMULATE, "sensor: {topic: 'a b', fields: [x]}", 10, "not a valid ROS topic"),
        (EMULATE, "sensor: {topic: t, fields: [__class__]}", 10, "not a field path"),
        (EMULATE, "sensor: {topic: t, type: Imu, fields: [x]}", 10, "not a message type"),
    ],
)
def test_a_mistake_is_named_with_its_line(dlsq, path, old, new, line, words):
    path.write_text(GOOD.replace(old, new), "utf-8")
    for command in ("check", "run"):
        message = dlsq(command, path).refusal
        assert f"net.yaml:{line}: " in message
        assert words in message


def laughs():
    lines = [f"k{at}: &k{at} [{', '.join([f'*k{at - 1}'] * 10)}]" for at in range(1, 12)]
    return "\n".join(["k0: &k0 1", *lines])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lambda: "#" * (limits.FILE_BYTES + 1), "limit of 4 MiB"),
        (lambda: "a: " + "[" * 100_000, "nesting"),
        (
            lambda: "k0: &k0 []\n" + "".join(f"k{n + 1}: &k{n + 1} [*k{n}]\n" for n in range(99)),
            "nesting",
        ),
        (laughs, "counting aliases"),
        (lambda: "a: &a [*a]", "no anchor"),
        (lambda: json.dumps({"agents": {f"a{at}": {} for at in range(2001)}}), "2001 agents"),
        (lambda: json.dumps({"agents": {"a": {"rows": [[1] * 201]}}}), "201 unknowns"),
        (lambda: "", "'agents' is missing"),
        (lambda: "[1, 2]", "expected keys and values"),
        (lambda: "\0\1\2\3 binary" * 9, "not a text file"),
    ],
)
def test_what_is_past_a_limit_or_no_scenario_is_refused(dlsq, path, text, words):
    path.write_text(text())
    assert words in dlsq("check", path).refusal


@pytest.mark.parametrize(
    "raw",
    [
        codecs.BOM_UTF8 + GOOD.replace("\n", "\r\n").encode(),
        GOOD.replace("\n", "\r\n").encode("utf-16"),
        GOOD.encode("utf-16-be"),
        GOOD.encode("cp1252"),
        GOOD.replace("emulate: {value: [1]}", "emulate: &e {value: 1}")
        .replace(EMULATE, "emulate: {<<: *e, value: [2]}")
        .encode(),
        GOOD.replace("a1", "no").replace("a2", "y").encode(),
    ],
)
def test_other_spellings_read_the_same(path, raw):
    path.write_bytes(raw)
    np.testing.assert_allclose(simulate(load_scenario(path), 0.1).reference, [-9, 20])


def test_a_tone_above_half_the_sample_rate_is_warned_of(dlsq, path):
    path.write_text(GOOD.replace("[2]}", "[2], tones: [{amplitude: 1, hz: 30}]}"), "utf-8")
    finished = dlsq("check", path)
    assert finished.status == 0
    assert "net.yaml:10" in finished.out
    assert "half the sample rate" in finished.out


def test_a_missing_scenario_gets_the_nearest_name(dlsq):
    assert "did you mean 'four_agents'" in dlsq("simulate", "four_agent").refusal


def test_a_real_sensor_alone_cannot_be_simulated(dlsq, path):
    path.write_text(GOOD.replace(EMULATE, "sensor: {topic: t, fields: [x]}"), "utf-8")
    assert "a2 has only a real sensor" in dlsq("simulate", path).refusal


def test_an_overridden_scenario_describes_itself(path):
    path.write_text(load_scenario("paper_known", solver="relay", rejection="spectral").text)
    again = load_scenario(path)
    assert again.solver.method == "relay"
    assert {one.settings.rejection.method for one in again.members.values()} == {"spectral"}
    np.testing.assert_allclose(again.reference(False), PAPER_SOLUTION)


def test_a_scenario_of_format_1_keeps_opening():
    outcome = simulate(load_scenario(ROOT / "test/released/format_1.yaml"), 30)
    np.testing.assert_allclose(outcome.reference, np.linalg.solve([[1, 2], [3, -1]], [5, 1]))
    assert outcome.error < 1e-2


@pytest.mark.parametrize(
    ("size", "asked", "expected"), [(4, None, 4), (4, 3, 3), (64, 64, MOST_AGENT_PROCESSES)]
)
def test_packing_keeps_every_agent_and_stays_discoverable(size, asked, expected):
    scenario = load(document(np.ones((size, 1)), np.ones(size), ring(size), "relay"))
    processes = plan(scenario, Request(processes=asked)).processes
    agents = [[node.name for node in one.nodes if node.kind == "agent"] for one in processes]
    assert sum(map(bool, agents)) == expected
    assert [name for names in agents for name in names] == list(scenario.members)


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (Request(agents=("a7",)), "no agent 'a7'"),
        (Request(processes=0), "at least 1"),
        (Request(namespace="a b"), "namespace"),
        (Request(record=ROOT), "already exists"),
    ],
)
def test_a_bad_request_is_refused(request_, words):
    with pytest.raises(InputError, match=words):
        plan(load_scenario("four_agents"), request_)


def test_ros2_bag_is_asked_for_exactly_the_runs_topics():
    *_, pattern = rosbag_command("ros2", ROOT / "bag", "rig", ["a1/estimate", "/diagnostics"])
    offered = ["/rig/a1/estimate", "/diagnostics", "/a1/estimate", "/rig/a1/estimate_2"]
    assert [topic for topic in offered if re.search(pattern, topic)] == offered[:2]


def test_dds_stays_on_this_machine_unless_asked():
    name, sourced = "ROS_AUTOMATIC_DISCOVERY_RANGE", {"ROS_DISTRO": "jazzy"}
    assert discovery_settings({}, False, True) == {name: "LOCALHOST"}
    assert discovery_settings({**sourced, name: "SUBNET"}, False, False) == {name: "LOCALHOST"}
    assert discovery_settings({**sourced, name: "SUBNET"}, False, True) == {}
    assert discovery_settings({name: "OFF"}, False, False) == {}
    assert discovery_settings({}, True, False) == {name: "SUBNET"}


def test_mending_a_params_file_keeps_what_ros_can_hold(path):
    path.write_text("n: {ros__parameters: {a: [1, 2], b: [x, y], c: true, d: 1e-9, e: [1, 0.5]}}")
    mended = json.loads(mended_text(path))["n"]["ros__parameters"]
    assert mended == {"a": [1, 2], "b": ["x", "y"], "c": True, "d": 1e-9, "e": '["1", "0.5"]'}
