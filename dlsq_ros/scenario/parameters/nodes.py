"""The nodes' ROS parameters. They are the scenario's keys, so one reader serves both."""

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from dlsq_ros.estimation.agent.methods import REJECTORS, SOLVERS
from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.core.arrays import EMPTY
from dlsq_ros.estimation.core.options import option_values
from dlsq_ros.estimation.role import Role, Timing
from dlsq_ros.estimation.sensing.calibration import Calibration

from .. import blocks, input_blocks, schema, source_blocks
from ..applicable import check_changing_source
from ..emulation.sensor import Emulation
from ..emulation.truth import Truth
from ..entry import Entry
from ..model import Event, Member
from ..row_blocks import row_entries
from ..solver_choice import AUTO, PAPERS, SOLVER_NAMES, solver_name
from ..sources import Replay, Track
from .forms import Parameters, flattened


def _meanings(block: schema.Block, prefix: str = "", only: Collection[str] = ()) -> dict[str, str]:
    return {prefix + name: key.meaning for name, key in block.items() if name in only or not only}


_ROLE = {
    **_meanings(schema.AGENT, only=("rows", "inputs", "measures")),
    **_meanings(schema.SHARED, only=("unknowns", "frame")),
    "dimension": "The number of unknowns, where neither rows nor unknowns tells it.",
}
_TRUTH = {
    **_meanings(schema.TRUTH, "truth."),
    "truth_delay": "Seconds from the start to the first row of `truth.file`.",
    "start": "The epoch time at which the truth and played files begin. Unset: the node's start.",
}
#: Keys of the scenario whose parts are parameters of their own.
_BLOCKS = ("motion", "items", "solver", "rejection")
_TUNINGS = [kind.tuning_kind for kind in SOLVERS.values() if kind.tuning_kind]
#: Parameters that can be changed while running, and their defaults.
SWITCHES = {"enable_rejection": True, "enable_sensor": True}
AGENT = {
    **_ROLE,
    **_meanings(schema.AGENT, only=("sigma", "listens_to", "publish")),
    **_meanings(schema.SHARED, only=schema.SHARED.keys() - _BLOCKS),
    **_meanings(schema.MOTION, "motion."),
    **_meanings(schema.ITEMS, "items."),
    "enable_rejection": "False passes the raw samples on. Can be changed while running.",
    "enable_sensor": "False leaves the agent's rows out on purpose. Can be changed while running.",
    "state_dir": "Where tares are kept. Unset: under $ROS_HOME, for a real sensor.",
    "keep_tares": "False neither reads a tare from disk nor writes one, as for a replay.",
    "events": "When to switch enable_rejection, in seconds from the node's start.",
    "solver.method": f"One of {', '.join(SOLVER_NAMES)}. A node sees no network, so auto is relay.",
    **_meanings(schema.declared(*SOLVERS.values()), "solver."),
    "rejection.method": f"One of {', '.join(REJECTORS)}.",
    **_meanings(schema.declared(*REJECTORS.values()), "rejection."),
    **_meanings(schema.SENSOR, "sensor."),
    **_meanings(schema.declared(*_TUNINGS), "tuning."),
}
EMULATOR = {
    "agent": "The agent whose measurement topic to publish.",
    "seed": "For the noise.",
    "delay": "Seconds from the start to the file's first row.",
    **_meanings(schema.EMULATE, only=schema.EMULATE.keys() - schema.CALIBRATION),
    **_meanings(schema.RINGING, "ringing."),
    **_ROLE,
    **_TRUTH,
}
MONITOR = {
    "scenario": "The scenario's text, which the monitor also publishes.",
    "name": "What to call the scenario.",
    "agents": "The agents whose reports go into result_file. Unset: all.",
    "emulate": "True if emulators stand in for the real sensors, so that y* is known.",
    "result_file": "Where to keep the latest outcome, as JSON.",
    "item_log": "The CSV file that gets a line for each item.",
    **_TRUTH,
}
RECORDER = {
    "folder": "The bag to make. It must not exist.",
    "topics": "What to record.",
}


@dataclass(frozen=True)
class AgentParameters:
    #: With no `sensor`, it reads the agent's own measurement topic.
    member: Member
    switches: dict[str, bool]
    events: tuple[Event, ...]
    state_dir: Path | None
    keep_tares: bool


def for_agent(member: Member, events: list[Event]) -> Parameters:
    """The member's settings are those of the whole network's design, and calibrated."""
    settings = member.settings
    sensor = member.sensor
    tuning = member.settings.tuning
    described = _calibrations(settings.calibrations)
    if sensor:
        described |= {**option_values(sensor), "fields": sensor.fields}
        described["where"] = [dict(sensor.where)] if sensor.where else None
    return flattened(
        {
            **_role(settings),
            "sigma": "auto" if settings.auto_sigma else settings.sigma,
            "listens_to": [settings.listens_to] if settings.listens_to else None,
            "bounds": [settings.bounds] if settings.bounds else None,
            "calibrated": _calibrated(settings) if settings.calibrated else None,
            "steady": settings.steady,
            "items": settings.items and option_values(settings.items),
            "expect_misfit": settings.expect_misfit,
            **option_values(settings),
            **option_values(settings.timing),
            "motion": {"omega": settings.motion or None},
            "events": [{"at": one.at, "enable_rejection": one.enable_rejection} for one in events],
            "solver": {"method": settings.solver.method, **asdict(settings.solver)},
            "rejection": {"method": settings.rejection.method, **asdict(settings.rejection)},
            "sensor": described,
            "publish": [
                {key: getattr(one, key) for key in schema.OUTPUT} for one in member.outputs
            ],
            "tuning": tuning and option_values(tuning),
        }
    )


