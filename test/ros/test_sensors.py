"""Real nodes, fed by a publisher that knows nothing of the package and has its faults."""

import itertools
import json
import math
import sqlite3
import sys
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from dlsq_ros import load_scenario, simulate

from harness.live import DLSQ, Started
from harness.networks import document, ring, save

pytestmark = pytest.mark.ros


@pytest.fixture
def start(probe, tmp_path):
    """Starts an agent with one sensor, and a neighbour that has no rows."""

    def started(sensor, *arguments, **top):
        rows = np.eye(len(sensor["fields"])).tolist()
        agents = {
            "a1": {"rows": rows, "listens_to": ["a2"], "sensor": sensor},
            "a2": {"rows": [], "listens_to": ["a1"]},
        }
        return Started(
            *DLSQ,
            "run",
            save({"agents": agents, "rate": 50, **top}, tmp_path),
            *arguments,
            domain=probe.domain,
        )

    return started


def connected(probe, kind, topic, subscribers=1):
    from rclpy.qos import qos_profile_sensor_data

    publisher = probe.node.create_publisher(kind, topic, qos_profile_sensor_data)
    probe.until(lambda: publisher.get_subscription_count() >= subscribers)
    probe.spin(0.5)
    return publisher


def stamp(header, seconds):
    header.stamp.sec, header.stamp.nanosec = divmod(round(seconds * 1e9), 10**9)


@pytest.mark.long
def test_a_best_effort_imu_with_zero_stamps_uneven_timing_and_nan(probe, start):
    from sensor_msgs.msg import Imu
    from std_msgs.msg import Float64MultiArray

    random = np.random.default_rng(0)
    with start(
        {"topic": "/imu/data", "type": "sensor_msgs/msg/Imu", "fields": ["linear_acceleration.z"]},
        "--json",
    ) as run:
        publisher = connected(probe, Imu, "/imu/data")
        heard = probe.collect(Float64MultiArray, "a1/estimate")
        begun = time.time()
        while time.time() - begun < 15:
            message, now = Imu(), time.time() - begun
            value = (
                9.81
                + 2 * math.sin(1.3 * now)
                + 1.5 * math.sin(7.1 * now + 1)
                + random.normal(0, 0.02)
            )
            message.linear_acceleration.z = (
                random.choice([math.nan, math.inf]) if random.random() < 0.01 else value
            )
            publisher.publish(message)
            probe.spin(random.uniform(0.002, 0.018))
        run.stop()
        agents = run.result()["agents"]
        assert run.stderr.count("has zero header stamps") == 1
    for agent in agents.values():
        assert agent["estimate"] == [pytest.approx(9.81, rel=0.002)]
    assert agents["a1"]["dropped_samples"]["non-finite"] > 5
    assert 20 < agents["a1"]["sensor_rate"] < 200
    assert len(heard) > 300
    assert all(np.isfinite(message.data).all() for message in heard)


def test_repeated_and_late_stamps_from_a_wrong_clock_on_a_topic_of_unknown_type(
    probe, start, dlsq, tmp_path, analysis
):
    from geometry_msgs.msg import WrenchStamped

    random = np.random.default_rng(0)
    with start(
        {"topic": "cell", "fields": ["wrench.force.z", "wrench.torque.x"]},
        "--record",
        tmp_path / "bag",
        timeout=30,
    ):
        publisher = connected(probe, WrenchStamped, "cell", subscribers=2)
        for at in range(1000):
            message, when = (
                WrenchStamped(),
                1000 + 0.02 * (at - random.choice([0, 1, 3], p=[0.8, 0.1, 0.1])),
            )
            stamp(message.header, when)
            message.wrench.force.z, message.wrench.torque.x = 40 + 9 * math.sin(3 * when), -2.0
            publisher.publish(message)
            probe.spin(0.004)
        status = probe.report("a1", lambda one: one["level"] == 0)
        probe.spin(2)
    np.testing.assert_allclose(status["estimate"], [40, -2], rtol=1e-4)
    np.testing.assert_allclose(status["tones"][0], [[3, 9]], rtol=1e-4)
    assert min(status["dropped_samples"][why] for why in ("repeated", "out-of-order")) > 10
    report = dlsq("report", tmp_path / "bag", "--output", tmp_path / "page.html")
    assert report.out.startswith("Converged. y1 = 40.000")


