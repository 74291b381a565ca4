"""A scenario's text to a `Scenario`. Opens no file, and checks each key but not the whole."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.graph import Digraph

from . import blocks, input_blocks, limits, schema, source_blocks
from .applicable import check_applicable, check_items
from .document import Item, parse_document
from .emulation.sensor import Emulation
from .entry import Entry, ros_name_fault
from .links import chosen_links
from .misspelling import misspelt_unknowns
from .model import Faults, Member, Scenario
from .overrides import with_methods
from .row_blocks import row_entries
from .solver_choice import AUTO, PAPERS, choose_solver, solver_name

FORMAT = 1
#: Anchors are coplanar if their out-of-plane spread is under this fraction of their extent.
_FLAT = 0.02
#: Begins the name of every node that is not an agent.
RESERVED_PREFIX = "dlsq_"


def parse_scenario(
    text: str,
    source: str,
    folder: Path,
    solver: str | None = None,
    rejection: str | None = None,
    has_lines: bool = True,
) -> tuple[Scenario, Entry]:
    """`solver` and `rejection` replace the text's methods. The entry locates later complaints."""
    document = parse_document(text, source)
    if not has_lines:
        document = document.unplaced()
    overridden = with_methods(Entry(document, source), solver, rejection)
    if overridden != document:
        text = json.dumps(overridden.plain(), ensure_ascii=False)
    root = Entry(overridden, source)
    scenario = read_scenario(root, text, folder)
    if (items := Entry(document, source)["items"]) and not scenario.items:
        warning = f"{items.place}: the method asked for cannot weigh items, so there are none"
        scenario = replace(scenario, warnings=(*scenario.warnings, warning))
    return scenario if root["solver"] else replace(scenario, text=_naming_auto(text, root)), root


def parse_recorded(text: str, source: str) -> Scenario:
    """The scenario in a bag. One that names no solver was recorded when the default was another."""
    is_named = Entry(parse_document(text, source), source)["solver"]
    return parse_scenario(text, source, Path(), None if is_named else PAPERS)[0]


def _naming_auto(text: str, root: Entry) -> str:
    """With `solver: auto` written out, for `parse_recorded`. Keeps the comments if it can."""
    wanted = {**root.item.plain(), "solver": AUTO}
    longer = f"{text.rstrip()}\nsolver: {AUTO}\n"
    with suppress(InputError):
        if parse_document(longer, root.source).plain() == wanted:
            return longer
    return json.dumps(wanted, ensure_ascii=False)


def read_scenario(root: Entry, text: str, folder: Path) -> Scenario:
    if root["format"].number(FORMAT) != FORMAT:
        raise root["format"].error(f"this version of dlsq_ros reads only format {FORMAT}")
    root.names(schema.TOP)
    members = _read_members(root, folder)
    has_links = any(root["agents"][name]["listens_to"] for name in members)
    if not has_links:
        links = chosen_links(list(members))
        members = {name: one.with_settings(listens_to=links[name]) for name, one in members.items()}
    first = next(iter(members.values())).settings
    scenario = Scenario(
        name=Path(root.source).stem,
        text=text,
        timing=first.timing,
        solver=first.solver,
        members=members,
        faults=_read_faults(root["faults"], members),
        events=blocks.read_events(root["events"], members),
        warnings=(
            *_aliasing_warnings(root["agents"], members),
            *_mirror_warnings(root, members),
            *misspelt_unknowns(root),
        ),
        track=source_blocks.read_track(root["truth"], first.dimension, folder),
        has_chosen_links=not has_links and len(members) > 1,
    )
    check_applicable(root, scenario)
    if scenario.has_changing_rows:
        scenario = _with_fixed_rows_weighted(scenario)
    if not root["expect_misfit"] and _has_only_written_levels(scenario):
        scenario = scenario.with_settings(expect_misfit=True)
    if solver_name(root["solver"]) == AUTO:
        scenario = _with_solver_chosen(scenario)
    check_items(root, scenario)
    return scenario


def _with_fixed_rows_weighted(scenario: Scenario) -> Scenario:
    """Changing rows are weighted by their own noise, so the rows beside them must be too."""
    members = dict(scenario.members)
    for role in scenario.roles():
        if len(role.rows) and not role.is_weighted:
            members[role.name] = members[role.name].with_settings(auto_sigma=True)
    return replace(scenario, members=members)


def _has_only_written_levels(scenario: Scenario) -> bool:
    """Such levels pose a problem of algebra, whose least-squares solution is the truth."""
    sensing = [one for one in scenario.members.values() if len(one.settings.rows)]
    return all(getattr(one.emulate, "value", ()) and not one.sensor for one in sensing)


def _with_solver_chosen(scenario: Scenario) -> Scenario:
    solver, reason = choose_solver(scenario.solver, scenario.roles(), Digraph(scenario.adjacency()))
    return replace(scenario.with_settings(solver=solver), solver=solver, solver_reason=reason)


def _read_members(root: Entry, folder: Path) -> dict[str, Member]:
    agents = root.required("agents")
    names = _read_agent_names(agents)
    if not root["unknowns"]:
        root = _with_unknowns_of_rows(root)
    shared = blocks.read_shared(root, _read_dimension(root, names))
    members = {}
    for name in names:
        members[name] = member = _read_member(agents[name], name, shared, folder)
        heard = member.settings.listens_to
        blocks.expect_known_neighbours(agents[name]["listens_to"], heard, names)
        _expect_levels(agents[name]["emulate"], member, has_truth=bool(root["truth"]))
    return members


