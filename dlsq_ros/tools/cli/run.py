"""`dlsq run`."""

import argparse
import math
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.core.errors import DlsqError
from dlsq_ros.estimation.core.health import Status
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.ros.deployment.discovery import discovery_settings, processes_in_domain
from dlsq_ros.ros.deployment.middleware import room_in
from dlsq_ros.ros.deployment.plan import Plan, Request, has_real_sensors, plan, split_names
from dlsq_ros.ros.deployment.supervisor import EXITED, Supervisor
from dlsq_ros.ros.process import complain, require_ros, stop_requests
from dlsq_ros.ros.status.outcome import Outcome, from_json
from dlsq_ros.scenario.model import Scenario

from . import common
from .live_view import LiveView

_POLL_PERIOD = 0.05
_LOOK_PERIOD = 0.25
#: Seconds after which `--duration` starts to count even if some agent has not come up.
_LONGEST_START = 60.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_run_options(parser, "until Ctrl-C")
    add = parser.add_argument
    add("--agents", type=split_names, default=(), metavar="A,B", help="start only this share")
    add("--processes", type=int, metavar="N", help="pack the agents into N processes")
    add("--network", action="store_true", help="let DDS reach other machines")
    add("--namespace", default="", help="put every node in this namespace")
    add("--use-sim-time", action="store_true", help="follow /clock")
    add("--state-dir", type=Path, metavar="DIR", help="keep tares here, not under $ROS_HOME")
    add("--replay", type=Path, metavar="BAG", help="play this bag's sensors into the agents")
    add("--emulate", action="store_true", help="prefer emulators to real sensors")


def execute(arguments: argparse.Namespace) -> int:
    scenario = common.scenario_of(arguments)
    require_ros()
    with tempfile.TemporaryDirectory(prefix="dlsq_") as folder:
        result_file = Path(folder, "result.json")
        request = Request(
            agents=arguments.agents,
            processes=arguments.processes,
            record=arguments.record,
            replay=arguments.replay,
            namespace=arguments.namespace,
            use_sim_time=arguments.use_sim_time,
            emulate=arguments.emulate,
            result_file=result_file,
            state_dir=arguments.state_dir,
        )
        planned, environment = _plan_to_fit(scenario, request, arguments.network)
        room, others = room_in(environment), processes_in_domain(environment)
        crowding = ""
        if others + len(planned.processes) > room.processes:
            crowding = (
                f"{others} other processes use this ROS domain, and with your settings "
                f"{room.middleware} may look for only {room.processes}. Use --processes 1, or "
                "another ROS_DOMAIN_ID"
            )
        if crowding and room.is_hard:
            raise DlsqError(crowding)
        supervisor = Supervisor(Path(folder), request.namespace, environment)
        with LiveView(scenario, Path(folder), arguments.json) as view:
            endings, interrupted = _supervise(supervisor, planned, view, result_file, arguments)
        outcome = _outcome(scenario, request, result_file, endings)
    common.print_outcome(replace(outcome, warnings=planned.warnings), arguments.json)
    unheard = _unheard(outcome)
    if unheard and not (endings or interrupted):
        cause = crowding or "did its process start?"
        return complain(DlsqError(f"no report from {listed(unheard)}; {cause}"))
    return 1 if endings else 0


def _plan_to_fit(
    scenario: Scenario, request: Request, network: bool
) -> tuple[Plan, dict[str, str]]:
    """The plan, and the environment to run it in. How far DDS reaches decides how much fits."""
    real = has_real_sensors(scenario, request)
    discovery, remarks = discovery_settings(os.environ, network, bool(request.agents), real)
    environment = {**os.environ, **discovery}
    planned = plan(scenario, replace(request, room=room_in(environment)))
    common.warn([*planned.warnings, *remarks])
    return planned, environment


def _supervise(
    supervisor: Supervisor,
    planned: Plan,
    view: LiveView,
    result_file: Path,
    arguments: argparse.Namespace,
) -> tuple[dict[str, str], bool]:
    """Runs to the end. Returns how each node that failed ended, and whether a signal came."""
    endings: dict[str, str] = {}
    signals = stop_requests()
    began = looked_at = time.monotonic()
    up_at, has_played = math.inf, False
    try:
        for process in planned.processes:
            supervisor.start(process, *view.streams_for(process))
        # The others outlive a crash: that is what they are built for.
        while supervisor.has_agents() and not (signals or has_played):
            time.sleep(_POLL_PERIOD)
            if (now := time.monotonic()) >= up_at + (arguments.duration or math.inf):
                break
            for process, how in supervisor.ended():
                has_played |= process.plays
                if not (signals or (process.plays and how == EXITED)):
                    view.show_logs()
                    complain(DlsqError(f"{process.name} {how}"))
                    names = [process.name, *(node.name for node in process.nodes)]
                    endings |= dict.fromkeys(names, how)
            if now - looked_at > _LOOK_PERIOD and (view.is_drawn or up_at > now):
                looked_at, outcome = now, _saved(result_file)
                if (outcome and not _unheard(outcome)) or endings or now > began + _LONGEST_START:
                    up_at = min(up_at, now)
                view.show(outcome, max(0.0, now - up_at))
    finally:
        for process in supervisor.stop():
            complain(DlsqError(f"{process.name} failed while stopping"))
            endings[f"{process.name} at its end"] = "failed"
    return endings, bool(signals)


def _saved(result_file: Path) -> Outcome | None:
    return from_json(result_file.read_text()) if result_file.exists() else None


def _unheard(outcome: Outcome) -> list[str]:
    return [name for name, report in outcome.agents.items() if report.status == "stopped"]


def _outcome(
    scenario: Scenario, request: Request, result_file: Path, endings: dict[str, str]
) -> Outcome:
    blank = Outcome(scenario.unknown_names(), scenario.reference(live=not request.emulate), {})
    saved, agents = _saved(result_file) or blank, {}
    for name in request.agents or scenario.members:
        stopped = AgentReport(str(Status.STOPPED), endings.get(name, "not heard from"))
        agents[name] = stopped if name in endings else saved.agents.get(name, stopped)
    return replace(saved, agents=agents)
