"""`dlsq run`."""

import argparse
import math
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from ..agent.report import AgentReport
from ..core.errors import DlsqError
from ..core.health import Status
from ..core.text import listed
from ..deployment.discovery import USUALLY_FOUND, discovery_settings, processes_in_domain
from ..deployment.plan import Plan, Request, plan, split_names
from ..deployment.supervisor import Supervisor
from ..process import complain, require_ros, stop_requests
from ..scenario.model import Scenario
from ..status.outcome import Outcome, from_json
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
            namespace=arguments.namespace,
            use_sim_time=arguments.use_sim_time,
            emulate=arguments.emulate,
            result_file=result_file,
            state_dir=arguments.state_dir,
        )
        planned = plan(scenario, request)
        discovery, remarks = discovery_settings(
            os.environ, arguments.network, bool(request.agents), planned.real_sensors
        )
        common.warn([*planned.warnings, *remarks])
        others = processes_in_domain(os.environ)
        supervisor = Supervisor(Path(folder), request.namespace, {**os.environ, **discovery})
        with LiveView(scenario, Path(folder), arguments.json) as view:
            endings, interrupted = _supervise(supervisor, planned, view, result_file, arguments)
        outcome = _outcome(scenario, request, result_file, endings)
    common.print_outcome(replace(outcome, warnings=planned.warnings), arguments.json)
    unheard = _unheard(outcome)
    if unheard and not (endings or interrupted):
        cause = "did its process start?"
        if others + len(planned.processes) > USUALLY_FOUND:
            cause = (
                f"{others} other processes use this ROS domain, and with your settings Fast DDS "
                f"may look for only {USUALLY_FOUND}. Use --processes 1, or another ROS_DOMAIN_ID"
            )
        return complain(DlsqError(f"no report from {listed(unheard)}; {cause}"))
    return 1 if endings else 0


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
    up_at = math.inf
    try:
        for process in planned.processes:
            supervisor.start(process, *view.streams_for(process))
        # The others outlive a crash: that is what they are built for.
        while supervisor.has_agents() and not signals:
            time.sleep(_POLL_PERIOD)
            if (now := time.monotonic()) >= up_at + (arguments.duration or math.inf):
                break
            for process, how in supervisor.ended():
                if not signals:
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
