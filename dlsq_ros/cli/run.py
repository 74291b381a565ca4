"""`dlsq run`."""

import argparse
import math
import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from ..core.agent import AgentReport
from ..core.errors import DlsqError
from ..core.health import Status, listed
from ..deployment.discovery import discovery_settings
from ..deployment.plan import Plan, Request, plan, split_names
from ..deployment.supervisor import Supervisor
from ..process import complain, require_ros, stop_requests
from ..scenario.model import Scenario
from ..status.outcome import Outcome, from_json
from . import common

_POLL_PERIOD = 0.05


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_run_options(parser, "until Ctrl-C")
    add = parser.add_argument
    add("--agents", type=split_names, default=(), metavar="A,B", help="start only this share")
    add("--processes", type=int, metavar="N", help="pack the agents into N processes")
    add("--network", action="store_true", help="let DDS reach other machines")
    add("--namespace", default="", help="put every node in this namespace")
    add("--use-sim-time", action="store_true", help="follow /clock")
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
        )
        planned = plan(scenario, request)
        common.warn(planned.warnings)
        discovery = discovery_settings(os.environ, arguments.network, bool(request.agents))
        supervisor = Supervisor(Path(folder), request.namespace, {**os.environ, **discovery})
        endings, interrupted = _supervise(supervisor, planned, arguments)
        outcome = _outcome(scenario, request, result_file, endings)
    common.print_outcome(replace(outcome, warnings=planned.warnings), arguments.json)
    unheard = [name for name, report in outcome.agents.items() if report.status == "stopped"]
    if unheard and not (endings or interrupted):
        return complain(DlsqError(f"no report from {listed(unheard)}; was the run long enough?"))
    return 1 if endings else 0


def _supervise(
    supervisor: Supervisor, planned: Plan, arguments: argparse.Namespace
) -> tuple[dict[str, str], bool]:
    """Runs to the end. Returns how each node that failed ended, and whether a signal came."""
    endings: dict[str, str] = {}
    signals = stop_requests()
    deadline = time.monotonic() + (arguments.duration or math.inf)
    try:
        for process in planned.processes:
            supervisor.start(process, sys.stderr.fileno() if arguments.json else None)
        # The others outlive a crash: that is what they are built for.
        while time.monotonic() < deadline and supervisor.has_agents() and not signals:
            time.sleep(_POLL_PERIOD)
            for process, how in supervisor.ended():
                if not signals:
                    complain(DlsqError(f"{process.name} {how}"))
                    names = [process.name, *(node.name for node in process.nodes)]
                    endings |= dict.fromkeys(names, how)
    finally:
        for process in supervisor.stop():
            complain(DlsqError(f"{process.name} failed while stopping"))
            endings[f"{process.name} at its end"] = "failed"
    return endings, bool(signals)


def _outcome(
    scenario: Scenario, request: Request, result_file: Path, endings: dict[str, str]
) -> Outcome:
    heard = from_json(result_file.read_text()).agents if result_file.exists() else {}
    agents = {}
    for name in request.agents or scenario.members:
        stopped = AgentReport(str(Status.STOPPED), endings.get(name, "not heard from"))
        agents[name] = stopped if name in endings else heard.get(name, stopped)
    return Outcome(scenario.unknown_names(), scenario.reference(live=not request.emulate), agents)
