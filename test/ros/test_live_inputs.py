"""Inputs from other topics and from tf, and the residual topic, on real nodes."""

import math
from functools import cache

import numpy as np
import pytest

from dlsq_ros import load_scenario
from dlsq_ros.ros.deployment.recording import input_topics, recorded_topics

from harness.driver import Driver
from harness.live import DLSQ, Started, seconds_of
from harness.networks import save

GAIN, BIAS, NOISE = 2.0, -0.5, 0.01


def gauge(inputs, row, **sensor):
    sensor = {"topic": "/gauge", "fields": ["wrench.force.x"], **sensor}
    agent = {"sensor": sensor, "inputs": inputs, "rows": [row]}
    return {"unknowns": ["gain", "bias"], "rate": 50, "agents": {"a": agent}}


def swing(seconds):
    return math.sin(2 * (seconds % (100 * math.pi)))


def reading(value):
    from geometry_msgs.msg import WrenchStamped

    message = WrenchStamped()
    message.wrench.force.x = value
    message.wrench.torque.z = 7.0
    return message


def drive_the_gauge(probe):
    from geometry_msgs.msg import WrenchStamped

    noise = np.random.default_rng(0).normal
    Driver(
        probe, WrenchStamped, "/gauge", 100, lambda t: reading(noise(GAIN * swing(t) + BIAS, NOISE))
    )


def is_fitted(status):
    if not (status["std_error"] and max(status["std_error"]) < NOISE):
        return False
    errors = np.subtract(status["estimate"], [GAIN, BIAS])
    assert (np.abs(errors) < 6 * np.array(status["std_error"])).all(), status
    return True


def test_inputs_are_recorded_and_replayed_and_residuals_only_recorded(tmp_path):
    inputs = {"u": {"topic": "/u", "field": "data"}, "p": {"tf": ["map", "tool"]}}
    scenario = load_scenario(save(gauge(inputs, ["u", "p.x"], residual_topic="/rest"), tmp_path))
    played = set(input_topics(scenario))
    assert {"/gauge", "/u", "/tf", "/tf_static"} <= played <= set(recorded_topics(scenario))
    assert "/rest" in set(recorded_topics(scenario)) - played


@pytest.mark.ros
def test_a_missing_input_is_named_and_then_gives_a_fit_and_every_residual(probe, tmp_path):
    from geometry_msgs.msg import WrenchStamped
    from sensor_msgs.msg import JointState

    inputs = {"u": {"topic": "/joints", "field": "position[knee]"}}
    path = save(gauge(inputs, ["u", 1], residual_topic="/rest"), tmp_path)
    drive_the_gauge(probe)
    with Started(*DLSQ, "run", path, domain=probe.domain):
        probe.report("a", lambda one: "/joints, which nobody publishes" in one["message"])
        joints = lambda t: JointState(name=["hip", "knee"], position=[0.0, swing(t)])  # noqa: E731
        Driver(probe, JointState, "/joints", 80, joints)
        probe.report("a", is_fitted)
        residuals = probe.collect(WrenchStamped, "/rest", 500)
        probe.until(lambda: len(residuals) > 200)
    stamps = [seconds_of(one) for one in residuals]
    assert np.mean(np.isclose(np.diff(stamps), 0.01, atol=1e-4)) > 0.95
    assert np.std([one.wrench.force.x for one in residuals]) == pytest.approx(NOISE, rel=0.4)
    assert {one.wrench.torque.z for one in residuals} == {7.0}


@pytest.mark.ros
def test_the_residual_of_a_fixed_row_is_in_the_sensors_own_unit(probe, tmp_path):
    from geometry_msgs.msg import WrenchStamped

    sensor = {"topic": "/gauge", "fields": ["wrench.force.x"], "residual_topic": "/rest"}
    agent = {"rows": [[3]], "sensor": sensor | {"scale": 10, "offset": 4}}
    noise = np.random.default_rng(0).normal
    Driver(probe, WrenchStamped, "/gauge", 100, lambda _: reading(noise(5, NOISE)))
    with Started(*DLSQ, "run", save({"agents": {"a": agent}}, tmp_path), domain=probe.domain):
        probe.report("a", lambda one: one["level"] == 0)
        residuals = probe.collect(WrenchStamped, "/rest", 500)
        probe.until(lambda: len(residuals) > 100)
    squares = [one.wrench.force.x**2 for one in residuals]
    assert np.mean(squares) ** 0.5 == pytest.approx(NOISE, rel=0.4)


@cache
def typestore():
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.LATEST)


def tf_bytes(parent, child, seconds, x):
    """A TFMessage as rosbags serialises it."""
    store = typestore()
    make = lambda name, *parts: store.types[name.replace("/", "/msg/")](*parts)  # noqa: E731
    stamp = make("builtin_interfaces/Time", *divmod(round(seconds * 1e9), 10**9))
    pose = make("geometry_msgs/Vector3", x, 0, 0), make("geometry_msgs/Quaternion", 0, 0, 0, 1)
    parts = make("std_msgs/Header", stamp, parent), child, make("geometry_msgs/Transform", *pose)
    message = make("tf2_msgs/TFMessage", [make("geometry_msgs/TransformStamped", *parts)])
    return bytes(store.serialize_cdr(message, message.__msgtype__))


@pytest.fixture
def tf_type(tmp_path):
    """The class, and the variables under which a node finds it.

    The ROS wheels have no tf2_msgs. There its bytes travel under the name of another type.
    """
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        from std_msgs.msg import String

        (tmp_path / "tf2_msgs").mkdir()
        (tmp_path / "tf2_msgs/msg.py").write_text("from std_msgs.msg import String as TFMessage")
        return String, {"PYTHONPATH": str(tmp_path)}
    return TFMessage, {}


@pytest.mark.ros
def test_a_pose_comes_from_a_moving_and_a_latched_transform(probe, tmp_path, tf_type, analysis):
    from std_srvs.srv import Trigger

    from dlsq_ros.ros.nodes.qos import LATCHED

    kind, variables = tf_type
    latched = tf_bytes("arm", "tool", 0, 3)
    path = save(gauge({"p": {"tf": ["map", "tool"]}}, ["p.x", 1]), tmp_path)
    drive_the_gauge(probe)
    with Started(*DLSQ, "run", path, domain=probe.domain, variables=variables):
        probe.report("a", lambda one: "/tf or /tf_static, which nobody publishes" in one["message"])
        static = probe.node.create_publisher(kind, "/tf_static", LATCHED)
        static.publish(latched)
        Driver(probe, kind, "/tf", 80, lambda t: tf_bytes("map", "arm", t, swing(t) - 3))
        ticks = probe.report("a", lambda one: is_fitted(one) and one["ticks"] > 300)["ticks"]
        probe.call(Trigger, "/a/reset")
        probe.report("a", lambda one: one["ticks"] < ticks)
        probe.report("a", is_fitted)
