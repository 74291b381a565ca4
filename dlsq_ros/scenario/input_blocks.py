"""Reads an agent's `inputs`: where each comes from live, from a played file, and when emulated."""

import keyword
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from dlsq_ros.estimation.inputs.formula import CONSTANTS, FUNCTIONS, Formula
from dlsq_ros.estimation.inputs.rotations import POSE_SIZE
from dlsq_ros.estimation.inputs.rows import ChangingRows, Input

from . import schema
from .emulation.inputs import POSE_KEYS, TIME, EmulatedInput
from .emulation.sensor import Emulation
from .entry import Entry
from .row_blocks import expect_whole_formulas, read_formula, read_rows
from .source_blocks import checked_path, read_conditions, read_frames, read_time_options
from .sources import PlayedInput, Replay

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_QUATERNION_SIZE = 4
#: Keys that mean nothing without another.
_NEEDS = {"type": "topic", "where": "topic", "file": "column", "time": "file", "time_unit": "file"}
#: The keys of an input that comes apart from the samples.
_APART = ("topic", "tf", "type", "where", "hold")


def read_changing_rows(agent: Entry, names: tuple[str, ...]) -> ChangingRows:
    """Those of an agent with `inputs`."""
    block = agent["inputs"].mapping()
    inputs = tuple(_read_input(block[name], name) for name in block.names())
    constants, formulas = read_rows(agent.required("rows"), names, inputs)
    written = {"rows": agent["rows"].item.plain(), "inputs": block.item.plain()}
    is_prompt = bool(agent["sensor"]["residual_topic"])
    rows = ChangingRows(constants, formulas, inputs, is_prompt, written)
    for name, parts in rows.parts.items():
        if not parts:
            raise block[name].error("no row uses this input; put it in a formula, or remove it")
    return rows


def expect_live_inputs(agent: Entry, rows: ChangingRows) -> None:
    for one in rows.inputs:
        if one.is_carried and not one.field:
            entry = agent["inputs"].mapping()[one.name]
            raise entry.error("the agent has a 'sensor', so this needs 'field', 'topic' or 'tf'")


def with_inputs(emulate: Emulation | Replay, agent: Entry, folder: Path) -> Emulation | Replay:
    """With what stands in for each of the agent's inputs. A file is relative to `folder`."""
    block = agent["inputs"].mapping()
    entries = [block[name] for name in block.names()]
    if isinstance(emulate, Replay):
        return replace(emulate, inputs=tuple(_read_played(one, folder) for one in entries))
    return replace(emulate, inputs=tuple(map(_read_emulated, entries)))


def inputs_written(rows: ChangingRows) -> dict[str, Any]:
    """The `inputs` block, without the topics and frames of those that the samples carry."""
    return {
        one.name: {
            key: value
            for key, value in rows.written["inputs"][one.name].items()
            if not (one.is_carried and key in _APART)
        }
        for one in rows.inputs
    }


def played_inputs_written(replay: Replay) -> dict[str, Any]:
    """An `inputs` block that plays the same, from any folder."""
    return {
        f"input_{at + 1}": {
            "column": one.columns,
            "hold": one.hold,
            "file": one.file and str(one.file),
            "time": one.time.column or None,
            "time_unit": one.time.unit or None,
        }
        for at, one in enumerate(replay.inputs)
    }


def _read_input(entry: Entry, name: str) -> Input:
    _expect_good_name(entry, name)
    if not entry.is_mapping():
        raise entry.error("expected where it comes from, like {field: current} or {tf: [a, b]}")
    expect_whole_formulas([entry["emulate"]])
    given = {key for key in entry.names(schema.INPUT) if entry[key]}
    for key in sorted(given & _NEEDS.keys()):
        if _NEEDS[key] not in given:
            raise entry[key].error(f"needs {_NEEDS[key]!r}")
    if "tf" in given and (extra := sorted(given & {"topic", "field"})):
        raise entry[extra[0]].error("cannot be combined with 'tf'")
    if entry["hold"].flag(False) and not given & {"topic", "column"}:
        raise entry["hold"].error("needs 'topic' or 'column'")
    if "field" in given:
        checked_path(entry["field"], entry["field"].text())
    return entry.options(
        Input,
        name=name,
        is_pose=_is_pose(entry),
        tf=read_frames(entry["tf"]),
        where=tuple(read_conditions(entry["where"].mapping())),
    )


def _expect_good_name(entry: Entry, name: str) -> None:
    if not _NAME.fullmatch(name):
        raise entry.error("an input's name has only letters, digits and _, and no digit first")
    if name in FUNCTIONS or name in CONSTANTS or keyword.iskeyword(name):
        raise entry.error(f"{name} has a meaning of its own in a formula; choose another name")


def _is_pose(entry: Entry) -> bool:
    """Each of its sources says whether it is a pose or a number, and they must agree."""
    says = {}
    if entry["field"]:
        says["field"] = False
    elif entry["tf"] or entry["topic"]:
        says["tf" if entry["tf"] else "topic"] = True
    if entry["column"]:
        says["column"] = len(_columns(entry["column"])) > 1
    if entry["emulate"]:
        says["emulate"] = entry["emulate"].is_mapping()
    if not says:
        raise entry.error("give one of field, topic, tf, column and emulate")
    (first, is_pose), *others = says.items()
    for key, other in others:
        if other != is_pose:
            pose, number = (first, key) if is_pose else (key, first)
            raise entry[key].error(f"{pose!r} gives a pose here, but {number!r} a number")
    return is_pose


def _columns(entry: Entry) -> tuple[str, ...]:
    if len(columns := entry.texts()) not in (1, _QUATERNION_SIZE, POSE_SIZE):
        raise entry.error(
            "expected one column, or a pose's: [qx, qy, qz, qw], or x, y, z and those"
        )
    return columns


def _read_played(entry: Entry, folder: Path) -> PlayedInput:
    if not entry["column"]:
        raise entry.error("the agent plays a file, so this needs a 'column'")
    file = folder / Path(entry["file"].text()).expanduser() if entry["file"] else None
    columns = _columns(entry["column"])
    return PlayedInput(columns, entry["hold"].flag(False), file, read_time_options(entry))


def _read_emulated(entry: Entry) -> EmulatedInput:
    if not (given := entry["emulate"]):
        raise entry.error(
            f"the agent's sensor is emulated, so this needs 'emulate': a formula of the time {TIME}"
        )
    if not given.is_mapping():
        return EmulatedInput((_formula_of_time(given),))
    expect_whole_formulas([given[key] for key in given.names()])
    given.names(POSE_KEYS)
    return EmulatedInput(tuple(_formula_of_time(given[key]) for key in POSE_KEYS))


def _formula_of_time(entry: Entry) -> Formula:
    formula = read_formula(entry) if entry else Formula("0")
    if others := [name for name in formula.names if name != TIME]:
        raise entry.error(f"unknown name {others[0]!r}; this is a formula of the time {TIME} alone")
    return formula
