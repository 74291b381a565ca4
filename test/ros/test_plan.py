"""From a scenario to processes, their parameters and their environment. No ROS needed."""

import json
from pathlib import Path

import numpy as np
import pytest

from dlsq_ros import InputError, load_scenario
from dlsq_ros.ros.deployment.discovery import HUMBLE_ONLY, PEERS, RANGE, discovery_settings
from dlsq_ros.ros.deployment.include_scope import including_action
from dlsq_ros.ros.deployment.launch_arguments import read_arguments
from dlsq_ros.ros.deployment.middleware import room_in
from dlsq_ros.ros.deployment.plan import Request, plan
from dlsq_ros.ros.deployment.recording import input_topics, recorded_topics, rosbag_arguments
from dlsq_ros.ros.deployment.transport import remarks_on_reach, transport_settings
from dlsq_ros.scenario.parameters import nodes as parameters
from dlsq_ros.scenario.parameters.file import mended_text
from dlsq_ros.scenario.parameters.forms import unrelated

from harness.networks import ROOT, document, load, ring


@pytest.mark.parametrize(("size", "asked", "expected"), [(4, None, 4), (4, 3, 3), (64, 64, 24)])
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


def test_ros2_bag_gets_a_list_of_the_runs_topics_and_its_clock():
    wanted = recorded_topics(load_scenario("tag_tracking"))
    assert {"/tag/pose", "truth", "north_east/solution"} <= set(wanted)
    words = rosbag_arguments(Path("bag"), "/rig", ["a1/estimate", "/diagnostics"], True, "jazzy")
    assert words[-4:] == ["--use-sim-time", "--topics", "/rig/a1/estimate", "/diagnostics"]
    assert "resilient" in words
    assert rosbag_arguments(Path("bag"), "", ["a"], False, "humble")[-2:] == ["bag", "/a"]


SOURCED = {"ROS_DISTRO": "jazzy", RANGE: "SUBNET"}


@pytest.mark.parametrize(
    ("environment", "network", "share", "real", "expected"),
    [
        ({}, False, True, True, {RANGE: "LOCALHOST"}),
        (SOURCED, False, False, False, {RANGE: "LOCALHOST"}),
        (SOURCED, False, True, False, {}),
        (SOURCED, False, False, True, {}),
        ({"ROS_DISTRO": "humble"}, False, False, True, {}),
        ({RANGE: "OFF"}, False, False, False, {}),
        ({}, True, False, False, {RANGE: "SUBNET"}),
        ({HUMBLE_ONLY: "1"}, True, False, False, {RANGE: "SUBNET", HUMBLE_ONLY: "0"}),
        ({RANGE: "LOCALHOST", PEERS: "robot"}, True, True, False, {}),
    ],
)
def test_dds_stays_on_this_machine_unless_asked(environment, network, share, real, expected):
    assert discovery_settings(environment, network, share, real)[0] == expected


TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, ["fastdds.xml"]),
        ({TRANSPORTS: "UDPv4"}, ["fastdds.xml"]),
        ({RANGE: "LOCALHOST", PEERS: "robot"}, ["fastdds.xml"]),
        ({RANGE: "LOCALHOST", "ROS_DISTRO": "humble"}, ["fastdds.xml"]),
        ({RANGE: "LOCALHOST"}, ["fastdds_localhost.xml"]),
        ({RANGE: "LOCALHOST", TRANSPORTS: "LARGE_DATA"}, ["fastdds_localhost.xml"]),
        ({HUMBLE_ONLY: "1"}, ["fastdds_localhost.xml"]),
        ({TRANSPORTS: "LARGE_DATA"}, []),
        ({"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"}, []),
    ],
)
def test_the_profile_fits_the_reach_and_leaves_a_users_own_alone(environment, expected):
    values = transport_settings(environment).values()
    assert [Path(one).name for one in values if one.endswith(".xml")] == expected


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}, "Zenoh needs a router"),
        ({"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}, "with Cyclone DDS, a machine"),
        ({"FASTDDS_DEFAULT_PROFILES_FILE": "mine.xml"}, "with FASTDDS_DEFAULT_PROFILES_FILE"),
    ],
)
def test_this_machine_only_is_not_promised_where_it_cannot_be_kept(variables, words):
    assert not remarks_on_reach({RANGE: "LOCALHOST"})
    (remark,) = remarks_on_reach({RANGE: "LOCALHOST", **variables})
    assert words in remark