@pytest.mark.distro
def test_a_message_with_no_header_whose_array_is_sometimes_short(probe, start):
    from std_msgs.msg import Float32MultiArray

    with start({"topic": "adc", "fields": ["data[2]"]}, timeout=30):
        publisher = connected(probe, Float32MultiArray, "adc")
        for at in range(100):
            publisher.publish(Float32MultiArray(data=[0.0, 0.0, 2.5] if at % 10 else []))
            probe.spin(0.01)
        assert probe.report("a2", lambda one: one["level"] == 0)["estimate"] == [pytest.approx(2.5)]


def test_stamps_that_stand_still_give_way_to_the_time_of_sending(probe, start):
    from sensor_msgs.msg import Range

    with start({"topic": "range", "fields": ["range"]}, timeout=30) as run:
        publisher, message = connected(probe, Range, "range"), Range(range=1.5)
        stamp(message.header, 12.0)
        probe.node.create_timer(0.02, lambda: publisher.publish(message))
        assert probe.report("a1", lambda one: one["level"] == 0)["estimate"] == [pytest.approx(1.5)]
        assert run.stderr.count("stand still") == 1


def test_a_wrong_topic_or_type_is_named_in_diagnostics_and_once_in_the_log(probe, start):
    from sensor_msgs.msg import Range

    with start(
        {"topic": "/imu/dta", "type": "sensor_msgs/msg/Imu", "fields": ["orientation.x"]}
    ) as run:
        assert (
            probe.report("a1", lambda one: "/imu/dta, which nobody publishes" in one["message"])[
                "level"
            ]
            > 0
        )
        assert probe.report("a2", lambda one: "no samples at a1" in one["message"])["level"] > 0
        probe.node.create_publisher(Range, "/imu/dta", 1)
        words = "/imu/dta, which is published as sensor_msgs/msg/Range, not sensor_msgs/msg/Imu"
        probe.report("a1", lambda one: words in one["message"])
        probe.until(lambda: words in run.stderr)
        probe.spin(2)
        assert run.stderr.count(words) == 1


def test_a_field_missing_from_a_discovered_type_is_an_error(probe, start):
    from sensor_msgs.msg import Range

    with start({"topic": "range", "fields": ["distance"]}):
        probe.node.create_publisher(Range, "range", 1)
        assert probe.report("a1", lambda one: "no field distance" in one["message"])["level"] == 2


@pytest.mark.distro
def test_sim_time_with_no_clock_and_then_a_ten_hertz_one(probe, start):
    from rosgraph_msgs.msg import Clock
    from sensor_msgs.msg import Range

    with start(
        {"topic": "range", "type": "sensor_msgs/msg/Range", "fields": ["range"]}, "--use-sim-time"
    ) as run:
        assert probe.report("a1", lambda one: "waiting for /clock" in one["message"])["level"] == 1
        probe.until(lambda: "waiting for /clock" in run.stderr)
        clock, publisher = connected(probe, Clock, "/clock", 2), connected(probe, Range, "range")
        for at in range(1, 2000):
            message = Range(range=3 + math.sin(0.02 * at))
            stamp(message.header, 0.02 * at)
            if at % 5 == 0:
                clock.publish(Clock(clock=message.header.stamp))
            publisher.publish(message)
            probe.spin(0.003)
        assert probe.report("a2")["estimate"] == [pytest.approx(3, abs=1e-4)]
        stopped = probe.report("a2", lambda one: "/clock has stopped" in one["message"])
        assert stopped["status"] == "warn"


