"""A scenario's text to a `Scenario`. Opens no file, and checks each key but not the whole."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

from ..core.rejection import REJECTORS
from ..core.settings import Timing
from ..core.signals import Emulation
from ..core.solvers import SOLVERS
from . import blocks, keys, limits
from .document import parse_document
from .entry import Entry, option_fields, ros_name_fault
from .model import Faults, Member, Scenario
from .overrides import with_methods

FORMAT = 1
#: Begins the name of every node that is not an agent.
RESERVED_PREFIX = "dlsq_"


def parse_scenario(
    text: str, source: str, folder: Path, solver: str | None = None, rejection: str | None = None
) -> tuple[Scenario, Entry]:
    """`solver` and `rejection` replace the text's methods. The entry locates later complaints."""
    document = parse_document(text, source)
    overridden = with_methods(Entry(document, source), solver, rejection)
    if overridden != document:
        text = json.dumps(overridden.plain(), ensure_ascii=False)
    root = Entry(overridden, source)
    if root["format"] and root["format"].number() != FORMAT:
        raise root["format"].error(f"this version of dlsq_ros reads only format {FORMAT}")
    root.names([*keys.TOP, *option_fields(Timing)])
    members = _read_members(root, folder)
    first = next(iter(members.values())).settings
    scenario = Scenario(
        name=Path(source).stem,
        text=text,
        timing=first.timing,
        solver=first.solver,
        unknowns=first.unknowns,
        members=members,
        faults=_read_faults(root["faults"], members),
        events=blocks.read_events(root["events"], members),
        warnings=tuple(_aliasing_warnings(root["agents"], members)),
    )
    return scenario, root


def _read_members(root: Entry, folder: Path) -> dict[str, Member]:
    agents = root.required("agents")
    names = dict.fromkeys(agents.names())
    if not 0 < len(names) <= limits.AGENTS:
        raise agents.error(f"found {len(names)} agents; the limit is 1 to {limits.AGENTS}")
    for name in names:
        if fault := ros_name_fault(name):
            raise agents[name].error(fault)
        if name.startswith(RESERVED_PREFIX):
            raise agents[name].error(f"names that begin with {RESERVED_PREFIX} are reserved")
        agents[name].names(keys.AGENT)
    rows = [row for name in names for row in blocks.row_entries(agents[name].required("rows"))]
    if not rows or not (dimension := blocks.read_dimension(root["unknowns"], rows)):
        raise agents.error("no agent has any rows of numbers")
    timing, unknowns = root.options(Timing), root["unknowns"].texts()
    solver = blocks.read_method(root["solver"], SOLVERS)
    rejection = blocks.read_method(root["rejection"], REJECTORS)
    members = {}
    for name in names:
        entry = agents[name]
        settings, sensor = blocks.read_agent(
            entry, name, dimension, unknowns, timing, solver, rejection
        )
        blocks.expect_known_neighbours(entry["listens_to"], settings.listens_to, names)
        emulate = None
        if entry["emulate"]:
            emulate = blocks.read_emulate(entry["emulate"], timing.rate, folder)
        if isinstance(emulate, Emulation):
            value = entry["emulate"]["value"]
            blocks.expect_one_per_row(value, len(emulate.value), len(settings.rows))
        if len(settings.rows) and not (sensor or emulate):
            raise entry.error("an agent with rows needs 'sensor' or 'emulate'")
        members[name] = Member(settings, sensor, emulate)
    return members


def _read_faults(entry: Entry, members: dict[str, Member]) -> Faults:
    entry.names(keys.FAULTS)
    links = {}
    for link in entry["links"].entries():
        link.names(keys.LINK)
        sender, receiver = (
            link.required(end).choice(members, "an agent") for end in ("from", "to")
        )
        if sender not in members[receiver].settings.listens_to:
            raise link.error(f"there is no such link: {receiver} does not listen to {sender}")
        links[sender, receiver] = link.required("loss").chance()
    return Faults(
        loss=entry["loss"].chance() if entry["loss"] else 0.0,
        delay=entry["delay"].non_negative() if entry["delay"] else 0.0,
        links=links,
    )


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
