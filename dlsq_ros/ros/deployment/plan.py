"""Turns a scenario into processes. The launch files and `dlsq run` both start what this says."""

import os
import re
import time
from dataclasses import dataclass, replace
from pathlib import Path

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.formats.bag_writer import check_new_bag
from dlsq_ros.formats.extras import require
from dlsq_ros.formats.items_file import check_item_log
from dlsq_ros.scenario.entry import nearest
from dlsq_ros.scenario.model import Event, Faults, Member, Scenario
from dlsq_ros.scenario.network import Network, prepare
from dlsq_ros.scenario.parameters import nodes as parameters
from dlsq_ros.scenario.parameters.file import params_text
from dlsq_ros.scenario.parameters.forms import Parameters, flattened
from dlsq_ros.scenario.parse import RESERVED_PREFIX
from dlsq_ros.scenario.sources import Replay, open_poses

from .middleware import USUAL_ROOM, Room
from .recording import play_command, recorded_topics, rosbag_command
from .type_checks import check_types

#: In all the nodes' parameters together.
_MOST_NUMBERS = 20_000_000
#: More agents than this share one process for each core, as a process costs 65 MB.
_MOST_UNPACKED = 24
#: Seconds that the nodes get to start, before a truth begins to move.
_HEAD_START = 3.0

_NAMESPACE = re.compile(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*/?)?", re.ASCII)


@dataclass(frozen=True)
class Request:
    """How the user wants a scenario run."""

    #: This machine's share; empty for all.
    agents: tuple[str, ...] = ()
    processes: int | None = None
    record: Path | None = None
    #: A bag whose sensors, poses and tares are played into the agents.
    replay: Path | None = None
    namespace: str = ""
    use_sim_time: bool = False
    #: Prefer an agent's emulator to its real sensor.
    emulate: bool = False
    result_file: Path | None = None
    monitor: bool = True
    #: The CSV file that the monitor adds a line to for each item.
    items: Path | None = None
    #: Where tares are kept, if not in the default place.
    state_dir: Path | None = None
    #: Whether the nodes are started at once, so that emulators can be told a common start.
    starts_now: bool = True
    room: Room = USUAL_ROOM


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
    #: Whether it plays a bag, and so ends with that.
    plays: bool = False

    @property
    def records(self) -> bool:
        return (bool(self.command) and not self.plays) or self.holds("recorder")

    def holds(self, kind: str) -> bool:
        return any(node.kind == kind for node in self.nodes)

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
    if request.replay:
        request = replace(request, use_sim_time=True)
    network = prepare(scenario)
    start = _common_start(scenario, request)
    agents = _agents(scenario, share, network, request)
    emulators = {} if request.replay else _emulators(scenario, share, start)

    # Several machines each run a monitor and a recorder, and ROS wants every name to differ.
    suffix = f"_{next(iter(share))}" if request.agents else ""
    processes = []
    if request.record:
        name = f"{RESERVED_PREFIX}recorder{suffix}"
        processes.append(_recorder(scenario, request, request.record, name))
    processes += _packed(agents, emulators, request.processes, request.room.for_agents)
    if request.items and not request.monitor:
        raise InputError("the monitor writes the log of items, so it cannot be left out")
    if request.monitor:
        processes.append(_monitor(scenario, request, start, f"{RESERVED_PREFIX}monitor{suffix}"))
    if request.replay:
        command = play_command(request.replay, request.namespace, scenario)
        processes.append(Process(f"{RESERVED_PREFIX}player", command=command, plays=True))
    if request.use_sim_time:
        processes = list(map(_on_sim_time, processes))
    return Plan(tuple(processes), (*network.warnings, *_warnings(scenario, request, len(agents))))


def has_real_sensors(scenario: Scenario, request: Request) -> bool:
    """Whether any agent that is asked for listens to a driver."""
    return not request.replay and any(
        member.sensor
        or member.uses_tf
        or (member.pose_topics() and not open_poses(member.emulate, member.settings))
        for member in _share(scenario, request).values()
    )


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
        check_types(share[name])
    return share


def _common_start(scenario: Scenario, request: Request) -> float | None:
    """The epoch time at which all emulators begin, if they must begin together."""
    played = sum(isinstance(member.emulate, Replay) for member in scenario.members.values())
    needs_one = scenario.track or scenario.motion or played > 1
    if needs_one and request.starts_now and not request.use_sim_time:
        return time.time() + _HEAD_START
    return None


def _switches(scenario: Scenario) -> list[Event]:
    """The only events that act on live nodes."""
    return [event for event in scenario.events if event.enable_rejection is not None]


