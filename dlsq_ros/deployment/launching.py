"""A plan as the actions of a launch description."""

import atexit
import shutil
import tempfile
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from ..scenario.document import Item
from ..scenario.entry import Entry
from ..scenario.load import load_scenario
from .plan import Request, plan, split_names

ARGUMENTS = {
    "solver": "Use this solver instead of the scenario's.",
    "rejection": "Use this rejection method instead of the scenario's.",
    "agents": "Start only these, separated by commas: this machine's share.",
    "processes": "Pack the agents into this many processes.",
    "record": "Write a rosbag2 into this new folder.",
    "namespace": "Put every node in this namespace.",
    "use_sim_time": "Follow /clock.",
    "emulate": "Use the emulators even of agents that have a real sensor.",
}


def launch_actions(scenario: str | None = None) -> list[Any]:
    """The arguments and the processes. With no `scenario`, that is an argument too."""
    declared = [
        DeclareLaunchArgument(name, default_value="", description=meaning)
        for name, meaning in ARGUMENTS.items()
    ]
    if scenario is None:
        meaning = "A scenario file, or the name of a shipped one."
        declared.insert(0, DeclareLaunchArgument("scenario", description=meaning))
    return [*declared, OpaqueFunction(function=_processes, args=[scenario])]


def _processes(context: Any, scenario: str | None) -> list[Any]:
    texts = {name: context.launch_configurations[name] or None for name in ARGUMENTS}
    given = Entry(Item({name: Item(text) for name, text in texts.items()}), "launch arguments")
    loaded = load_scenario(
        scenario or context.launch_configurations["scenario"],
        solver=texts["solver"],
        rejection=texts["rejection"],
    )
    request = Request(
        agents=split_names(texts["agents"] or ""),
        processes=given["processes"].count() if given["processes"] else None,
        record=Path(texts["record"]) if texts["record"] else None,
        namespace=texts["namespace"] or "",
        use_sim_time=bool(given["use_sim_time"]) and given["use_sim_time"].flag(),
        emulate=bool(given["emulate"]) and given["emulate"].flag(),
    )
    planned = plan(loaded, request)
    folder = Path(tempfile.mkdtemp(prefix="dlsq_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    actions = [LogInfo(msg=f"warning: {warning}") for warning in planned.warnings]
    for process in planned.processes:
        if process.command:
            actions.append(ExecuteProcess(cmd=process.command, name=process.name, output="screen"))
            continue
        node = Node(
            package="dlsq_ros",
            executable="dlsq_host",
            exec_name=process.name,
            namespace=request.namespace.rstrip("/") or None,
            arguments=process.host_arguments(),
            parameters=[str(process.write_parameters(folder))],
            output="screen",
        )
        actions.append(node)
    return actions