def _read_agent_names(agents: Entry) -> dict[str, None]:
    """As an ordered set."""
    names = dict.fromkeys(agents.names())
    if not 0 < len(names) <= limits.AGENTS:
        raise agents.error(f"found {len(names)} agents; the limit is 1 to {limits.AGENTS}")
    for name in names:
        if fault := ros_name_fault(name):
            raise agents[name].error(fault)
        if name.startswith(RESERVED_PREFIX):
            raise agents[name].error(f"names that begin with {RESERVED_PREFIX} are reserved")
        agents[name].names(schema.AGENT)  # refuses an unknown key
    return names


def _with_unknowns_of_rows(root: Entry) -> Entry:
    """If every row names its unknowns, those in the order of their first appearance."""
    agents = root["agents"]
    rows = [row for name in agents.names() for row in row_entries(agents[name]["rows"])]
    if not (rows and all(row.is_mapping() for row in rows)):
        return root
    names = dict.fromkeys(name for row in rows for name in row.names())
    return root.with_key("unknowns", Item([Item(name) for name in names], agents.item.line))


def _read_dimension(root: Entry, names: dict[str, None]) -> int:
    agents = root["agents"]
    rows = [row for name in names for row in row_entries(agents[name]["rows"])]
    measured = any(agents[name]["measures"] for name in names)
    dimension = blocks.read_dimension(root["unknowns"], rows)
    if measured and not dimension:
        raise root["unknowns"].error("is needed beside 'measures', like [x, y]")
    if not dimension or not (rows or measured):
        raise agents.error("no agent has any rows of numbers")
    if len(rows) * dimension > limits.CELLS:
        raise agents.error(
            f"{len(rows)} rows times {dimension} unknowns is over the limit of {limits.CELLS:,}"
        )
    return dimension


def _read_member(entry: Entry, name: str, shared: AgentSettings, folder: Path) -> Member:
    settings = blocks.read_agent(entry, name, shared)
    rows = len(settings.rows)
    sensor = None
    emulate = None
    if entry["sensor"]:
        sensor = source_blocks.read_sensor(entry["sensor"], rows)
        settings = replace(settings, channels=sensor.fields)
    if entry["emulate"]:
        emulate = source_blocks.read_emulate(entry["emulate"], shared.timing.rate, folder, rows)
    if settings.changing and sensor:
        input_blocks.expect_live_inputs(entry, settings.changing)
    if settings.changing and emulate:
        emulate = input_blocks.with_inputs(emulate, entry, folder)
    if rows and not (sensor or emulate):
        raise entry.error("an agent with rows needs 'sensor' or 'emulate'")
    outputs = source_blocks.read_outputs(entry["publish"], shared.names)
    return Member(settings, sensor, emulate, outputs)


def _expect_levels(entry: Entry, member: Member, has_truth: bool) -> None:
    if not isinstance(member.emulate, Emulation):
        return
    if entry["value"]:
        found = len(member.emulate.value)
        rows = len(member.settings.rows)
        source_blocks.expect_one_per_row(entry["value"], found, rows)
    elif not has_truth and member.settings.changing:
        raise entry.error("needs the scenario's 'truth', for its rows to read")
    elif not has_truth:
        raise entry.error("the key 'value' is missing; give it, or the scenario's 'truth'")
    elif any(one.topic for one in member.settings.measures) and not member.emulate.path:
        raise entry.error("a sensor that moves needs its robot's 'path' to be emulated")


def _read_faults(entry: Entry, members: dict[str, Member]) -> Faults:
    entry.names(schema.FAULTS)
    links = {}
    for link in entry["links"].entries():
        link.names(schema.LINK)
        sender, receiver = (
            link.required(end).choice(members, "an agent") for end in ("from", "to")
        )
        if sender not in members[receiver].settings.listens_to:
            raise link.error(f"there is no such link: {receiver} does not listen to {sender}")
        links[sender, receiver] = link.required("loss").chance()
    return entry.options(Faults, links=links)


def _aliasing_warnings(agents: Entry, members: dict[str, Member]) -> Iterator[str]:
    for name, member in members.items():
        if not isinstance(emulation := member.emulate, Emulation):
            continue
        for tone, entry in zip(
            emulation.tones, agents[name]["emulate"]["tones"].entries(), strict=True
        ):
            if tone.omega >= math.pi * emulation.rate:
                yield (
                    f"{entry.place}: {tone.omega / (2 * math.pi):g} Hz is not below half the "
                    f"sample rate (Nyquist, {emulation.rate / 2:g} Hz), so it will alias"
                )


def _mirror_warnings(root: Entry, members: dict[str, Member]) -> Iterator[str]:
    """Distances from anchors in one plane, or on one line, do not tell on which side y is."""
    roles = [member.settings for member in members.values()]
    measures = [one for role in roles for one in role.measures]
    first = roles[0]
    if first.bounds and not measures:
        yield f"{root['bounds'].place}: has no effect without 'measures'"
    tells_the_side = any(one.topic or one.model.is_angle for one in measures)
    has_rows = any(role.rows.any() or role.changing for role in roles)
    if first.bounds or tells_the_side or not measures or has_rows:
        return
    anchors = [at for one in measures for at in one.model.anchors(one.pose[:3], one.constants)]
    places = np.array(anchors)[:, : first.dimension]
    sizes, directions = np.linalg.eigh(np.cov(places.T, bias=True))
    if sizes[0] <= _FLAT**2 * sizes[-1]:
        across = int(np.abs(directions[:, 0]).argmax())
        shape = "in one plane" if first.dimension == 3 else "on one line"
        yield (
            f"the anchors are {shape}, so a position and its mirror image fit alike. Say which "
            f"side it is on, like `bounds: {{{first.names[across]}: "
            f"[null, {places[:, across].mean():.3g}]}}`"
        )