@pytest.mark.long
def test_a_looping_bag_gives_the_level_on_every_lap(probe, start, data):
    from rclpy.serialization import deserialize_message
    from rosgraph_msgs.msg import Clock
    from sensor_msgs.msg import Imu
    from std_msgs.msg import Float64MultiArray

    uri = (data / "bags/imu_sqlite3_v2/bag/rosbag2_test_0.db3").as_uri() + "?immutable=1"
    query = "SELECT data FROM messages JOIN topics ON topics.id = topic_id "
    query += "WHERE name = '/imu' ORDER BY timestamp"
    with closing(sqlite3.connect(uri, uri=True)) as database:
        messages = [deserialize_message(raw, Imu) for (raw,) in database.execute(query)]
    with start(
        {"topic": "/imu", "type": "sensor_msgs/msg/Imu", "fields": ["orientation.x"]},
        "--use-sim-time",
    ):
        clock, publisher = connected(probe, Clock, "/clock", 2), connected(probe, Imu, "/imu")
        estimates = probe.collect(Float64MultiArray, "a2/estimate", 1)
        for _ in range(3):
            estimates.clear()
            for message in messages:
                clock.publish(Clock(clock=message.header.stamp))
                publisher.publish(message)
                probe.spin(0.003)
            status = probe.report("a1")
            assert len(estimates) > 50
            assert abs(estimates[-1].data[0]) < 1e-3
            assert abs(status["levels"][0]) < 1e-3
            assert status["tones"][0][0] == pytest.approx([1, 1], rel=1e-3)
        assert sum(status["dropped_samples"].values()) < 20


@pytest.mark.long
def test_a_shared_topic_and_invalid_ranges(probe, tmp_path):
    from sensor_msgs.msg import Range

    sensor = {"topic": "sonar", "type": "sensor_msgs/msg/Range", "fields": ["range"]}
    runs = {"mixed": sensor, "chosen": {**sensor, "where": {"header.frame_id": "rear"}}}
    with ExitStack() as stack:
        for name, one in runs.items():
            path = save(
                {"solver": "relay", "agents": {name: {"rows": [[1]], "sensor": one}}},
                tmp_path,
                name,
            )
            stack.enter_context(Started(*DLSQ, "run", path, domain=probe.domain))
        publisher, readings = (
            connected(probe, Range, "sonar", 2),
            itertools.cycle([("front", 1.0), ("rear", 2.0), ("rear", 9.0), ("rear", 2.0)]),
        )

        def publish():
            frame, distance = next(readings)
            message = Range(range=distance, max_range=4.0)
            message.header.frame_id = frame
            stamp(message.header, time.time())
            publisher.publish(message)

        probe.node.create_timer(0.01, publish)
        chosen = probe.report("chosen", lambda one: one["level"] == 0)
        mixed = probe.report("mixed", lambda one: "where: {header.frame_id" in one["message"])
    assert (chosen["estimate"], mixed["std_error"]) == ([2], None)
    assert chosen["dropped_samples"]["out of range"] > 0


@pytest.mark.long
def test_batches_a_tare_and_a_sensor_that_is_switched_off(probe, tmp_path):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter
    from sensor_msgs.msg import Temperature
    from std_srvs.srv import Trigger

    scenario = document(
        np.ones((2, 1)), np.array([0.0, 1.0]), ring(2), "relay", rejection="spectral"
    )
    scenario["agents"]["a1"]["sensor"] = {
        "topic": "t",
        "fields": ["temperature"],
        "scale": 2,
        "offset": 1,
    }
    with Started(*DLSQ, "run", save(scenario, tmp_path), domain=probe.domain):
        publisher, count = probe.node.create_publisher(Temperature, "t", 200), itertools.count()

        def send_a_batch():
            for at in itertools.islice(count, 50):
                message = Temperature(temperature=3 + math.sin(at / 5))
                stamp(message.header, 100 + at / 25)
                publisher.publish(message)

        probe.node.create_timer(2.0, send_a_batch)
        probe.report("a2", lambda one: one["level"] == 0 and one["estimate"] == [pytest.approx(4)])
        assert [probe.report("a2")["level"] for _ in range(4)] == [0, 0, 0, 0]
        reply = probe.call(Trigger, "/a1/tare")
        assert json.loads(reply.message.removeprefix("offset: ")) == [pytest.approx(-6)]
        assert probe.report("a2", lambda one: one["estimate"] == [pytest.approx(0.5)])["level"] == 0
        off = Parameter("enable_sensor", value=False).to_parameter_msg()
        probe.call(SetParameters, "/a1/set_parameters", parameters=[off])
        for name in ("a1", "a2"):
            assert (
                probe.report(name, lambda one: one["estimate"] == [pytest.approx(1)])["level"] == 0
            )


