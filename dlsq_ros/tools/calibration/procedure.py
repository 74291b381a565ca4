"""The whole calibration: from a rig and its recording to the keys of the new scenario."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count, islice
from typing import Any

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.scenario.model import Scenario

from ..simulation.feeds import Played, open_sources
from .disturbances import Responses, remove_disturbances
from .levels import Record, levels_of, records_of
from .loads import Loads
from .offsets import fit_offsets
from .rig import Rig, waypoints_of
from .rows import Fitted, check_loads, fit_rows

Progress = Callable[[float], None]


@dataclass
class Result:
    #: (k, typed): what the calibrated sensors make of each load, less what was typed.
    residuals: Array
    warnings: list[str]
    #: New values, as text: for the scenario, and by agent. `offset` belongs to an agent's source.
    top: dict[str, Any] = field(default_factory=dict)
    agents: dict[str, dict[str, Any]] = field(default_factory=dict)
    #: The unknowns that the scenario gains.
    added: tuple[str, ...] = ()


def calibrate(
    rig: Rig,
    scenario: Scenario,
    played: Played,
    loads: Loads,
    progress: Progress = lambda share: None,
) -> Result:
    """`scenario` is the rig's, with its files checked. `progress` is told the share done."""
    sources = open_sources(scenario, 0, played)
    records = {}
    for name in (*rig.cells, *rig.references):
        member = scenario.members[name]
        names = [f"{name} ({channel})" for channel in member.settings.channels]
        calibrations = member.calibrated(member.settings, name in played.real).calibrations
        records[name] = records_of(loads, sources[name], names, calibrations)
    if scenario.is_linear:
        return _calibrate_rows(rig, records, loads, progress)
    return _calibrate_measures(rig, records, loads, progress)


def _calibrate_rows(
    rig: Rig, records: dict[str, list[Record]], loads: Loads, progress: Progress
) -> Result:
    cells = [record for name in rig.cells for record in records[name]]
    references = [record for name in rig.references for record in records[name]]
    responses = Responses.none(len(loads.values), len(cells))
    if references:
        cells, responses = remove_disturbances(cells, references, rig.reference_rows())
    measured = levels_of(loads, cells, progress)
    try:
        check_loads(loads)
        fitted = fit_rows(loads, measured, responses, [one.name for one in cells])
    except InputError as error:
        raise InputError("; ".join([f"{loads.path}: {error}", *measured.notes])) from None

    given = rig.scenario.unknown_names()
    free = (name for at in count(1) if (name := f"position_{at}") not in given)
    added = tuple(islice(free, fitted.positions))
    # The fit has the unknowns in an order of its own.
    order = [(*loads.unknowns, *rig.disturbances, *added).index(name) for name in given + added]
    result = Result(fitted.residuals, measured.notes + fitted.warnings, added=added)
    result.top = {
        "unknowns": [*given, *added],
        "calibrated": _calibrated(loads, fitted, order, added),
    }
    if rig.root["truth"]:
        _extend_the_truth(rig, result)
    values = {"rows": fitted.rows[:, order], "sigma": fitted.sigmas, "offset": fitted.offsets}
    result.agents = _dealt_out(values, {name: len(records[name]) for name in rig.cells})
    for name in rig.references:
        result.agents[name] = _reference_keys(rig, name, records[name], len(added))
    if fitted.unseen:
        result.warnings.append(
            "position was not fully calibrated, as the loads stood in one place or along one line. "
            "They are taken to have been central, and the bar widens for a load that is not. To "
            "narrow it, add a known load at each corner"
        )
    return result


def _extend_the_truth(rig: Rig, result: Result) -> None:
    """Emulated loads stand at zero in each position that was added."""
    zeros = ["0"] * len(result.added)
    if truth := waypoints_of(rig.root):
        result.top["truth"] = {
            curve: [point + zeros for point in points] for curve, points in truth.items()
        }
    elif zeros:
        result.warnings.append(f"add a column of zeros to the truth for {listed(result.added)}")


def _calibrated(
    loads: Loads, fitted: Fitted, order: list[int], added: tuple[str, ...]
) -> dict[str, Any]:
    block: dict[str, Any] = {"known": {}, "errors": {}}
    for name, one in zip(loads.unknowns, fitted.calibrated, strict=True):
        triangle = np.asarray(np.linalg.qr(one.errors[:, [*order, -1]], mode="r"))
        block["known"][name] = _as_text(np.array(one.known), digits=9)
        block["errors"][name] = _as_text(triangle, digits=5)
    return block | ({"added": list(added)} if added else {})


def _reference_keys(rig: Rig, name: str, records: list[Record], added: int) -> dict[str, Any]:
    """Its rows stay. It needs a sigma as the cells have one, and gets its level's noise."""
    settings = rig.scenario.members[name].settings
    keys = {}
    if added:
        keys["rows"] = _as_text(np.pad(settings.rows, ((0, 0), (0, added))), digits=12)
    if not settings.is_weighted:
        keys["sigma"] = _as_text(np.array([_noise_of_a_level(one) for one in records]), digits=2)
    return keys


def _noise_of_a_level(record: Record) -> float:
    """From the upper half of its spectrum, where a disturbance has little."""
    values = max(record.stretches, key=lambda one: len(one.values)).values
    spectrum = np.abs(np.fft.rfft(values - values.mean()))
    noise = np.median(spectrum[len(spectrum) // 2 :]) / len(values)
    return float(max(noise, 1e-9 * np.abs(values).max(), 1e-30))


def _calibrate_measures(
    rig: Rig, records: dict[str, list[Record]], loads: Loads, progress: Progress
) -> Result:
    """Agents that have rows beside the ranges and bearings stay as they are."""
    roles = [role for role in rig.scenario.roles() if role.measures]
    for role in roles:
        if any(one.topic for one in role.measures):
            raise rig.root["agents"][role.name]["measures"].error(
                "a sensor that moves cannot be calibrated; give the place where it stood"
            )
    sensors = [record for role in roles for record in records[role.name]]
    measured = levels_of(loads, sensors, progress)
    try:
        fitted = fit_offsets(loads, measured, [one for role in roles for one in role.measures])
    except InputError as error:
        raise InputError("; ".join([f"{loads.path}: {error}", *measured.notes])) from None
    values = {"sigma": fitted.sigmas, "offset": fitted.offsets}
    agents = _dealt_out(values, {role.name: len(role.measures) for role in roles})
    warnings = measured.notes + fitted.warnings
    if others := [name for name in records if name not in agents]:
        warnings.append(f"the rows of {listed(others)} are left as they are")
    return Result(fitted.residuals, warnings, agents=agents)


def _dealt_out(values: dict[str, Array], counts: dict[str, int]) -> dict[str, dict[str, Any]]:
    """Each agent's share of arrays that have an entry for each row."""
    digits = {"rows": 9, "sigma": 2, "offset": 12}
    agents = {}
    first = 0
    for name, rows in counts.items():
        own = slice(first, first + rows)
        agents[name] = {key: _as_text(one[own], digits[key]) for key, one in values.items()}
        first = own.stop
    return agents


def _as_text(values: Array, digits: int) -> Any:
    if values.ndim > 1:
        return [_as_text(row, digits) for row in values]
    return [_with_a_point(f"{one + 0.0:.{digits}g}") for one in values.tolist()]


def _with_a_point(number: str) -> str:
    """Other YAML readers take 1e-05 for text."""
    return number if "." in number else number.replace("e", ".0e")
