"""Reading scenarios: what is accepted, and what a mistake is told."""

import codecs
import json

import numpy as np
import pytest

from dlsq_ros import InputError, load_scenario, simulate
from dlsq_ros.scenario import limits

from harness.networks import PAPER_SOLUTION, ring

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
LAST = GOOD[GOOD.index("rows: [[0, 1e-1]]") :]
RANGE = "measures: [range_from: [0, 0]]"
PAPERS = "\nsolver: primal_dual"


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
        (EMULATE, "sensor: {topic: t, fields: [data[2]]}", 10, 'has brackets: "data[2]"'),
        (EMULATE, "sensor: {topic: t, fields: [x], scale: [1, 2]}", 10, "one for each row"),
        (EMULATE, "sensor: {topic: t, fields: [x], valid: [2, 1]}", 10, "least and the greatest"),
        (EMULATE, "emulate: {value: [2], scale: 2}", 10, "needs 'file'"),
        (EMULATE, "emulate: {noise: 1}", 10, "or the scenario's 'truth'"),
        (EMULATE, EMULATE + "\n    sigma: auto" + PAPERS, 11, "not take 'sigma: auto'; use relay"),
        (EMULATE, EMULATE + "\n    publish: [{topic: t, type: a/B, fields: {z: x}}]", 11, "'z'"),
        ("[[0, 1e-1]]", "[{y3: 1}]", 8, "unknown key 'y3'"),
        (LAST, LAST.replace("rows: [[0, 1e-1]]", RANGE) + PAPERS, 8, "'measures'; use relay"),
        ("rate: 50", "motion: {hz: 1}\nrejection: none", 4, "cannot follow 'motion'; use spectral"),
        ("rate: 50", "motion: {hz: 1, omega: 2}", 1, "either omega"),
        ("rate: 50", "truth: {waypoints: [[1, 0, 0], [1, 0, 0]]}", 1, "must rise"),
        (EMULATE, "sensor: {topic: t, type: Imu, fields: [x]}", 10, "not a message type"),
    ],
)
def test_a_mistake_is_named_with_its_line(dlsq, path, old, new, line, words):
    path.write_text(GOOD.replace(old, new), "utf-8")
    for command in ("check", "run"):
        message = dlsq(command, path).refusal
        assert f"net.yaml:{line}: " in message
        assert words in message


def sparse(size, rows, unknowns):
    agents = {
        f"a{at}": {
            "rows": [{f"u{at % unknowns}": 1}] * rows,
            "listens_to": [f"a{one}" for one in heard],
            "emulate": {"value": [1] * rows},
        }
        for at, heard in enumerate(ring(size))
    }
    return {"unknowns": [f"u{at}" for at in range(unknowns)], "agents": agents}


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
        (lambda: json.dumps({"agents": {"a": {"rows": [[1] * 501]}}}), "501 unknowns"),
        (lambda: json.dumps(sparse(9, 1000, 500)), "9000 rows times 500 unknowns"),
        (
            lambda: json.dumps({**sparse(1000, 1, 500), "solver": "primal_dual"}),
            "relay or tree would run here",
        ),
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
        codecs.BOM_UTF16_BE + GOOD.encode("utf-16-be"),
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


def test_a_mapping_may_hold_arrays_and_is_blamed_by_its_keys():
    agent = {"rows": np.eye(2), "emulate": {"value": np.array([3.0, 4.0])}}
    assert simulate(load_scenario({"agents": {"a": agent}}), 1).reference == (3, 4)
    with pytest.raises(InputError, match=r"^scenario: agents\.a\.sigma\[0\]: must be positive"):
        load_scenario({"agents": {"a": {**agent, "sigma": [-1, 1]}}})
    with pytest.raises(InputError, match="cannot hold a set"):
        load_scenario({"agents": {1, 2}})


def test_a_mapping_may_hold_a_path(tmp_path):
    (tmp_path / "log.csv").write_text("".join(f"{at / 100},3\n" for at in range(100)))
    agent = {"rows": [[1]], "emulate": {"file": tmp_path / "log.csv"}}
    assert simulate(load_scenario({"agents": {"a": agent}})).agents["a"].estimate == pytest.approx(
        [3]
    )


def test_rows_may_name_their_unknowns(path):
    named = GOOD.replace("[[1, 0.5]]", "[{q: 0.5, p: 1}]").replace("[[0, 1e-1]]", "[{q: 1e-1}]")
    path.write_text("unknowns: [p, q]\n" + named, "utf-8")
    np.testing.assert_allclose(simulate(load_scenario(path), 0.1).reference, [-9, 20])


def test_rows_that_all_name_their_unknowns_need_no_list_of_them(path):
    named = GOOD.replace("[[1, 0.5]]", "[{q: 0.5, p: 1}]").replace("[[0, 1e-1]]", "{q: 1e-1}")
    path.write_text(named, "utf-8")
    outcome = simulate(load_scenario(path), 0.1)
    assert (outcome.unknowns, outcome.reference) == (("q", "p"), pytest.approx((20, -9)))


def test_tree_is_refused_without_two_way_links(dlsq):
    message = dlsq("check", "four_agents", "--solver", "tree").refusal
    assert "two-way links" in message
    assert "relay" in message


def test_a_simulation_that_cannot_fit_in_memory_is_refused_at_once():
    with pytest.raises(InputError, match="over the simulator's limit"):
        simulate(load_scenario(sparse(2000, 1, 500), solver="relay"))


@pytest.mark.parametrize(
    ("typed", "is_warned"),
    [("mas", True), ("Mass", True), ("msas", True), ("moment_y", False), ("mass2", False)],
)
def test_a_slip_in_the_name_of_an_unknown_is_warned_of(typed, is_warned):
    rows = [{"mass": 1, "moment_x": 1}, {"mass": 1, "moment_x": -1}, {typed: 1}]
    agents = {"a": {"rows": rows, "emulate": {"value": [1, 2, 3]}}}
    warnings = load_scenario({"agents": agents}).warnings
    assert any("did you mean 'mass'" in one for one in warnings) == is_warned
    assert len(warnings) == is_warned


def test_items_are_refused_where_relay_would_carry_no_samples():
    agents = {"a": {"rows": [[1]] * 33, "emulate": {"value": [1] * 33}}}
    scenario = {"items": {"above": 0.5}, "agents": agents}
    assert load_scenario(scenario).solver.method == "tree"
    with pytest.raises(InputError, match="at most 32 rows"):
        load_scenario(scenario, solver="relay")
