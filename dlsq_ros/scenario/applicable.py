"""Refuses keys that are valid each by itself, but cannot apply to what else the scenario has."""

from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.sensing.calibration import Calibration

from .entry import Entry
from .model import Member, Scenario
from .solver_choice import PAPERS

_CHANGING = "cannot apply to rows that change"
_NO_LEVEL = "which have no level to filter: their disturbances are found in the residuals"


def check_changing_agent(entry: Entry, settings: AgentSettings) -> None:
    """What a node can check too."""
    if settings.solver.method == PAPERS:
        raise entry["inputs"].error(
            f"{PAPERS} cannot take rows that change, as its gains are designed for one H; "
            "remove 'solver', or use relay or tree"
        )
    if entry["sigma"]:
        raise entry["sigma"].error(f"{_CHANGING}, which are weighted by their own residuals")


def check_changing_source(entry: Entry, calibrations: tuple[Calibration, ...]) -> None:
    """`entry` is the agent's `sensor` or `emulate`."""
    if any(one.hold for one in calibrations):
        raise entry["hold"].error(f"{_CHANGING}: a held reading belongs to an earlier row")
    if any(one.period for one in calibrations):
        raise entry["period"].error(f"{_CHANGING}: the turns of a wrapped reading are not known")


def check_applicable(root: Entry, scenario: Scenario) -> None:
    for name, member in scenario.members.items():
        _check_member(root["agents"][name], member)
    if scenario.has_changing_rows:
        _check_beside_changing_rows(root, scenario)
    else:
        for key in ("steady", "memory"):
            if root[key]:
                raise root[key].error("applies only to rows that change, and no agent has 'inputs'")


def check_items(root: Entry, scenario: Scenario) -> None:
    """Once its solver is chosen."""
    if root["items"] and (reason := _why_no_items(scenario)):
        raise root["items"].error(f"needs y solved from each moment's samples, but {reason}")


def _check_member(entry: Entry, member: Member) -> None:
    if member.settings.measures and member.sensor and member.sensor.residual_topic:
        raise entry["sensor"]["residual_topic"].error("needs 'rows', and not 'measures'")
    if not member.settings.changing:
        return
    if entry["rejection"]:
        raise entry["rejection"].error(f"{_CHANGING}, {_NO_LEVEL}")
    for key in ("sensor", "emulate"):
        check_changing_source(entry[key], getattr(getattr(member, key), "calibrations", ()))
    if entry["emulate"]["value"]:
        raise entry["emulate"]["value"].error(f"{_CHANGING}; give the scenario's 'truth' instead")
    if entry["emulate"]["path"]:
        raise entry["emulate"]["path"].error(f"{_CHANGING}; give the pose input its 'emulate'")


def _check_beside_changing_rows(root: Entry, scenario: Scenario) -> None:
    if root["motion"]:
        raise root["motion"].error(
            f"{_CHANGING}. Steps of y are followed, and drifts with 'memory'"
        )
    if root["calibrated"]:
        raise root["calibrated"].error(f"{_CHANGING}, as `dlsq calibrate` fits only fixed rows")
    if any(len(role.rows) and not role.changing for role in scenario.roles()):
        return
    switches = [one["enable_rejection"] for one in root["events"].entries()]
    for entry in filter(None, [root["rejection"], *switches]):
        raise entry.error(f"{_CHANGING}, {_NO_LEVEL}")


def _why_no_items(scenario: Scenario) -> str:
    if scenario.solver.method == PAPERS:
        return f"{PAPERS} filters each sensor alone; remove 'solver', or use relay or tree"
    return scenario.solver.why_no_samples(scenario.roles())
