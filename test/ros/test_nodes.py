"""An agent node on its own, from a params file: parameters, names and services."""

import subprocess
import sys
import time
from functools import reduce

import numpy as np
import pytest
import yaml

from dlsq_ros import Item
from dlsq_ros.ros.status.items import pack_item

from harness.live import DLSQ, Started, node_command
from harness.networks import save, scalar

pytestmark = pytest.mark.ros

HAND_WRITTEN = """\
/**:
  ros__parameters:
    rate: 50
    rows: [[1, 0.5], [1e-9, 2]]
    unknowns: [x, y]
    listens_to: []
    sigma: [1, 1e-1]
    solver: {method: relay}
    rejection: {method: none}
"""


def agent(tmp_path, domain, text, *arguments):
    (tmp_path / "params.yaml").write_text(text)
    return Started(
        *node_command("agent", "--params-file", tmp_path / "params.yaml", *arguments), domain=domain
    )


@pytest.mark.distro
def test_a_hand_written_params_file_with_names_remapped(probe, tmp_path):
    from rcl_interfaces.srv import DescribeParameters, ListParameters, SetParameters
    from rclpy.parameter import Parameter
    from std_msgs.msg import Float64MultiArray
    from std_srvs.srv import Trigger

    def change(name, value):
        changes = [Parameter(name, value=value).to_parameter_msg()]
        return (
            probe.call(SetParameters, "/rig/left/set_parameters", parameters=changes)
            .results[0]
            .successful
        )

    names = (
        "-r",
        "__node:=left",
        "-r",
        "__ns:=/rig",
        "-r",
        "left/measurement:=/cells",
        "-r",
        "left/estimate:=/answer",
    )
    emulate = "-p", "agent:=left", "-p", "value:=[2, 4.0]", "-r", "left/measurement:=/cells"
    with (
        agent(tmp_path, probe.domain, HAND_WRITTEN, *names),
        Started(*node_command("emulator", *emulate), domain=probe.domain),
    ):
        answers = probe.collect(Float64MultiArray, "/answer")
        probe.report("rig/left", lambda status: status["level"] == 0 and answers)
        np.testing.assert_allclose(
            answers[-1].data[:2], np.linalg.solve([[1, 0.5], [1e-9, 2]], [2, 4])
        )

        declared = probe.call(ListParameters, "/rig/left/list_parameters").result.names
        ours = set(declared) - {"use_sim_time", "start_type_description_service"}
        assert {"rows", "timeout", "solver.method", "enable_rejection"} <= ours
        described = probe.call(
            DescribeParameters, "/rig/left/describe_parameters", names=list(ours)
        )
        assert all(len(one.description) > 10 for one in described.descriptors)

        assert not change("rate", 5.0)
        assert not change("enable_rejection", "maybe")
        assert change("enable_rejection", False)
        before = probe.report(
            "rig/left", lambda status: "switched off" in status["message"] and status["ticks"] > 200
        )
        assert probe.call(Trigger, "/rig/left/reset").success
        after = probe.report("rig/left", lambda status: 10 < status["ticks"] < before["ticks"])
        assert "switched off" in after["message"]


def test_dlsq_params_gives_a_file_that_runs_alone(probe, dlsq, tmp_path):
    with agent(
        tmp_path, probe.domain, dlsq("params", "four_agents").out, "-r", "__node:=a3"
    ) as node:
        probe.until(lambda: "waiting for neighbour a4 on /a4/estimate" in node.stderr)
        status = probe.report("a3")
        probe.spin(2)
        assert "[ERROR]" in node.stderr
        assert (
            node.stderr.count("waiting for samples on /a3/measurement, which nobody publishes") == 1
        )
    assert status["neighbour_ages"] == {"a1": None, "a4": None}
    assert status["level"] == 2
    assert "no sensor is heard anywhere" in status["message"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("/**", "other_name", "'rows' is missing. If the node was renamed"),
        ("rate", "rat", "did you mean 'rate'"),
        ("rate: 50", "rate: -1", "rate: must be positive"),
        ("[1e-9, 2]", "[2]", "rows[1]: this row has length 1"),
        ("relay", "primal_dual", "dlsq params"),
        ("rate: 50", "publish: [{topic: t, type: std_msgs/Float64, fields: {x: dta}}]", "no field"),
        (
            "rate: 50",
            "sensor: {topic: t, type: no_msgs/msg/No, fields: [a, b]}",
            "is not installed",
        ),
    ],
)
def test_a_node_with_bad_parameters_refuses_to_start(tmp_path, old, new, words):
    with agent(tmp_path, None, HAND_WRITTEN.replace(old, new)) as node:
        assert node.process.wait(30) == 2
        assert words in node.stderr
        ours = [line for line in node.stderr.splitlines() if "multicast-capable" not in line]
        assert len(ours) == 1  # that other line is Cyclone's


