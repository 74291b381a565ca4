"""`dlsq run`."""

import argparse
import os
import tempfile
from dataclasses import replace
from pathlib import Path

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.core.errors import DlsqError, InputError
from dlsq_ros.estimation.core.health import Status
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.formats.bag_reader import open_bag
from dlsq_ros.formats.extras import BAG_LIBRARIES, require
from dlsq_ros.formats.items_file import ITEM_LOG, start_afresh_unless_a_log
from dlsq_ros.formats.output import check_outputs
from dlsq_ros.formats.trace_file import TRACE
from dlsq_ros.ros.deployment.discovery import discovery_settings, processes_in_domain
from dlsq_ros.ros.deployment.middleware import room_in
from dlsq_ros.ros.deployment.plan import Plan, Request, has_real_sensors, plan, split_names
from dlsq_ros.ros.deployment.supervisor import Supervisor
from dlsq_ros.ros.deployment.transport import remarks_on_reach
from dlsq_ros.ros.process import complain, require_ros
from dlsq_ros.ros.status.outcome import Outcome
from dlsq_ros.scenario.model import Scenario

from ..analysis.recorded_trace import write_trace
from . import common
from .live_view import LiveView
from .watch import Watch, saved_outcome, unheard_agents


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_run_options(parser, "until Ctrl-C")
    common.add_trace(parser)
    common.add_items(parser, ". An existing log is added to")
    add = parser.add_argument
    add(
        "--agents",
        type=split_names,
        default=(),
        metavar="A,B",
        help="start only these agents, when the others run on other machines",
    )
    add("--processes", type=int, metavar="N", help="pack the agents into N processes")
    common.add_network(parser)
    add("--namespace", default="", metavar="NS", help="put every node in this namespace")
    add("--use-sim-time", action="store_true", help="take the time from /clock")
    add("--state-dir", type=Path, metavar="DIR", help="keep tares here, not under $ROS_HOME")
    add("--replay", type=Path, metavar="BAG", help="play this bag's sensor topics to the agents")
    add("--emulate", action="store_true", help="emulate a sensor even if it has a real topic too")
    common.add_force(parser)


def execute(arguments: argparse.Namespace) -> int:
    scenario = common.scenario_of(arguments)
    _check_outputs(arguments, scenario)
    require_ros()
    with tempfile.TemporaryDirectory(prefix="dlsq_") as name:
        folder = Path(name)
        result_file = folder / "result.json"
        request = _request(arguments, folder, result_file)
        if arguments.force:
            _make_way_for_the_log(scenario, request)
        planned, environment = _plan_to_fit(scenario, request, arguments.network)
        crowding = _crowding(planned, environment)
        supervisor = Supervisor(folder, request.namespace, environment)
        with LiveView(scenario, folder, arguments.json) as view:
            watch = Watch(supervisor, view, result_file, arguments.duration)
            watch.run(planned)
        outcome = _outcome(scenario, request, result_file, watch.failures)
        common.print_outcome(replace(outcome, warnings=planned.warnings), arguments.json)
        if request.record and arguments.trace:
            _write_trace(request.record, scenario, arguments.trace)
    common.suggest_a_report(arguments)
    return _exit_status(watch, outcome, crowding)


def _request(arguments: argparse.Namespace, folder: Path, result_file: Path) -> Request:
    """A trace is made from a recording, which goes into `folder` unless it is to be kept."""
    return Request(
        agents=arguments.agents,
        processes=arguments.processes,
        record=arguments.record or (folder / "bag" if arguments.trace else None),
        items=arguments.items,
        replay=arguments.replay,
        namespace=arguments.namespace,
        use_sim_time=arguments.use_sim_time,
        emulate=arguments.emulate,
        result_file=result_file,
        state_dir=arguments.state_dir,
    )


def _make_way_for_the_log(scenario: Scenario, request: Request) -> None:
    if request.items:
        plan(scenario, replace(request, items=None))  # a run that is refused replaces nothing
        start_afresh_unless_a_log(request.items, scenario.unknown_names())


def _exit_status(watch: Watch, outcome: Outcome, crowding: str) -> int:
    unheard = unheard_agents(outcome)
    if unheard and not (watch.failures or watch.was_interrupted):
        cause = crowding or "did its process start?"
        return complain(DlsqError(f"no report from {listed(unheard)}; {cause}"))
    return 1 if watch.failures else 0


def _check_outputs(arguments: argparse.Namespace, scenario: Scenario) -> None:
    common.check_weighs_items(arguments, scenario)
    inputs = [*common.inputs_of(scenario, arguments.replay), *filter(None, [arguments.record])]
    outputs = [(arguments.trace, TRACE), (arguments.items, ITEM_LOG)]
    check_outputs(outputs, inputs, arguments.force)
    if arguments.trace:
        require("--trace", *BAG_LIBRARIES)


def _write_trace(record: Path, scenario: Scenario, path: Path) -> None:
    """From the run's bag, so that no node spends time on it while the agents run."""
    try:
        with open_bag(record.expanduser()) as bag:
            write_trace(bag, scenario.unknown_names(), path)
            common.warn(bag.notes())
    except InputError:
        raise DlsqError(
            f"{path} is not written: the run ended before any tick was recorded"
        ) from None


def _plan_to_fit(
    scenario: Scenario, request: Request, network: bool
) -> tuple[Plan, dict[str, str]]:
    """The plan, and the environment to run it in. How far DDS reaches decides how much fits."""
    real = has_real_sensors(scenario, request)
    discovery, remarks = discovery_settings(os.environ, network, bool(request.agents), real)
    environment = {**os.environ, **discovery}
    planned = plan(scenario, replace(request, room=room_in(environment)))
    common.warn([*planned.warnings, *remarks, *remarks_on_reach(environment)])
    return planned, environment


def _crowding(planned: Plan, environment: dict[str, str]) -> str:
    """Words for a ROS domain that may be too full; else empty. Raises if it surely is."""
    room = room_in(environment)
    others = processes_in_domain(environment)
    if others + len(planned.processes) <= room.processes:
        return ""
    crowding = (
        f"{others} other processes use this ROS domain, and with your settings "
        f"{room.middleware} may look for only {room.processes}. Use --processes 1, or "
        "another ROS_DOMAIN_ID"
    )
    if room.is_hard:
        raise DlsqError(crowding)
    return crowding


def _outcome(
    scenario: Scenario, request: Request, result_file: Path, failures: dict[str, str]
) -> Outcome:
    blank = Outcome(scenario.unknown_names(), scenario.reference(live=not request.emulate), {})
    saved = saved_outcome(result_file) or blank
    agents = {}
    for name in request.agents or scenario.members:
        stopped = AgentReport(str(Status.STOPPED), failures.get(name, "not heard from"))
        agents[name] = stopped if name in failures else saved.agents.get(name, stopped)
    return replace(saved, agents=agents)
