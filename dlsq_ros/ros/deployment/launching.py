"""A plan as the actions of a launch description."""

import atexit
import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node

from dlsq_ros.scenario.load import load_scenario

from .include_scope import NOT_FOUND, including_action
from .launch_arguments import ARGUMENTS, LaunchRequest, read_arguments
from .middleware import room_in
from .plan import Process, plan
from .transport import transport_settings

_RESPAWN_DELAY = 1.0


def launch_actions(scenario: str | None = None) -> list[Any]:
    """The arguments and the processes. `scenario` is the default of that argument."""
    meaning = "A scenario file, or the name of a shipped one."
    declared = [DeclareLaunchArgument("scenario", default_value=scenario, description=meaning)]
    declared += [
        DeclareLaunchArgument(name, default_value="", description=meaning)
        for name, meaning in ARGUMENTS.items()
    ]
    # The group keeps our defaults out of the parent.
    inside = [
        OpaqueFunction(function=_ignore_spent),
        *declared,
        OpaqueFunction(function=_processes),
    ]
    return [GroupAction(inside), OpaqueFunction(function=_spend_what_was_passed)]


class _Spent(str):
    """The value of an argument that was meant for an earlier include of ours."""


def _spend_what_was_passed(context: Any) -> None:
    """Hides this include's arguments from the next. They stay set, as the parent may use them."""
    if (include := including_action(IncludeLaunchDescription)) is None:
        get_logger("dlsq").warning(NOT_FOUND)
        return
    for name, _ in include.launch_arguments:
        key = perform_substitutions(context, normalize_to_list_of_substitutions(name))
        if key in ("scenario", *ARGUMENTS) and key != "use_sim_time":
            context.launch_configurations[key] = _Spent(context.launch_configurations[key])


def _ignore_spent(context: Any) -> None:
    for name, value in list(context.launch_configurations.items()):
        if isinstance(value, _Spent):
            del context.launch_configurations[name]


def _processes(context: Any) -> list[Any]:
    given = context.launch_configurations
    asked = read_arguments(given, pushed=given.get("ros_namespace", ""))
    loaded = load_scenario(given["scenario"], solver=asked.solver, rejection=asked.rejection)
    planned = plan(loaded, replace(asked.request, room=room_in(os.environ)))
    folder = Path(tempfile.mkdtemp(prefix="dlsq_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    warnings = [LogInfo(msg=f"warning: {warning}") for warning in planned.warnings]
    return warnings + [_action(process, asked, folder) for process in planned.processes]


def _action(process: Process, asked: LaunchRequest, folder: Path) -> Any:
    options: dict[str, Any] = {"output": "screen"}
    if process.records:  # it may have much to write out, and cannot start again in its folder
        options["sigterm_timeout"] = "30"
    elif process.plays:  # /clock ends with it
        options["on_exit"] = [Shutdown(reason="the replay has ended")]
    elif asked.respawn:
        options |= {"respawn": True, "respawn_delay": _RESPAWN_DELAY}
    if process.command:
        options["additional_env"] = transport_settings(os.environ)
        return ExecuteProcess(cmd=process.command, name=process.name, **options)
    return Node(
        package="dlsq_ros",
        executable="dlsq_host",
        exec_name=process.name,
        namespace=asked.request.namespace or None,
        arguments=process.host_arguments(),
        parameters=[str(process.write_parameters(folder))],
        **options,
    )