def _role(role: Role) -> Parameters:
    rows = role.changing.written["rows"] if role.changing else role.rows.tolist()
    return {
        "rows": None if role.measures else json.dumps(rows),
        "inputs": [input_blocks.inputs_written(role.changing)] if role.changing else None,
        "measures": [one.written for one in role.measures],
        "dimension": role.dimension,
        "unknowns": role.unknowns,
        "frame": role.frame,
    }


def _calibrated(settings: AgentSettings) -> list[Parameters]:
    known = {name: one.known for name, one in settings.calibrated.items()}
    errors = {name: one.errors.tolist() for name, one in settings.calibrated.items()}
    return [{"known": known, "errors": errors}]


def _calibrations(calibrations: tuple[Calibration, ...]) -> Parameters:
    return {key: [getattr(one, key) for one in calibrations] for key in schema.CALIBRATION}


def read_dimension(root: Entry) -> int:
    dimension = blocks.read_dimension(root["unknowns"], row_entries(root["rows"]))
    if not (dimension := dimension or root.required("dimension").count()):
        raise root["dimension"].error("must be at least 1")
    return dimension


def read_agent(root: Entry, name: str) -> AgentParameters:
    solver = PAPERS if root["tuning"] and solver_name(root["solver"]) == AUTO else ""
    shared = blocks.read_shared(root, read_dimension(root), solver)
    settings = blocks.read_agent(root, name, shared)
    rows = len(settings.rows)
    sensor = None
    given = root["sensor"]
    if set(given.names()) - set(schema.CALIBRATION):
        sensor = source_blocks.read_sensor(given, rows)
        settings = replace(settings, channels=sensor.fields)
    settings = replace(settings, calibrations=source_blocks.read_calibrations(given, rows))
    if settings.changing:
        check_changing_source(given, settings.calibrations)
    if settings.changing and sensor:
        input_blocks.expect_live_inputs(root, settings.changing)
    if not root["expect_misfit"] and _was_written_for_an_emulator(root):
        settings = replace(settings, expect_misfit=True)
    outputs = source_blocks.read_outputs(root["publish"], settings.names)
    return AgentParameters(
        Member(_with_tuning(root["tuning"], settings), sensor, None, outputs),
        {key: root[key].flag(default) for key, default in SWITCHES.items()},
        blocks.read_events(root["events"], ()),
        Path(root["state_dir"].text()) if root["state_dir"] else None,
        root["keep_tares"].flag(True),
    )


def _was_written_for_an_emulator(root: Entry) -> bool:
    """By a `dlsq params` from before `expect_misfit`. It wrote `dimension` even beside rows."""
    return bool(root["dimension"] and root["solver"] and root["timeout"] and not root["sensor"])


def _with_tuning(entry: Entry, settings: AgentSettings) -> AgentSettings:
    solver = settings.solver
    if solver.tuning_kind is None:
        return settings
    if not entry:
        simpler = " or ".join(name for name, kind in SOLVERS.items() if not kind.tuning_kind)
        raise entry.error(
            f"missing. {solver.method} needs figures of the whole network: write them with "
            f"`dlsq params SCENARIO`, or set solver.method to {simpler}, which need none"
        )
    settings = replace(settings, tuning=entry.options(solver.tuning_kind))
    if fault := solver.tuning_fault(settings):
        raise entry.error(fault)
    return settings


def for_emulator(member: Member, track: Track | None, start: float | None) -> Parameters:
    emulate = member.emulate
    values = {"agent": member.settings.name, "start": start}
    if isinstance(emulate, Replay):
        time = {"time": emulate.time.column, "time_unit": emulate.time.unit}
        played: Parameters = {
            "file": emulate.file,
            "columns": emulate.columns,
            "rate": emulate.time.rate,
        }
        played["inputs"] = [input_blocks.played_inputs_written(emulate)] if emulate.inputs else None
        return flattened({**values, **played, **time, "delay": emulate.delay or None})
    assert isinstance(emulate, Emulation)
    followed = (
        {} if emulate.value and not emulate.path else {**_role(member.settings), **for_track(track)}
    )
    return flattened({**values, **asdict(replace(emulate, inputs=())), **followed})


def read_emulator(root: Entry, agent: str) -> tuple[Emulation | Replay, Role, Truth | None]:
    """The first three arguments of `open_source`."""
    emulate = source_blocks.read_emulate(root.only(schema.EMULATE), Timing().rate, Path(), 0)
    emulate = input_blocks.with_inputs(emulate, root, Path())
    if isinstance(emulate, Replay):
        emulate = replace(emulate, delay=root["delay"].non_negative(0.0))
    if isinstance(emulate, Replay) or (emulate.value and not emulate.path):
        return emulate, Role(name=agent, rows=EMPTY), None
    if not (root["truth"] or root["value"]):
        raise root.error("the key 'value' is missing")
    shared = blocks.read_shared(root.only(("unknowns", "frame")), read_dimension(root))
    track = read_track(root, shared.dimension)
    role = replace(blocks.with_rows(root, shared), name=agent)
    return emulate, role, track.read(role.names) if track else None


def for_track(track: Track | None) -> Parameters:
    if track is None:
        return {}
    truth = {track.curve: track.waypoints, "file": track.file}
    return {"truth": truth, "truth_delay": track.delay or None}


def read_track(root: Entry, dimension: int) -> Track | None:
    track = source_blocks.read_track(root["truth"], dimension, Path())
    return replace(track, delay=root["truth_delay"].number(0.0)) if track else None
