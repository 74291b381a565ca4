"""Traces, and bags of poses played into the simulator."""

import csv

import numpy as np
import pytest

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.agent.tares import Tares, key_of
from dlsq_ros.ros.status.items import unpack_item
from dlsq_ros.ros.status.tare_offer import owner_of

from harness import robots
from harness.campaign import is_wrong
from harness.networks import paper_document, save


def test_the_trace_file_holds_what_the_arrays_do(dlsq, tmp_path):
    scenario = paper_document("relay", unknowns=["=a", "b"], events=[{"at": 0.5, "stop": "a4"}])
    path = save(scenario, tmp_path)
    assert dlsq("simulate", path, "--duration", 1, "--trace", tmp_path / "t.csv").status == 0
    with (tmp_path / "t.csv").open() as stream:
        headings, *lines = csv.reader(stream)
    trace = simulate(load_scenario(scenario), 1, trace=True).trace
    assert headings == ["time", "agent", "status", "'=a", "b", "'=a_std", "b_std"]
    assert lines[-1] == ["0.99", "a4", "stopped", "", "", "", ""]
    assert [line[2] for line in lines] == trace.status.ravel().tolist()
    numbers = np.array([[float(cell or "nan") for cell in line[3:]] for line in lines])
    np.testing.assert_array_equal(
        numbers, np.dstack([trace.estimate, trace.std_error]).reshape(-1, 4)
    )
    assert "overwritten" in dlsq("simulate", path, "--trace", path).refusal


@pytest.fixture
def team(tmp_path, analysis):
    """A bag of 24 s, with a pose type for each robot. r2's poses end at 22 s."""
    from harness.bags import message, write_bag

    random, messages = np.random.default_rng(0), []
    kinds = {"nav_msgs/msg/Odometry": "pose__pose", "geometry_msgs/msg/PoseStamped": "pose"}
    kinds["geometry_msgs/msg/PoseWithCovarianceStamped"] = "pose__pose"
    for robot, (name, (kind, path)) in enumerate(zip(robots.NAMES, kinds.items(), strict=True)):
        for time in np.arange(0, 22 if name == "r2" else 24, 1 / 30):
            x, y, yaw = robots.pose(robot, time)
            parts = {"position__x": x, "position__y": y}
            parts |= {"orientation__z": np.sin(yaw / 2), "orientation__w": np.cos(yaw / 2)}
            fields = {f"{path}__{key}": value for key, value in parts.items()}
            messages.append((time, f"/{name}/odom", message(kind, time, **fields)))
        for time in np.arange(0.013, 24, 1 / 50):
            seen = robots.bearing(robot, time, random)
            vector = message("geometry_msgs/msg/Vector3Stamped", time, vector__z=seen)
            messages.append((time, f"/{name}/bearing", vector))
    return write_bag(tmp_path / "team", messages)


@pytest.mark.long
def test_a_team_keeps_the_promise_through_loss_a_restart_and_a_stale_pose(team, tmp_path):
    events = [{"at": 9, "stop": "r1"}, {"at": 11, "start": "r1"}]
    scenario = load_scenario(robots.scenario(faults={"loss": 0.3}, events=events))
    outcome = simulate(scenario, 23.5, bag=team, trace=True, record=tmp_path / "again")
    trace = outcome.trace
    assert not is_wrong(trace, robots.target(trace.time)[:, None], 0).any()
    calm = (np.abs(trace.time - 7.5) < 1.5) | (np.abs(trace.time - 19.5) < 2.5)
    assert (trace.status[calm] == "ok").mean() > 0.95
    assert np.abs(trace.estimate - robots.target(trace.time)[:, None])[calm].max() < 0.15
    assert "no fresh pose on /r2/odom" in outcome.agents["r2"].message
    assert "the sensor at r2" in outcome.agents["r3"].message
    assert outcome.agents["r3"].std_error is not None  # two bearings still fix it

    replayed = simulate(load_scenario(robots.scenario()), 8, bag=tmp_path / "again").agents["r3"]
    np.testing.assert_allclose(replayed.estimate, robots.target(8), atol=0.15)
    np.testing.assert_allclose(
        replayed.rate, (robots.target(8.01) - robots.target(8)) * 100, atol=0.3
    )


def scale_bag(folder, **readings):
    """By topic, pairs of a time and a reading."""
    from harness.bags import message, write_bag

    messages = [
        (time, f"/{topic}", message("geometry_msgs/msg/Vector3Stamped", time, vector__z=value))
        for topic, pairs in readings.items()
        for time, value in pairs
    ]
    return write_bag(folder / "bag", messages)


