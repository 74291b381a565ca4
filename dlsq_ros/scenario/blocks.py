"""Reads the blocks that scenario files and node parameters have in common."""

import math
import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from dlsq_ros.estimation.agent.calibrated import Calibrated
from dlsq_ros.estimation.agent.methods import REJECTORS, SOLVERS
from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.options import option_fields
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.estimation.items.item import ItemOptions
from dlsq_ros.estimation.models import Measure
from dlsq_ros.estimation.rejection.interface import RejectionOptions
from dlsq_ros.estimation.role import Motion, Timing, unknown_names
from dlsq_ros.estimation.solvers.interface import abilities_needed

from . import limits, row_blocks, schema
from .applicable import check_changing_agent
from .entry import Entry, nearest, ros_name_fault
from .input_blocks import read_changing_rows
from .model import Event
from .row_blocks import row_entries
from .solver_choice import read_solver
from .source_blocks import expect_one_per_row, read_frames


def read_shared(root: Entry, dimension: int, solver: str = "") -> AgentSettings:
    """What all agents have in common, as the settings of one with no name and no rows.

    `solver` names one to use in place of the entry's.
    """
    motion = root["motion"].mapping()
    motion.names(schema.MOTION)
    names = unknown_names(root["unknowns"].texts(), dimension)
    return root.options(
        AgentSettings,
        name="",
        rows=np.zeros((0, dimension)),
        motion=motion.options(Motion).radians_per_second() if motion else 0.0,
        solver=read_solver(root["solver"], solver),
        rejection=read_rejection(root["rejection"]),
        unknowns=root["unknowns"].texts(),
        timing=root.options(Timing),
        expect_misfit=root["expect_misfit"].flag(False),
        bounds=_read_bounds(root["bounds"].mapping(), names),
        calibrated=_read_calibrated(root["calibrated"].mapping(), names),
        steady=tuple(one.choice(names, "an unknown's name") for one in root["steady"].entries()),
        items=_read_items(root["items"].mapping(), names),
    )


def _read_items(entry: Entry, names: tuple[str, ...]) -> ItemOptions | None:
    if not entry:
        return None
    entry.names(schema.ITEMS)
    if entry["unknown"]:
        entry["unknown"].choice(names, "an unknown's name")
    return entry.options(ItemOptions)


def _read_bounds(entry: Entry, names: tuple[str, ...]) -> dict[str, tuple[float, float]]:
    bounds = {}
    for name in entry.names(names):
        if len(ends := entry[name].entries()) != 2:
            raise entry[name].error("expected the least and the greatest value, like [null, 3]")
        least = ends[0].bound() if ends[0] else -math.inf
        most = ends[1].bound() if ends[1] else math.inf
        if least >= most:
            raise entry[name].error("the least value must come first, and be below the greatest")
        bounds[name] = least, most
    return bounds


def _read_calibrated(entry: Entry, names: tuple[str, ...]) -> dict[str, Calibrated]:
    entry.names(schema.CALIBRATED)
    calibrated = {}
    for name in entry["errors"].names(names):
        known = entry.required("known").required(name)
        if len(ends := known.numbers()) != 2:
            raise known.error("expected the least and the greatest known load")
        errors = [row.numbers() for row in row_entries(entry["errors"][name])]
        if {len(row) for row in errors} != {len(names) + 1}:
            raise entry["errors"][name].error(
                f"expected rows of {len(names) + 1} numbers. If the unknowns have changed, run "
                "`dlsq calibrate` again, or remove 'calibrated'"
            )
        calibrated[name] = Calibrated((ends[0], ends[1]), np.array(errors))
    return calibrated


def rejection_name(entry: Entry) -> str:
    """From `{method: name, ...}` or from the bare name; the first method if there is none."""
    chosen = entry["method"] if entry.is_mapping() else entry
    return chosen.choice(REJECTORS, "a method") if chosen else next(iter(REJECTORS))


def read_rejection(entry: Entry) -> RejectionOptions:
    kind = REJECTORS[rejection_name(entry)]
    if not entry.is_mapping():
        with entry.blamed():
            return kind()
    entry.names(["method", *option_fields(kind)])
    return entry.options(kind)


def read_rows(entry: Entry, names: tuple[str, ...]) -> Array:
    """Of an agent that has no inputs."""
    return row_blocks.read_rows(entry, names)[0]


def read_dimension(unknowns: Entry, rows: list[Entry]) -> int:
    """From the unknowns' names or else the first plain row; 0 if there is neither."""
    plain = [row for row in rows if not row.is_mapping()]
    if rows and not (plain or unknowns.entries()):
        raise rows[0].error("a row that names its unknowns needs the list 'unknowns'")
    deciding = unknowns if unknowns.entries() or not plain else plain[0]
    if (dimension := len(deciding.entries())) > limits.UNKNOWNS:
        raise deciding.error(f"{dimension} unknowns is over the limit of {limits.UNKNOWNS}")
    return dimension


def _read_measures(entry: Entry, dimension: int) -> tuple[Measure, ...]:
    if entry and dimension not in (2, 3):
        raise entry.error("needs two or three 'unknowns': x, y and perhaps z")
    given = [entry] if entry.is_mapping() else entry.entries()
    return tuple(_read_measure(one, dimension) for one in given)