def test_a_wrong_field_is_refused_before_any_node_starts(tmp_path):
    sensor = "{topic: imu, type: sensor_msgs/msg/Imu, fields: [linear_acceleration.w]}"
    (tmp_path / "net.yaml").write_text(f"agents:\n  a1:\n    rows: [[1]]\n    sensor: {sensor}\n")
    with Started(*DLSQ, "run", tmp_path / "net.yaml") as run:
        assert run.process.wait(30) == 2
        assert "net.yaml:4" in run.stderr
        assert "x, y, z" in run.stderr


def test_a_params_file_as_launch_ros_writes_it_with_a_global_parameter(probe, tmp_path):
    given = {
        "rows": "[[2]]",
        "listens_to": ("right",),
        "unknowns": ("y",),
        "solver.method": "relay",
    }
    text = yaml.dump({"/**": {"ros__parameters": given}}, default_flow_style=False)
    assert "!!python/tuple" in text
    with agent(tmp_path, probe.domain, text, "-p", "robot_name:=r1") as node:
        assert probe.report("agent")["neighbour_ages"] == {"right": None}
        assert node.stderr.count("robot_name") == 1


@pytest.mark.distro
def test_a_dump_of_the_parameters_loads_and_starts_a_node(probe, dlsq, tmp_path):
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    try:
        from rclpy.parameter import parameter_dict_from_yaml_file
    except ImportError:
        pytest.skip("this distro's rclpy cannot read a dump")
    text = HAND_WRITTEN.replace("listens_to: []", 'listens_to: "{b: 2}"\n    use_sim_time: yes')
    with agent(tmp_path, probe.domain, text):
        assert "waiting for /clock" in probe.report("agent")["message"]
        names = probe.call(ListParameters, "/agent/list_parameters").result.names
        values = probe.call(GetParameters, "/agent/get_parameters", names=names).values
    dumped = {}
    for name, value in zip(names, values, strict=True):  # nested, as `ros2 param dump` does it
        *parents, key = name.split(".")
        holder = reduce(lambda block, parent: block.setdefault(parent, {}), parents, dumped)
        holder[key] = parameter_value_to_python(value)
    with agent(tmp_path, probe.domain, yaml.dump({"/agent": {"ros__parameters": dumped}})):
        loaded = parameter_dict_from_yaml_file(
            str(tmp_path / "params.yaml"), target_nodes=["/agent"]
        )
        assert set(loaded) == set(names)
        assert probe.report("agent")["neighbour_ages"] == {"b": None}


@pytest.mark.distro
def test_qos_overrides_take_effect(probe, tmp_path):
    from rclpy.qos import ReliabilityPolicy

    override = "qos_overrides./agent/estimate.publisher.reliability:=best_effort"
    with agent(tmp_path, probe.domain, HAND_WRITTEN, "-p", override):
        (offer,) = probe.until(lambda: probe.node.get_publishers_info_by_topic("/agent/estimate"))
        assert offer.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT


def test_an_agents_process_loads_no_library_that_only_the_tools_need():
    code = "import sys, dlsq_ros.ros.nodes.agent, dlsq_ros.ros.nodes.runtime; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "matplotlib", "rich", "rosbags"} & set(loaded)


def test_a_monitor_logs_the_items_from_before_its_start_and_none_twice(probe, tmp_path):
    from std_msgs.msg import String

    from dlsq_ros.ros.nodes.qos import ALL_LATCHED

    tellers = [probe.node.create_publisher(String, "items", ALL_LATCHED) for _ in "ab"]
    scenario = save(scalar({"value": [0]}, items={"above": 1}), tmp_path)
    log = tmp_path / "items.csv"
    given = {"scenario": scenario.read_text(), "item_log": str(log)}
    (params := tmp_path / "params.yaml").write_text(yaml.dump({"/**": {"ros__parameters": given}}))
    arguments = "--params-file", params
    for number in (1, 2):
        item = Item(number, time.time() - 0.5, time.time(), (float(number),), (0.1,))
        for teller in tellers:
            teller.publish(String(data=pack_item(item)))
        with Started(*node_command("monitor", *arguments), domain=probe.domain) as monitor:
            probe.until(lambda monitor=monitor, words=f"item {number} at": words in monitor.stdout)
            probe.spin(0.5)
            monitor.process.kill()
    lines = [line.split(",") for line in log.read_text().splitlines()[1:]]
    assert [(line[0], float(line[3])) for line in lines] == [("1", 1), ("2", 2)]