def scale(topic, **keys):
    return {"rows": [[1]], "sensor": {"topic": f"/{topic}", "fields": ["vector.z"], **keys}}


def test_a_held_sensors_last_message_outlasts_a_restart_and_does_not_end_its_bag(
    tmp_path, analysis
):
    bag = scale_bag(tmp_path, mass=[(0, 5), (3, 6)], other=[(0, 0), (9, 0)])
    events = [{"at": 4, "stop": "a"}, {"at": 5, "start": "a"}]
    scenario = load_scenario(
        {"rate": 20, "agents": {"a": scale("mass", hold=True)}, "events": events}
    )
    outcome = simulate(scenario, bag=bag, trace=True)
    assert outcome.trace.time[-1] == pytest.approx(9, abs=0.06)
    assert outcome.agents["a"].estimate == pytest.approx([6])


def test_a_sensor_that_ends_the_run_early_is_named(tmp_path, analysis):
    readings = [(at / 20, 5) for at in range(121)]
    bag = scale_bag(tmp_path, held=readings[:1], short=readings[:41], long=readings)
    agents = {"a": scale("held", hold=True), "b": scale("short"), "c": scale("long")}
    outcome = simulate(load_scenario({"rate": 20, "agents": agents}), bag=bag)
    assert "stops at 2 s, where the recording of b ends" in outcome.warnings[0]
    assert "a duration of 6" in outcome.warnings[0]


def test_a_recording_has_each_error_bar_on_the_solution_topic(tmp_path, analysis):
    from dlsq_ros.formats.bag_reader import open_bag

    scenario = load_scenario(paper_document("relay", rate=20))
    trace = simulate(scenario, 1, trace=True, record=tmp_path / "bag").trace
    with open_bag(tmp_path / "bag") as bag:
        solutions = [bag.decode(topic, raw) for topic, _, raw in bag.messages(["/a2/solution"])]
    vouched = np.isfinite(trace.std_error[:, 1, 0])
    assert vouched.any()
    np.testing.assert_array_equal([one.position for one in solutions], trace.estimate[vouched, 1])
    np.testing.assert_array_equal([one.effort for one in solutions], trace.std_error[vouched, 1])


@pytest.mark.parametrize(("row", "expected"), [(1, 0), (2, 2.5)])
def test_a_bags_tare_applies_only_to_the_rows_it_was_taken_with(tmp_path, analysis, row, expected):
    from harness.bags import EPOCH, message, write_bag

    (member,) = load_scenario({"agents": {"a": scale("mass")}}).members.values()
    key, owner = key_of(member.settings), owner_of(member, "/mass")
    tares = Tares().with_offsets({key: [-5.0]}, (), EPOCH - 60, {key: owner})
    messages = [
        (0, "/tares", message("std_msgs/msg/Float64MultiArray", data=np.array(tares.packed)))
    ]
    for time in np.arange(0, 1, 0.02):
        messages.append(
            (time, "/mass", message("geometry_msgs/msg/Vector3Stamped", time, vector__z=5))
        )
    scenario = load_scenario({"agents": {"a": {**scale("mass"), "rows": [[row]]}}})
    outcome = simulate(scenario, bag=write_bag(tmp_path / "bag", messages))
    assert outcome.agents["a"].estimate == pytest.approx([expected])
    assert any("tare is not applied" in one for one in outcome.warnings) == bool(expected)


@pytest.mark.long
def test_the_checkweigher_gives_each_item_once_and_records_it(tmp_path, analysis):
    from dlsq_ros.formats.bag_reader import open_bag

    outcome = simulate(load_scenario("checkweigher"), 12.7, record=tmp_path / "bag")
    assert [item.number for item in outcome.items] == [1, 2]
    for item, mass, end in zip(outcome.items, (8.6, 4.6), (7.8, 12.1), strict=True):
        assert abs(item.estimate[0] - mass) < 5 * item.std_error[0] < 0.05
        assert item.end == pytest.approx(end, abs=0.15)
    with open_bag(tmp_path / "bag") as bag:
        whole = [unpack_item(bag.decode(on, raw).data) for on, _, raw in bag.messages(["/items"])]
        own = [bag.decode(on, raw) for on, _, raw in bag.messages(["/rear_left/item"])]
    assert [tuple(one.position) for one in own] == [item.estimate for item in outcome.items]
    assert len(whole) == 8
    assert whole[0].end - bag.start == pytest.approx(outcome.items[0].end, abs=1e-3)
