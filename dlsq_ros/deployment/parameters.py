"""The nodes' ROS parameters. They are the scenario's keys, so one reader serves both.

ROS takes no nested, mixed or empty lists, so any parameter may also be YAML in a string.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ..core.rejection import REJECTORS
from ..core.settings import AgentSettings, Timing
from ..core.signals import Emulation
from ..core.solvers import SOLVERS
from ..core.solvers.primal_dual import PrimalDualOptions
from ..core.solvers.primal_dual.tuning import Tuning
from ..scenario import blocks, keys
from ..scenario.document import Item, parse_document
from ..scenario.entry import Entry, option_fields
from ..scenario.model import Event, Replay, Sensor

Parameters = dict[str, Any]


def _meanings(prefix: str, *kinds: Any) -> dict[str, str]:
    return {
        prefix + name: field.metadata["meaning"]
        for kind in kinds
        for name, field in option_fields(kind).items()
    }


AGENT = {
    **{key: keys.AGENT[key] for key in ("rows", "sigma", "listens_to")},
    "unknowns": keys.TOP["unknowns"],
    "dimension": "The number of unknowns, where neither rows nor unknowns tells it.",
    **_meanings("", Timing),
    "enable_rejection": "False passes the raw samples on. Can be changed while running.",
    "events": "When to switch enable_rejection, in seconds from the node's start.",
    "solver.method": f"One of {', '.join(SOLVERS)}.",
    **_meanings("solver.", *SOLVERS.values()),
    "rejection.method": f"One of {', '.join(REJECTORS)}.",
    **_meanings("rejection.", *REJECTORS.values()),
    **{f"sensor.{key}": meaning for key, meaning in keys.SENSOR.items()},
    **_meanings("tuning.", Tuning),
}
EMULATOR = {
    "agent": "The agent whose measurement topic to publish.",
    "seed": "For the noise.",
    **keys.EMULATE,
}
MONITOR = {
    "scenario": "The scenario's text, which the monitor also publishes.",
    "agents": "The agents whose reports go into result_file. Unset: all.",
    "emulate": "True if emulators stand in for the real sensors, so that y* is known.",
    "result_file": "Where to keep the latest outcome, as JSON.",
}
RECORDER = {
    "folder": "The bag to make. It must not exist.",
    "topics": "What to record.",
}
#: Those whose text is meant as it stands, even if it looks like a list.
_VERBATIM = ("scenario", "folder", "file", "result_file")


@dataclass(frozen=True)
class AgentParameters:
    settings: AgentSettings
    #: None to read the agent's own measurement topic.
    sensor: Sensor | None
    enable_rejection: bool
    events: tuple[Event, ...]


def for_agent(settings: AgentSettings, sensor: Sensor | None, events: list[Event]) -> Parameters:
    return flattened(
        {
            "rows": json.dumps(settings.rows.tolist()),
            "dimension": settings.dimension,
            "sigma": settings.sigma,
            "listens_to": json.dumps(settings.listens_to),
            "unknowns": settings.unknowns,
            **asdict(settings.timing),
            "events": [{"at": one.at, "enable_rejection": one.enable_rejection} for one in events],
            "solver": {"method": settings.solver.method, **asdict(settings.solver)},
            "rejection": {"method": settings.rejection.method, **asdict(settings.rejection)},
            "sensor": sensor and {key: getattr(sensor, key) for key in keys.SENSOR},
            "tuning": settings.tuning and asdict(settings.tuning),
        }
    )


def read_agent(root: Entry, name: str) -> AgentParameters:
    rows = blocks.row_entries(root.required("rows"))
    dimension = blocks.read_dimension(root["unknowns"], rows)
    solver = blocks.read_method(root["solver"], SOLVERS)
    settings, sensor = blocks.read_agent(
        root,
        name,
        dimension or root.required("dimension").count(),
        root["unknowns"].texts(),
        root.options(Timing),
        solver,
        blocks.read_method(root["rejection"], REJECTORS),
    )
    if not settings.dimension:
        raise root["dimension"].error("must be at least 1")
    if isinstance(solver, PrimalDualOptions):
        settings = replace(settings, tuning=_read_tuning(root["tuning"], settings.dimension))
    enabled = not root["enable_rejection"] or root["enable_rejection"].flag()
    return AgentParameters(settings, sensor, enabled, blocks.read_events(root["events"], ()))


def _read_tuning(entry: Entry, dimension: int) -> Tuning:
    if not entry:
        raise entry.error(
            "missing. primal_dual needs figures of the whole network: write them with "
            "`dlsq params SCENARIO`, or set solver.method to relay, which needs none"
        )
    for name in option_fields(Tuning).keys() - {"transform"}:
        entry.required(name)
    tuning = entry.options(Tuning)
    if len(tuning.transform) not in (0, dimension**2):
        raise entry["transform"].error(f"expected {dimension**2} numbers")
    return tuning


def for_emulator(agent: str, emulate: Emulation | Replay) -> Parameters:
    return flattened({"agent": agent, **asdict(emulate)})


def flattened(nested: Mapping[str, Any], prefix: str = "") -> Parameters:
    """With dotted names and values that ROS can hold; without the unset ones."""
    flat: Parameters = {}
    for key, value in nested.items():
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{key}.")
        elif value not in (None, "", (), []):
            flat[prefix + key] = str(value) if isinstance(value, Path) else holdable(value)
    return flat


def holdable(value: Any) -> Any:
    """A list that ROS would refuse becomes a string."""
    if not isinstance(value, list | tuple):
        return value
    kinds = {float if isinstance(item, float) else type(item) for item in value}
    if len(kinds) == 1 and kinds <= {bool, int, float, str}:
        return list(value)
    return json.dumps(value, default=str)


def as_entry(values: Parameters, node: str, known: Mapping[str, str]) -> Entry:
    """A node's parameters as a document. Any that is not `known` is refused."""
    source = f"parameters of {node}"
    flat = Entry(Item({name: Item("") for name in values}), source)
    # A method may stand alone, and a mapping of weights arrives as dotted names.
    weights = [name for name in values if name.startswith("listens_to.") and "listens_to" in known]
    flat.names([*known, *weights, *(name.split(".")[0] for name in known)])
    tree: dict[str, Item] = {}
    for name, value in values.items():
        block, _, key = name.partition(".")
        item = _item(value, f"{source}: {name}", name in _VERBATIM)
        siblings = tree.setdefault(block, Item({}) if key else item).value
        if key and isinstance(siblings, dict):
            siblings[key] = item
        elif tree[block] is not item:
            raise flat[name].error(f"set either {block} or its parts, not both")
    return Entry(Item(tree), source)


def _item(value: Any, source: str, verbatim: bool = True) -> Item:
    if isinstance(value, str):
        is_yaml = not verbatim and value.lstrip().startswith(("[", "{"))
        return _unplaced(parse_document(value, source)) if is_yaml else Item(value)
    if hasattr(value, "__iter__"):
        return Item([_item(one, source) for one in value])
    return Item(str(value))


def _unplaced(item: Item) -> Item:
    """Line numbers inside a parameter's string would only mislead."""
    if isinstance(item.value, dict):
        return Item({key: _unplaced(child) for key, child in item.value.items()})
    return Item([*map(_unplaced, item.value)] if isinstance(item.value, list) else item.value)
