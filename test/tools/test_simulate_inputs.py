"""Changing rows and tf in the simulator: from emulators and bags, and recorded again."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dlsq_ros import InputError, load_scenario, simulate

MASS = 1.3
MOUNT = Rotation.from_euler("y", 0.7)


def assert_covers(report, truth, widest):
    assert report.status == "ok", report.message
    assert (np.abs(np.subtract(report.estimate, truth)) < 5 * np.array(report.std_error)).all()
    assert report.std_error[0] < widest


@pytest.mark.parametrize(
    ("name", "seconds", "widest"),
    [("wrist_payload", 20, 0.005), pytest.param("field_survey", 20, 0.2, marks=pytest.mark.long)],
)
def test_a_shipped_template_finds_its_truth(name, seconds, widest):
    outcome = simulate(load_scenario(name), seconds)
    for report in outcome.agents.values():
        assert_covers(report, outcome.reference, widest)


def tf_message(time, parent, child, turn, x=0.0, y=0.0):
    from harness.bags import message

    parts = dict(
        zip((f"transform__rotation__{axis}" for axis in "xyzw"), turn.as_quat(), strict=True)
    )
    parts |= {"transform__translation__x": x, "transform__translation__y": y}
    parts |= {"header__frame_id": parent, "child_frame_id": child}
    stamped = message("geometry_msgs/msg/TransformStamped", time, **parts)
    return message("tf2_msgs/msg/TFMessage", transforms=[stamped])


def flange(time):
    return Rotation.from_euler("xy", [1.2 * np.sin(1.1 * time), np.sin(0.7 * time)])


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    """A bag of 12 s. The flange's pose comes 30 ms late, on tf and as the sensor's IMU."""
    pytest.importorskip("rosbags")
    from harness.bags import message, write_bag

    random = np.random.default_rng(0)
    messages = [(0.2, "/tf_static", tf_message(0, "flange", "sensor", MOUNT))]
    for time in np.arange(0.004, 12, 1 / 40):
        messages.append((time + 0.03, "/tf", tf_message(time, "base", "flange", flange(time))))
        turn = (flange(time) * MOUNT).as_quat()
        parts = {f"orientation__{axis}": one for axis, one in zip("xyzw", turn, strict=True)}
        messages.append((time + 0.03, "/imu", message("sensor_msgs/msg/Imu", time, **parts)))
    for time in np.arange(0, 12, 1 / 100):
        weight = (flange(time) * MOUNT).inv().apply([0, 0, -9.81 * MASS])
        x, y, _ = weight + 2 + random.normal(0, 0.02, 3)
        parts = {"vector__x": x, "vector__y": y, "vector__z": weight[1] / MASS}
        messages.append(
            (time, "/force", message("geometry_msgs/msg/Vector3Stamped", time, **parts))
        )
    return write_bag(tmp_path_factory.mktemp("arm") / "bag", messages)


def wrist(pose, **top):
    agent = {
        "sensor": {"topic": "/force", "fields": ["vector.x", "vector.y"], "offset": -1},
        "inputs": {"p": pose, "g": {"field": "vector.z"}},
        "rows": [{"mass": "-9.81*p.up.x", "bias": 1}, {"mass": "g", "bias": 1}],
    }
    return load_scenario({"rate": 25, "agents": {"wrist": agent}, **top})


@pytest.mark.parametrize("pose", [{"tf": ["base", "sensor"]}, {"topic": "/imu"}])
def test_inputs_come_from_a_bag_and_are_recorded_with_the_samples(arm, tmp_path, pose):
    first = simulate(wrist(pose), bag=arm, record=tmp_path / "again").agents["wrist"]
    assert_covers(first, [MASS, 1], 1e-3)
    assert sum(first.dropped_samples.values()) <= 1
    again = simulate(wrist(pose), bag=tmp_path / "again").agents["wrist"]
    assert again.estimate == pytest.approx(first.estimate, abs=first.std_error[1])


def test_an_agent_that_restarts_gets_the_static_transforms_again(arm):
    events = [{"at": 1, "stop": "wrist"}, {"at": 2, "start": "wrist"}]
    report = simulate(wrist({"tf": ["base", "sensor"]}, events=events), 4, bag=arm).agents["wrist"]
    assert report.dropped_samples.get("no input p", 0) <= 3
    assert report.channels[0].level is not None


def test_a_frame_or_a_topic_that_the_bag_lacks_is_named(arm):
    report = simulate(wrist({"tf": ["base", "senser"]}), 3, bag=arm).agents["wrist"]
    assert report.std_error is None
    assert "tf has no frame 'senser', only base, flange, sensor" in report.message
    with pytest.raises(InputError, match="no topic /pose"):
        simulate(wrist({"topic": "/pose"}), bag=arm)


@pytest.mark.long
def test_a_bearing_is_taken_from_a_pose_on_tf(tmp_path, analysis):
    from harness.bags import message, write_bag

    random, messages, agents = np.random.default_rng(0), [], {}
    for name, y in (("a", -3), ("b", 4)):
        for time in np.arange(0, 6, 1 / 50):
            x, yaw = 0.05 * time, 0.2 * time
            moved = tf_message(time, "map", name, Rotation.from_euler("z", yaw), x, y)
            seen = np.arctan2(1 - y, 5 - x) - yaw + random.normal(0, 0.002)
            bearing = message("geometry_msgs/msg/Vector3Stamped", time, vector__z=seen)
            messages += [(time, "/tf", moved), (time + 0.001, f"/{name}/bearing", bearing)]
        agents[name] = {
            "measures": [{"bearing_from": {"tf": ["map", name]}}],
            "sensor": {"topic": "~/bearing", "fields": ["vector.z"]},
        }
    top = {"unknowns": ["x", "y"], "rate": 20, "motion": {"hz": 0.5}}
    scenario = load_scenario({"agents": agents, **top})
    bag = write_bag(tmp_path / "bag", messages)
    for played, record in ((bag, tmp_path / "again"), (tmp_path / "again", None)):
        report = simulate(scenario, bag=played, record=record).agents["a"]
        assert (report.estimate, report.frame) == (pytest.approx([5, 1], abs=0.03), "map")
