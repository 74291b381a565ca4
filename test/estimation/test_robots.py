"""Sensors on robots: frames, late samples, uncertain poses, and a robot that is parked."""

from types import SimpleNamespace as Fields

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.formats.messages.pose_reader import PoseReader
from dlsq_ros.scenario.emulation.truth import robot_path
from dlsq_ros.scenario.network import prepare

from harness import robots
from harness.campaign import is_wrong
from harness.networks import advance, ring, simulator


def drive(scenario, seconds, frames=("map",) * 3, latency=0.0, noise=0.0, pose=robots.pose):
    """Yields the time and r1's report. `pose` gives None while a robot is silent."""
    random = np.random.default_rng(0)
    agents = [Agent(one) for one in prepare(load_scenario(scenario)).settings.values()]
    for now in (np.arange(seconds * 25) / 25).tolist():
        for robot, agent in enumerate(agents):
            if (true := pose(robot, now)) is not None:
                x, y, yaw = random.normal(true, [noise, noise, noise / 10])
                (track,) = agent.sensor.tracks.values()
                track.add(now, now, (x, y, 0, yaw, noise**2, noise**2 / 100), frames[robot])
            if (stamp := now - latency) >= 0:
                x, y, yaw = pose(robot, stamp) or pose(robot, 0.0)
                east, north = robots.target(stamp) - (x, y)
                seen = random.normal(np.arctan2(north, east) - yaw, robots.NOISE)
                agent.sense(now, stamp, [np.angle(np.exp(1j * seen))])
        messages = [(agent.settings.name, agent.tick(now)) for agent in agents]
        for agent in agents:
            for sender, message in messages:
                if sender in agent.settings.listens_to:
                    agent.hear(now, sender, message)
        yield now, agents[0].report(now)


@pytest.mark.sweep(every=2)
@pytest.mark.parametrize(
    ("top", "frames", "named"),
    [
        ({}, ("odom",) * 3, ["odom of /r1/odom", "odom of /r2/odom"]),
        ({"frame": "map"}, ("map", "/map", "world"), ["'map'", "r3 has 'world'"]),
        ({}, tuple("x" * 40 + name for name in "aab"), ["xxx~"]),
        ({}, ("r1/odom", "r2/odom", "r3/odom"), ["'r1/odom'", "'r2/odom'"]),
    ],
)
def test_frames_that_differ_are_an_error_that_names_both(top, frames, named):
    reports = [report for _, report in drive(robots.scenario(**top), 7, frames)]
    assert not any(report.std_error or report.status == "ok" for report in reports)
    assert reports[-1].status == "error"
    assert all(words in reports[-1].message for words in named)


@pytest.mark.sweep(every=2)
@pytest.mark.parametrize(
    ("latency", "noise", "share"), [(0, 0.1, 0.9), (0.7, 0, 0.9), (2, 0.05, 0.3)]
)
def test_late_samples_and_noisy_poses_are_inside_the_error_bar(latency, noise, share):
    run = drive(robots.scenario(frame="map"), 24, latency=latency, noise=noise)
    late = [(now, report) for now, report in run if now > 9]
    errors = [
        np.abs(report.estimate - robots.target(now)) / report.std_error
        for now, report in late
        if report.std_error
    ]
    assert len(errors) > share * len(late)
    assert np.max(errors) < 6
    assert np.mean(np.less(errors, 1.96)) >= 0.9


def test_a_parked_robot_keeps_its_pose_only_with_hold():
    def parked(robot, time):
        return None if time else robots.pose(robot, 0.0)

    scenario = robots.scenario()
    assert "no fresh pose" in list(drive(scenario, 2, pose=parked))[-1][1].message
    for agent in scenario["agents"].values():
        agent["measures"][0]["bearing_from"]["hold"] = True
    now, report = list(drive(scenario, 8, pose=parked))[-1]
    assert report.status == "ok"
    np.testing.assert_allclose(report.estimate, robots.target(now), atol=0.1)