def test_a_latched_topic_is_named_as_such(probe, start):
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from sensor_msgs.msg import Range

    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    probe.node.create_publisher(Range, "range", latched).publish(Range(range=1.0))
    with start({"topic": "range", "fields": ["range"]}):
        assert probe.report("a1", lambda one: "latched" in one["message"])["level"] > 0


@pytest.mark.distro
def test_a_latched_sensor_is_recorded_and_replays(probe, start, tmp_path, analysis):
    from rclpy.qos import qos_profile_sensor_data
    from std_msgs.msg import Float64

    from dlsq_ros.ros.nodes.qos import LATCHED

    probe.node.create_publisher(Float64, "level", LATCHED).publish(Float64(data=5.0))
    sensor = {"topic": "level", "fields": ["data"], "hold": True}
    with start(sensor, "--record", tmp_path / "bag", solver="relay"):
        probe.report("a1", lambda one: one["estimate"] == [pytest.approx(5)])
        # A later publisher that offers less must not go unheard.
        plain = probe.node.create_publisher(Float64, "level", qos_profile_sensor_data)
        probe.until(lambda: plain.get_subscription_count() == 2)
        probe.node.create_timer(0.1, lambda: plain.publish(Float64(data=6.0)))
        probe.report("a1", lambda one: one["estimate"] == [pytest.approx(6)])
        probe.spin(1)
    (path,) = tmp_path.glob("*.yaml")
    replayed = simulate(load_scenario(path), bag=tmp_path / "bag", trace=True).trace
    estimates = replayed.estimate[:, 0, 0]
    assert estimates[np.isfinite(estimates)][[0, -1]] == pytest.approx([5, 6])


def test_a_recording_at_half_speed_replays_with_the_true_frequency(
    probe, start, dlsq, tmp_path, analysis
):
    from rosgraph_msgs.msg import Clock
    from std_msgs.msg import Float64

    sensor = {"topic": "z", "type": "std_msgs/msg/Float64", "fields": ["data"]}
    with start(sensor, "--use-sim-time", "--record", tmp_path / "bag"):
        clock, publisher = connected(probe, Clock, "/clock", 4), connected(probe, Float64, "z")
        for at in range(300):
            tick = Clock()
            tick.clock.sec, tick.clock.nanosec = divmod(10**9 + at * 10**7, 10**9)
            clock.publish(tick)
            probe.spin(0.01)
            publisher.publish(Float64(data=math.sin(10 * at / 100)))
            probe.spin(0.01)
        live, _ = max(probe.report("a1")["tones"][0], key=lambda tone: tone[1])
    assert live == pytest.approx(10, rel=0.02)
    found = dlsq("identify", tmp_path / "bag", "--topic", "/z", "--field", "data", "--json").json
    loudest = max(found["channels"][0]["tones"], key=lambda tone: tone["amplitude"])
    assert loudest["omega"] == pytest.approx(10, rel=0.02)


@pytest.mark.distro
def test_a_listener_hears_each_topic_with_its_type_and_what_is_latched(probe):
    from sensor_msgs.msg import Range
    from std_msgs.msg import Float64

    from dlsq_ros.ros.nodes.qos import LATCHED

    probe.node.create_publisher(Float64, "level", LATCHED).publish(Float64(data=5.0))
    sonar = connected(probe, Range, "sonar", subscribers=0)
    probe.node.create_timer(0.02, lambda: sonar.publish(Range(range=1.5)))
    code = (
        "from dlsq_ros.ros.nodes.listener import listen; heard = listen(2)\n"
        "print(*heard, heard['/level'][1][0][1].data, heard['/sonar'][0], len(heard['/sonar'][1]))"
    )
    with Started(sys.executable, "-c", code, domain=probe.domain) as listener:
        probe.until(lambda: listener.process.poll() is not None)
        *words, count = listener.stdout.split() or [listener.stderr]
    assert words == ["/level", "/sonar", "5.0", "sensor_msgs/msg/Range"], count
    assert int(count) > 10
