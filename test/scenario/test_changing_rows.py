"""Scenarios with formulas and inputs: mistakes, node parameters, and the samples that they give."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dlsq_ros import InputError, load_scenario
from dlsq_ros.scenario.parameters import nodes
from dlsq_ros.scenario.parameters.forms import as_entry
from dlsq_ros.scenario.sources import open_source

BATTERY = """\
unknowns: [ocv, resistance]
agents:
  pack:
    sensor: {topic: /battery, fields: [voltage]}
    inputs:
      i: {field: current}
    rows: [{ocv: 1, resistance: -i}]
"""
INPUT = "i: {field: current}"
ROWS = "rows: [{ocv: 1, resistance: -i}]"
SENSOR = "sensor: {topic: /battery, fields: [voltage]}"
TOP = "unknowns: [ocv, resistance]"


def loaded(folder, text):
    (folder / "net.yaml").write_text(text, "utf-8")
    return load_scenario(folder / "net.yaml")


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("-i}", "-ii}", 7, "resistance: unknown input 'ii'; did you mean 'i'?"),
        ("-i}", "-i*resistance}", 7, "resistance is an unknown"),
        ("-i}", "sine(i)}", 7, "unknown function 'sine'; did you mean 'sin'?"),
        ("-i}", "i^2}", 7, "write a power with **"),
        ("-i}", "atan2(i, 1)}", 7, "put it in quotes"),
        (ROWS, "rows: [[1, hypot(i, 1)]]", 7, "put it in quotes"),
        ("-i}", "i.x}", 7, "a number, not a pose"),
        ("ocv: 1", "ocv: 1/0", 7, "gives inf"),
        ("-i}", "2}", 6, "no row uses this input"),
        ("ocv: 1, ", "", 2, "the rows cannot determine ocv"),
        (INPUT, "i: {tf: [a, b]}", 7, "take one of i.x"),
        (INPUT, "i: {tf: [a]}", 6, "two frames"),
        (INPUT, "i: {tf: [a, b], topic: t}", 6, "cannot be combined with 'tf'"),
        (INPUT, "i: {feild: current}", 6, "did you mean 'field'"),
        (INPUT, "i: current", 6, "like {field: current}"),
        (INPUT, "i: {}", 6, "give one of"),
        (INPUT, "i: {field: current, hold: true}", 6, "needs 'topic'"),
        (INPUT, "i: {field: current, where: {a: b}}", 6, "needs 'topic'"),
        (INPUT, "i: {column: current}", 6, "needs 'field', 'topic' or 'tf'"),
        (INPUT, "i: {topic: /imu, column: a}", 6, "'topic' gives a pose here"),
        (INPUT, "i: {column: [a, b]}", 6, "or a pose's"),
        (INPUT, "pi: {field: current}", 6, "a meaning of its own"),
        (INPUT, "i-1: {field: current}", 6, "only letters"),
        (f"    inputs:\n      {INPUT}\n", "", 5, "'inputs', which has no 'i'"),
        (SENSOR, "emulate: {file: log.csv}", 6, "needs a 'column'"),
        (SENSOR, "emulate: {noise: 1}", 6, "a formula of the time t"),
        (ROWS, f"{ROWS}\n    sigma: auto", 8, "weighted by their own residuals"),
        (ROWS, f"{ROWS}\n    rejection: none", 8, "no level to filter"),
        ("[voltage]", "[voltage], hold: true", 4, "hold: cannot apply"),
        ("[voltage]", "[voltage], period: 360", 4, "period: cannot apply"),
        ("[voltage]", "[voltage], residual_topic: /battery", 4, "must differ"),
        (TOP, f"solver: primal_dual\n{TOP}", 6, "designed for one H"),
        (TOP, f"rejection: spectral\n{TOP}", 1, "no level to filter"),
        (TOP, f"motion: {{hz: 1}}\n{TOP}", 1, "motion: cannot apply"),
        (TOP, f"items: {{above: 1}}\n{TOP}", 1, "rows change with time"),
        (TOP, f"steady: [ovc]\n{TOP}", 1, "did you mean 'ocv'"),
        (TOP, f"memory: 0\n{TOP}", 1, "must be positive"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, line, words):
    with pytest.raises(InputError) as caught:
        loaded(tmp_path, BATTERY.replace(old, new))
    assert f"net.yaml:{line}: " in str(caught.value)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("top", "words"),
    [
        ({"steady": ["y1"]}, "no agent has 'inputs'"),
        ({"memory": 5}, "no agent has 'inputs'"),
        ({"items": {"above": 1}, "solver": "primal_dual"}, "filters each sensor alone"),
        ({"items": {"above": 1, "unknown": "y2"}}, "known: y1"),
        ({"items": {"unknown": "y1"}}, "'above' is missing"),
    ],
)
def test_keys_that_cannot_apply_to_fixed_rows_are_refused(top, words):
    with pytest.raises(InputError, match=words):
        load_scenario({"agents": {"a": {"rows": [[1]], "emulate": {"value": [1]}}}, **top})


def test_a_formula_with_no_input_is_a_fixed_number():
    agent = {"rows": [["9.81/4"], ["cos(pi)"]], "emulate": {"value": [1, 1]}}
    (role,) = load_scenario({"solver": "primal_dual", "agents": {"a": agent}}).roles()
    assert (role.rows.tolist(), role.changing) == ([[9.81 / 4], [-1]], None)


def test_fixed_rows_beside_changing_ones_are_weighted_by_their_noise(tmp_path):
    meter = "  meter: {rows: [{ocv: 1}], sensor: {topic: v, fields: [data]}}\n"
    assert loaded(tmp_path, BATTERY + meter).members["meter"].settings.auto_sigma


def through_parameters(member, real):
    member = member if real else replace(member, sensor=None)
    member = replace(member, settings=member.calibrated(member.settings, real))
    root = as_entry(nodes.for_agent(member, []), "agent", nodes.AGENT)
    return nodes.read_agent(root, member.settings.name).member


def emulated_by_a_node(scenario, name):
    values = nodes.for_emulator(scenario.members[name], scenario.track, None)
    emulated = nodes.read_emulator(as_entry(values, "emulator", nodes.EMULATOR), name)
    return open_source(*emulated, seed=0)


def samples_of(scenario, name, seconds):
    member = scenario.members[name]
    samples = open_source(member.emulate, member.settings, scenario.truth, 0).due(seconds)
    table = np.array([[one.stamp, *one.values] for one in samples])
    by_a_node = [
        [one.stamp, *one.values] for one in emulated_by_a_node(scenario, name).due(seconds)
    ]
    np.testing.assert_array_equal(by_a_node, table)
    return table


def test_a_nodes_parameters_carry_every_key(tmp_path):
    more = f"""{INPUT}
      w: {{topic: /joints, field: "velocity[left]", where: {{header.frame_id: a}}, hold: true}}
      p: {{tf: [map, probe]}}
      q: {{topic: /imu, type: sensor_msgs/Imu}}"""
    text = BATTERY.replace(INPUT, more).replace("-i}", '"atan2(i, w) + p.x*q.up.z"}')
    text = text.replace("[voltage]", "[voltage], residual_topic: /left")
    member = loaded(tmp_path, f"steady: [ocv]\nmemory: 600\n{text}").members["pack"]
    again = through_parameters(member, real=True)
    assert again.settings.changing.inputs == member.settings.changing.inputs
    assert (again.settings.steady, again.settings.memory) == (("ocv",), 600)
    assert (again.sensor.residual_topic, again.settings.changing.is_prompt) == ("/left", True)
    assert again.sample_fields() == ("voltage", "current")
    assert ([one.name for one in again.topic_inputs()], again.uses_tf) == (["w", "q"], True)
    inputs = [[1, 1, 5, 0, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0]]
    np.testing.assert_allclose(again.settings.changing.at(np.array(inputs)), [[[1, np.pi / 4 - 5]]])


def test_the_emulated_wrist_reads_its_tools_weight():
    scenario = load_scenario("wrist_payload")
    table = samples_of(scenario, "wrist", 4)
    weight = Rotation.from_quat(table[:, -4:]).inv().apply([0, 0, -9.81 * 1.2])
    wrench = np.hstack([weight, np.cross([0.02, -0.01, 0.06], weight)])
    biases = (table[:, 1:7] - wrench).mean(axis=0)
    np.testing.assert_allclose(biases, [3.1, -1.7, 5.4, 0.12, -0.25, 0.08], atol=0.01)

    node = through_parameters(scenario.members["wrist"], real=False)
    assert not node.uses_tf
    explained = node.settings.changing.at(table[:, 7:]) @ scenario.reference(live=False)
    np.testing.assert_allclose(explained - biases, wrench, atol=0.01)


def test_no_robot_of_the_survey_could_find_the_field_alone():
    scenario = load_scenario("field_survey")
    rows = [
        member.settings.changing.at(samples_of(scenario, name, 30)[:, 2:])[:, 0]
        for name, member in scenario.members.items()
    ]
    assert [np.linalg.matrix_rank(one, 1e-6) for one in rows] == [3] * 4
    assert np.linalg.matrix_rank(np.vstack(rows), 1e-6) == 6


def played(folder, inputs, formula="i", **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    text = f"{TOP}\nagents:\n  pack:\n    inputs: {{{inputs}}}\n    rows: [[1, {formula}]]\n"
    return loaded(folder, text + "    emulate: {file: log.csv}\n")


def test_an_input_in_the_same_file_may_have_rows_of_its_own(tmp_path):
    lines = [f"{at / 100},,{at}" if at % 2 else f"{at / 100},7," for at in range(100)]
    scenario = played(tmp_path, "i: {column: amps}", log="\n".join(["t,volts,amps", *lines]))
    times, volts, amps = samples_of(scenario, "pack", 1).T
    assert (volts == 7).all()
    np.testing.assert_allclose(amps, [np.nan, *(100 * times[1:])])


@pytest.mark.parametrize("start", [20, 1.7e9])
def test_a_pose_in_another_file_is_lined_up_by_its_times(tmp_path, start):
    times = np.r_[0:1:0.07, 1.5:2:0.07] - 0.2
    turns = [f"{start + one:.4f},0,0,{np.sin(one / 2)},{np.cos(one / 2)}" for one in times]
    files = {
        "log": "t,volts\n" + "".join(f"{start + at / 100:.4f},7\n" for at in range(150)),
        "turn": "\n".join(["t,qx,qy,qz,qw", *turns]),
    }
    scenario = played(tmp_path, "p: {column: [qx, qy, qz, qw], file: turn.csv}", "p.yaw", **files)
    assert [path.name for path in scenario.files()] == ["log.csv", "turn.csv"]
    table = samples_of(scenario, "pack", 2)
    yaws = scenario.roles()[0].changing.at(table[:, 2:])[:, 0, 1]
    in_the_gap = (table[:, 0] > 0.785) & (table[:, 0] < 1.295)
    np.testing.assert_allclose(yaws, np.where(in_the_gap, np.nan, table[:, 0]), atol=1e-5)


@pytest.mark.parametrize(
    ("source", "start", "words"),
    [
        ("column: amp, file: other.csv", 0, "no column 'amp'; did you mean 'amps'"),
        ("column: amps, file: absent.csv", 0, "cannot be read"),
        ("column: amps, file: other.csv", 50, "shares no time"),
        ("column: amps, file: other.csv", 1.7e9, "only one"),
    ],
)
def test_an_inputs_file_is_checked(tmp_path, source, start, words):
    log = "t,volts\n" + "".join(f"{at / 100},7\n" for at in range(50))
    other = "t,amps\n" + "".join(f"{start + at / 100:.2f},7\n" for at in range(50))
    with pytest.raises(InputError, match=f"net.yaml:4: .*{words}"):
        played(tmp_path, f"i: {{{source}}}", log=log, other=other)


def test_an_emulated_robot_needs_no_tf():
    path = [[0, 0, 0, 0], [9, 1, 1, 0]]
    agent = {"measures": [{"range_from": {"tf": ["map", "r1/base"]}}] * 2}
    agent |= {"emulate": {"path": path}, "sensor": {"topic": "t", "fields": ["x", "y"]}}
    top = {"unknowns": ["x", "y"], "truth": {"steps": [[0, 1, 2]]}}
    member = load_scenario({"agents": {"a": agent}, **top}).members["a"]
    real, emulated = (through_parameters(member, real) for real in (True, False))
    assert (real.uses_tf, real.pose_topics()) == (True, [])
    assert (emulated.uses_tf, emulated.pose_topics()) == (False, ["tf_map_r1_base"])