def _read_measure(entry: Entry, dimension: int) -> Measure:
    if len(names := entry.names(schema.MEASURE)) != 1:
        raise entry.error(f"give exactly one of {listed(schema.MEASURE)}")
    model = schema.MEASURE[names[0]]
    origin = entry[names[0]]
    written = entry.item.plain()
    if origin.is_mapping() and model.may_move:
        return _read_moving_measure(origin, Measure(model, written))
    points = [] if origin.is_mapping() else [one.numbers() for one in row_entries(origin)]
    if (found := model.read(points, dimension)) is None:
        moving = ", or a pose like {topic: /robot/amcl_pose}" if model.may_move else ""
        raise origin.error(f"expected {model.forms}{moving}")
    return Measure(model, written, *found)


def _read_moving_measure(entry: Entry, measure: Measure) -> Measure:
    entry.names(schema.POSE)
    if len(mount := entry["mount"].numbers()) not in (0, 2, 3):
        raise entry["mount"].error("expected [x, y] or [x, y, yaw] on the robot")
    if bool(entry["topic"]) == bool(entry["tf"]):
        raise entry.error(
            "give either the robot's pose 'topic', or its frames like tf: [map, base]"
        )
    x, y, yaw, *_ = *mount, 0.0, 0.0, 0.0
    known = {"model": measure.model, "written": measure.written, "pose": (x, y, 0.0, yaw)}
    measure = entry.options(Measure, **known, tf=read_frames(entry["tf"]))
    if not measure.tf:
        return measure
    words = re.findall("[A-Za-z0-9]+", " ".join(measure.tf))
    return replace(measure, topic="_".join(["tf", *words]))


def with_rows(entry: Entry, shared: AgentSettings) -> AgentSettings:
    """With an agent's `rows`, which may have `inputs`, or its `measures`."""
    if measures := _read_measures(entry["measures"], shared.dimension):
        if entry["rows"]:
            raise entry["measures"].error("stands instead of 'rows'; give one or the other")
        if entry["inputs"]:
            raise entry["inputs"].error("are for formulas in 'rows', and not for 'measures'")
        return replace(shared, rows=np.zeros((len(measures), shared.dimension)), measures=measures)
    if entry["inputs"].mapping().names():
        changing = read_changing_rows(entry, shared.names)
        return replace(shared, rows=np.zeros(changing.shape), changing=changing)
    return replace(shared, rows=read_rows(entry.required("rows"), shared.names))


def read_agent(entry: Entry, name: str, shared: AgentSettings) -> AgentSettings:
    """Its channels are only numbered, and have no calibration: those come with a source."""
    settings = with_rows(entry, shared)
    rows = settings.rows
    if settings.changing:
        check_changing_agent(entry, settings)
    auto_sigma = [one.item.value for one in entry["sigma"].entries()] == ["auto"]
    if sigma := () if auto_sigma else entry["sigma"].positives():
        expect_one_per_row(entry["sigma"], len(sigma), len(rows))
    own = entry["rejection"]
    settings = replace(
        settings,
        name=name,
        sigma=sigma,
        auto_sigma=auto_sigma and bool(len(rows)),
        listens_to=_read_neighbours(entry["listens_to"].mapping(), name),
        channels=tuple(f"row {at + 1}" for at in range(len(rows))),
        rejection=read_rejection(own) if own else shared.rejection,
    )
    _expect_able_methods(entry, settings)
    return settings


def _expect_able_methods(entry: Entry, settings: AgentSettings) -> None:
    for ability in abilities_needed(settings) - settings.solver.abilities:
        able = " or ".join(name for name, kind in SOLVERS.items() if ability in kind.abilities)
        raise entry[ability.partition(":")[0]].error(
            f"the solver {settings.solver.method} does not take '{ability}'; use {able}"
        )
    if settings.motion and len(settings.rows) and not settings.rejection.follows_motion:
        able = " or ".join(name for name, kind in REJECTORS.items() if kind.follows_motion)
        raise entry["rejection"].error(
            f"the rejector {settings.rejection.method} cannot follow 'motion'; use {able}"
        )


def _read_neighbours(entry: Entry, own_name: str) -> dict[str, float]:
    if entry.is_mapping():
        weights = {name: entry[name].positive() for name in entry.names()}
    else:
        weights = dict.fromkeys(entry.texts(), 1.0)
    for name in weights:
        if fault := ros_name_fault(name):
            raise entry.error(fault)
    if own_name in weights:
        raise entry.error(f"{own_name} cannot listen to itself")
    return weights


def read_events(entry: Entry, agents: Collection[str]) -> tuple[Event, ...]:
    return tuple(sorted((_read_event(one, agents) for one in entry.entries()), key=lambda e: e.at))


def _read_event(entry: Entry, agents: Collection[str]) -> Event:
    actions = [key for key in entry.names(schema.EVENT) if key != "at"]
    if len(actions) != 1:
        raise entry.error("an event takes exactly one of enable_rejection, stop and start")
    at = entry.required("at").non_negative()
    action = entry[actions[0]]
    if actions == ["enable_rejection"]:
        return Event(at, enable_rejection=action.flag())
    name = action.choice(agents, "an agent")
    return Event(at, stop=name) if actions == ["stop"] else Event(at, start=name)


def expect_known_neighbours(entry: Entry, names: Collection[str], agents: Collection[str]) -> None:
    for name in names:
        if name not in agents:
            raise entry.error(f"unknown neighbour {name!r}; {nearest(name, agents)}")