def test_a_sensor_is_mounted_in_its_robots_frame():
    measure = {"bearing_from": {"topic": "/pose", "mount": [2, 1, 0.5]}}
    emulate = {"path": [[0, 10, 20, np.pi / 2]]}
    agent = {"measures": [measure, {"range_from": [0, 0]}], "emulate": emulate}
    top = {"unknowns": ["x", "y"], "solver": "relay", "truth": {"steps": [[0, 9, 25]]}}
    running = advance(simulator({**top, "agents": {"a": agent}}), 0.2)
    assert running.samples["a"][0].values[0] == pytest.approx(-0.5)  # straight ahead of (9, 22)
    assert running.reports()["a"].places[0] == pytest.approx((9, 22, 0))


@pytest.mark.long
def test_the_shipped_team_keeps_the_promise():
    scenario = load_scenario("robot_team")
    trace = simulate(scenario, 15, trace=True).trace
    assert not is_wrong(trace, scenario.truth.over(trace.time)[:, None], 0).any()
    assert (trace.status[trace.time > 8] == "ok").all()


@pytest.mark.sweep(every=5)
@pytest.mark.parametrize("seed", range(12))
def test_differences_of_ranges_give_scipys_answer(seed):
    random, size = np.random.default_rng(seed), 2 + seed % 2
    anchors, tag = random.uniform(-8, 8, (7, 3)), random.uniform(-4, 4, size)

    def predict(point):
        distances = np.linalg.norm(anchors - np.pad(point, (0, 3 - size)), axis=1)
        return distances[0] - distances[1:]

    levels = random.normal(predict(tag), 0.02)
    agents = {
        f"a{at}": {
            "measures": [{"range_difference": anchors[[0, at + 1]]}],
            "sigma": [0.02],
            "listens_to": [f"a{one}" for one in heard],
            "emulate": {"value": [levels[at]]},
        }
        for at, heard in enumerate(ring(6))
    }
    scenario = {"unknowns": list("xyz"[:size]), "solver": "relay", "agents": agents}
    report = simulate(load_scenario(scenario), 0.3).agents["a0"]
    fit = least_squares(
        lambda point: predict(point) - levels, tag, "3-point", xtol=1e-15, ftol=None
    )
    assert report.status == "ok"
    np.testing.assert_allclose(report.estimate, fit.x, atol=1e-6)


def test_a_pose_gives_its_yaw_and_its_widest_variance_however_it_is_tilted():
    x, y, z, w = Rotation.from_euler("ZYX", [0.7, 0.4, -0.5]).as_quat()
    P = np.diag([4.0, 1.0, 1e6, 1e6, 1e6, 0.01])
    P[0, 1] = P[1, 0] = 1.5
    pose = Fields(position=Fields(x=1, y=2, z=3), orientation=Fields(x=x, y=y, z=z, w=w))
    sample = PoseReader().read(Fields(pose=Fields(pose=pose, covariance=P.ravel())), 1.0)
    assert sample.values == pytest.approx((1, 2, 3, 0.7, np.linalg.eigvalsh(P[:2, :2])[1], 0.01))


def test_an_uncertain_yaw_swings_a_sensor_on_its_mount():
    scenario = robots.scenario()
    scenario["agents"]["r1"]["measures"] = [{"range_from": {"topic": "/p", "mount": [3, 4, 0]}}]
    sensor = Agent(prepare(load_scenario(scenario)).settings["r1"]).sensor
    sensor.tracks["/p"].add(0.0, 0.0, (0, 0, 0, 0, 0.0, 0.1**2))
    variance = sensor.channels[0].placement.pose_variance(np.array([9.0, 9.0]))
    assert variance == pytest.approx((5 * 0.1) ** 2)


def test_an_emulated_robot_turns_the_short_way():
    yaws = robot_path([[0, 0, 0, 3.0], [1, 0, 0, -3.0]]).over(np.linspace(0, 1, 9))[:, 2]
    assert (np.cos(yaws) < -0.98).all()