def _agents(
    scenario: Scenario, share: dict[str, Member], network: Network, request: Request
) -> list[Node]:
    agents = []
    switches = _switches(scenario)
    for name, member in share.items():
        settings = member.calibrated(network.settings[name], real=bool(member.sensor))
        values = parameters.for_agent(replace(member, settings=settings), switches)
        _check_size(scenario, values, len(share))
        if request.state_dir:
            values["state_dir"] = str(request.state_dir.expanduser().absolute())
        if request.replay:
            values["keep_tares"] = False
        agents.append(Node("agent", name, values))
    return agents


def _check_size(scenario: Scenario, values: Parameters, agent_count: int) -> None:
    """Judged from one agent's parameters, before the others' fill the memory."""
    numbers = sum(len(one) for one in values.values() if isinstance(one, list))
    if agent_count * numbers > _MOST_NUMBERS:
        raise InputError(
            f"{scenario.name}: the parameters of {agent_count} agents would hold over "
            f"{_MOST_NUMBERS:,} numbers with {scenario.solver.method}; start a smaller share"
        )


def _emulators(
    scenario: Scenario, share: dict[str, Member], start: float | None
) -> dict[str, Node]:
    """By agent, for those that have no real sensor."""
    emulators = {}
    for name, member in share.items():
        if member.emulate and not member.sensor:
            values = parameters.for_emulator(member, scenario.track, start)
            emulators[name] = Node("emulator", f"{RESERVED_PREFIX}emulator_{name}", values)
    return emulators


def _warnings(scenario: Scenario, request: Request, agent_count: int) -> list[str]:
    warnings = []
    room = request.room
    if min(request.processes or 0, agent_count) > room.for_agents:
        warnings.append(
            f"{room.middleware} has room for {room.processes} processes here, so "
            f"the agents take only {room.for_agents}"
        )
    if len(_switches(scenario)) < len(scenario.events) or scenario.faults != Faults():
        warnings.append("faults, stop and start act only in the simulator, and are ignored here")
    if request.record and not request.monitor:
        warnings.append("the monitor publishes the scenario, so this bag will not hold it")
    return warnings


def _packed(
    agents: list[Node], emulators: dict[str, Node], asked: int | None, most: float
) -> list[Process]:
    if asked is not None and asked < 1:
        raise InputError(f"the number of processes must be at least 1, not {asked}")
    if asked is None:
        asked = len(agents) if len(agents) <= min(most, _MOST_UNPACKED) else _cores()
    count = int(min(asked, len(agents), most))
    if count == len(agents):
        processes = [Process(agent.name, (agent,)) for agent in agents]
        if emulators:
            processes.append(Process(f"{RESERVED_PREFIX}emulators", tuple(emulators.values())))
        return processes
    processes = []
    for at in range(count):
        group = agents[len(agents) * at // count : len(agents) * (at + 1) // count]
        group += [emulators[agent.name] for agent in group if agent.name in emulators]
        processes.append(Process(f"{RESERVED_PREFIX}agents_{at + 1}", tuple(group)))
    return processes


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _monitor(scenario: Scenario, request: Request, start: float | None, name: str) -> Process:
    values = {
        "scenario": scenario.text,
        "name": scenario.name,
        "start": start,
        **parameters.for_track(scenario.track),
        "agents": request.agents,
        "emulate": request.emulate,
        "result_file": request.result_file,
        "item_log": _item_log(scenario, request),
    }
    return Process(name, (Node("monitor", name, flattened(values)),))


def _item_log(scenario: Scenario, request: Request) -> Path | None:
    if request.items is None:
        return None
    if not scenario.roles()[0].items:
        raise InputError(f"{scenario.name} weighs no items; add `items: {{above: ...}}` to it")
    path = request.items.expanduser().absolute()
    check_item_log(path, scenario.unknown_names())
    return path


def _recorder(scenario: Scenario, request: Request, folder: Path, name: str) -> Process:
    folder = folder.expanduser().absolute()
    check_new_bag(folder)
    wanted = recorded_topics(scenario)
    if command := rosbag_command(folder, request.namespace, wanted, request.use_sim_time):
        return Process(name, command=command)
    require("recording without `ros2 bag`", "rosbags")
    values = flattened({"folder": folder, "topics": wanted})
    return Process(name, (Node("recorder", name, values),))


def _on_sim_time(process: Process) -> Process:
    nodes = (
        replace(one, parameters={**one.parameters, "use_sim_time": True}) for one in process.nodes
    )
    return replace(process, nodes=tuple(nodes))