def test_zenoh_has_room_for_as_many_processes_as_are_asked_for():
    scenario = load(document(np.ones((40, 1)), np.ones(40), ring(40), "relay"))
    room = room_in({"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"})
    planned = plan(scenario, Request(processes=40, room=room))
    assert (sum(one.holds("agent") for one in planned.processes), planned.warnings) == (40, ())


@pytest.mark.parametrize(
    ("pushed", "own", "expected"),
    [
        ("", "", ""),
        ("/r1", "", "/r1"),
        ("/r1", "r1", "/r1"),
        ("/r1", "arm", "/r1/arm"),
        ("/r1", "/x", "/x"),
    ],
)
def test_a_pushed_namespace_counts_once(pushed, own, expected):
    assert read_arguments({"namespace": own}, pushed).request.namespace == expected


def test_a_parents_record_flag_is_no_folder():
    assert read_arguments({"record": "False"}, "").request.record is None
    assert read_arguments({"record": "true"}, "").request.record.name.startswith("dlsq_20")


def test_only_a_near_miss_of_a_parameter_is_ours():
    near = ["rat", "rtae", "Rows", "listen_to", "solver.methd", "rejecton.window"]
    others = ["robot_name", "frame_rate", "range", "tf.prefix"]
    others += ["publish_tf", "sensor_id", "timeout_ms", "frame_id", "update_rate"]
    assert unrelated(near + others, parameters.AGENT) == others


def test_mending_a_params_file_keeps_what_ros_can_hold(tmp_path):
    given = "{a: [1, 2], b: [x, y], c: true, d: 1e-9, e: [1, 0.5], use_sim_time: yes, agent: no}"
    (tmp_path / "p.yaml").write_text(f"n: {{ros__parameters: {given}}}")
    assert json.loads(mended_text(tmp_path / "p.yaml"))["n"]["ros__parameters"] == {
        "a": [1, 2],
        "b": ["x", "y"],
        "c": True,
        "d": 1e-9,
        "e": '["1", "0.5"]',
        "use_sim_time": True,
        "agent": "no",
    }


CYCLONE = {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp", "ROS_DISTRO": "humble", HUMBLE_ONLY: "1"}


def test_a_plan_leaves_room_for_a_users_tools_under_humbles_cyclone():
    request = Request(room=room_in(CYCLONE), processes=14)
    planned = plan(load_scenario("power_grid_14"), request)
    assert len(planned.processes) <= 4
    assert "Cyclone DDS has room for 9 processes" in planned.warnings[0]
    assert room_in(CYCLONE | {"ROS_DISTRO": "jazzy"}).processes == 32


def test_cyclone_is_found_where_it_is_the_only_middleware(tmp_path):
    index = tmp_path / "share/ament_index/resource_index/rmw_typesupport"
    index.mkdir(parents=True)
    environment = {"AMENT_PREFIX_PATH": str(tmp_path), HUMBLE_ONLY: "1"}
    (index / "rmw_cyclonedds_cpp").touch()
    assert room_in(environment).middleware == "Cyclone DDS"
    (index / "rmw_fastrtps_cpp").touch()
    assert room_in(environment).middleware == "Fast DDS"


def test_a_second_terminal_is_told_what_it_needs_on_humble():
    _, (remark,) = discovery_settings({"ROS_DISTRO": "humble"}, False, False)
    assert f"another terminal needs {HUMBLE_ONLY}=1" in remark


def test_a_replay_plays_the_inputs_and_no_answer():
    played = input_topics(load_scenario("robot_team"))
    assert {"tares", "r1/measurement"} <= set(played)
    assert not any(kind in one for one in played for kind in ("estimate", "solution", "diagnos"))


def test_the_including_action_is_found_or_missed_without_harm():
    def visit(entity):
        return (lambda: including_action(complex))()

    assert (visit(3j), visit("something else")) == (3j, None)
