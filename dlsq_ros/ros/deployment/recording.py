"""What a live run records and what a replay plays, and the `ros2 bag` commands that do so."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.scenario.model import Member, Scenario

from ..status import topics

_OF_EACH_AGENT = (topics.MEASUREMENT, topics.ESTIMATE, topics.DISTURBANCE, topics.SOLUTION)
#: Seconds that a player waits, for the agents to start and find its topics.
_PLAYER_DELAY = 5


def recorded_topics(scenario: Scenario) -> list[str]:
    wanted = [topics.SCENARIO, topics.DIAGNOSTICS, topics.TARES]
    if scenario.track:
        wanted.append(topics.TRUTH)
    if scenario.roles()[0].items:
        wanted += [topics.ITEMS, *(topics.of_agent(one, topics.ITEM) for one in scenario.members)]
    for agent, member in scenario.members.items():
        wanted += [topics.of_agent(agent, kind) for kind in _OF_EACH_AGENT]
        published = [one.topic for one in member.outputs]
        if member.sensor and member.sensor.residual_topic:
            published.append(member.sensor.residual_topic)
        wanted += [topics.of_user(agent, topic) for topic in _read_by(member) + published]
    return list(dict.fromkeys(wanted))


def rosbag_command(
    folder: Path, namespace: str, wanted: Sequence[str], use_sim_time: bool
) -> tuple[str, ...]:
    """Empty where `ros2 bag` is not installed."""
    if not (ros2 := _ros2_with_bag()):
        return ()
    distro = os.environ.get("ROS_DISTRO", "")
    return (ros2, *rosbag_arguments(folder, namespace, wanted, use_sim_time, distro))


def rosbag_arguments(
    folder: Path, namespace: str, wanted: Sequence[str], use_sim_time: bool, distro: str
) -> list[str]:
    # MCAP loses its open chunk in a crash, and sqlite3 survives one only with this preset.
    words = ["bag", "record", "--storage", "sqlite3", "--storage-preset-profile", "resilient"]
    words += ["--output", str(folder)]
    if use_sim_time:
        words.append("--use-sim-time")
    if distro not in ("humble", "iron"):  # which take them with no flag
        words.append("--topics")
    return words + [topics.absolute(namespace, topic) for topic in wanted]


def input_topics(scenario: Scenario) -> list[str]:
    """What agents are fed with. A bag's other topics are old answers."""
    wanted = [topics.TARES]
    for agent, member in scenario.members.items():
        wanted.append(topics.of_agent(agent, topics.MEASUREMENT))
        wanted += [topics.of_user(agent, topic) for topic in _read_by(member)]
    return list(dict.fromkeys(wanted))


def _read_by(member: Member) -> list[str]:
    """The user's topics, whether it runs on its real sensor or on its emulator."""
    read = [member.sensor.topic] if member.sensor else []
    read += [one.topic for one in member.topic_inputs()]
    read += member.pose_topics() + replace(member, sensor=None).pose_topics()
    return [*read, topics.TF, topics.TF_STATIC] if member.uses_tf else read


def play_command(bag: Path, namespace: str, scenario: Scenario) -> tuple[str, ...]:
    if not (bag := bag.expanduser().absolute()).exists():
        raise InputError(f"{bag}: no such bag")
    if not (ros2 := _ros2_with_bag()):
        raise InputError("a live replay needs `ros2 bag`; `dlsq simulate --bag` does not")
    words = ["bag", "play", str(bag), "--clock", "100", "--delay", str(_PLAYER_DELAY)]
    played = [topics.absolute(namespace, topic) for topic in input_topics(scenario)]
    return ros2, *words, "--disable-keyboard-controls", "--topics", *played


def _ros2_with_bag() -> str | None:
    return shutil.which("ros2") if find_spec("ros2bag") else None
