"""Turns a scenario into processes. The launch files and `dlsq run` both start what this says."""

import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from ..core.errors import InputError
from ..files.bag_writer import check_new_bag
from ..files.extras import require
from ..scenario.entry import nearest
from ..scenario.model import Faults, Member, Scenario
from ..scenario.network import prepare
from ..scenario.parse import RESERVED_PREFIX
from ..status import topics
from . import parameters
from .parameters import Parameters
from .params_file import params_text
from .sensor_types import check_sensor

#: On one machine, Fast DDS finds only the first 32 processes. The rest is room for other tools.
MOST_AGENT_PROCESSES = 24

_NAMESPACE = re.compile(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*/?)?", re.ASCII)


@dataclass(frozen=True)
class Request:
    """How the user wants a scenario run."""

    #: This machine's share; empty for all.
    agents: tuple[str, ...] = ()
    processes: int | None = None
    record: Path | None = None
    namespace: str = ""
    use_sim_time: bool = False
    #: Prefer an agent's emulator to its real sensor.
    emulate: bool = False
    result_file: Path | None = None


@dataclass(frozen=True)
class Node:
    kind: str
    name: str
    parameters: Parameters


@dataclass(frozen=True)
class Process:
    """Either nodes of this package, or another program's command."""

    name: str
    nodes: tuple[Node, ...] = ()
    command: tuple[str, ...] = ()

    def host_arguments(self) -> list[str]:
        return [f"{node.kind}:{node.name}" for node in self.nodes]

    def write_parameters(self, folder: Path) -> Path:
        path = folder / f"{self.name}.yaml"
        path.write_text(params_text({node.name: node.parameters for node in self.nodes}), "utf-8")
        return path


@dataclass(frozen=True)
class Plan:
    processes: tuple[Process, ...]
    warnings: tuple[str, ...]


def split_names(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(text.replace(",", " ").split()))


def plan(scenario: Scenario, request: Request) -> Plan:
    """Raises `InputError` for whatever would keep a node from starting."""
    share = _share(scenario, request)
    network = prepare(scenario)
    switches = [event for event in scenario.events if event.enable_rejection is not None]
    agents, emulators = [], {}
    for name, member in share.items():
        values = parameters.for_agent(network.settings[name], member.sensor, switches)
        agents.append(Node("agent", name, values))
        if member.emulate and not member.sensor:
            values = parameters.for_emulator(name, member.emulate)
            emulators[name] = Node("emulator", f"{RESERVED_PREFIX}emulator_{name}", values)

    # Several machines each run these, and ROS wants every node's name to differ.
    suffix = f"_{next(iter(share))}" if request.agents else ""
    processes = _packed(agents, emulators, request.processes)
    processes.append(_monitor(scenario, request, f"{RESERVED_PREFIX}monitor{suffix}"))
    if request.record:
        name = f"{RESERVED_PREFIX}recorder{suffix}"
        processes.insert(0, _recorder(scenario, request, request.record, name))

    warnings = list(network.warnings)
    if len(switches) < len(scenario.events) or scenario.faults != Faults():
        warnings.append("faults, stop and start act only in the simulator, and are ignored here")
    if request.use_sim_time:
        processes = list(map(_on_sim_time, processes))
    return Plan(tuple(processes), tuple(warnings))


def _share(scenario: Scenario, request: Request) -> dict[str, Member]:
    if not _NAMESPACE.fullmatch(request.namespace) or "__" in request.namespace:
        raise InputError(f"{request.namespace!r} is not a valid ROS namespace")
    share = {}
    for name in request.agents or scenario.members:
        if name not in scenario.members:
            raise InputError(
                f"{scenario.name} has no agent {name!r}; {nearest(name, scenario.members)}"
            )
        member = scenario.members[name]
        share[name] = replace(member, sensor=None) if request.emulate and member.emulate else member
        if sensor := share[name].sensor:
            check_sensor(sensor)
    return share


def _packed(agents: list[Node], emulators: dict[str, Node], asked: int | None) -> list[Process]:
    if asked is not None and asked < 1:
        raise InputError(f"the number of processes must be at least 1, not {asked}")
    if asked is None:
        asked = len(agents) if len(agents) <= MOST_AGENT_PROCESSES else _cores()
    count = min(asked, len(agents), MOST_AGENT_PROCESSES)
    if count == len(agents):
        apart = [Process(f"{RESERVED_PREFIX}emulators", tuple(emulators.values()))]
        return [Process(agent.name, (agent,)) for agent in agents] + apart * bool(emulators)
    processes = []
    for at in range(count):
        group = agents[len(agents) * at // count : len(agents) * (at + 1) // count]
        group += [emulators[agent.name] for agent in group if agent.name in emulators]
        processes.append(Process(f"{RESERVED_PREFIX}agents_{at + 1}", tuple(group)))
    return processes


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _monitor(scenario: Scenario, request: Request, name: str) -> Process:
    values = {
        "scenario": scenario.text,
        "agents": request.agents,
        "emulate": request.emulate,
        "result_file": request.result_file,
    }
    return Process(name, (Node("monitor", name, parameters.flattened(values)),))


def _recorder(scenario: Scenario, request: Request, folder: Path, name: str) -> Process:
    folder = folder.expanduser().absolute()
    check_new_bag(folder)
    wanted = [topics.SCENARIO, topics.DIAGNOSTICS]
    for agent, member in scenario.members.items():
        kinds = (topics.MEASUREMENT, topics.ESTIMATE, topics.DISTURBANCE)
        wanted += [topics.of_agent(agent, kind) for kind in kinds]
        wanted += [member.sensor.topic.replace("~", agent)] if member.sensor else []
    wanted = list(dict.fromkeys(wanted))
    if (ros2 := shutil.which("ros2")) and find_spec("ros2bag"):
        return Process(name, command=rosbag_command(ros2, folder, request.namespace, wanted))
    require("recording without `ros2 bag`", "rosbags")
    values = parameters.flattened({"folder": folder, "topics": wanted})
    return Process(name, (Node("recorder", name, values),))


def rosbag_command(
    ros2: str, folder: Path, namespace: str, wanted: Sequence[str]
) -> tuple[str, ...]:
    # sqlite3, because MCAP loses its open chunk in a crash. --regex, because the way to list
    # topics differs between distros.
    pattern = "|".join(topics.absolute(namespace, topic) for topic in wanted)
    options = ("--storage", "sqlite3", "--output", str(folder), "--regex", f"^({pattern})$")
    return (ros2, "bag", "record", *options)


def _on_sim_time(process: Process) -> Process:
    nodes = (
        replace(one, parameters={**one.parameters, "use_sim_time": True}) for one in process.nodes
    )
    return replace(process, nodes=tuple(nodes))
