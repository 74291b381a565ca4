"""Reads an agent's `rows`, whose entries are numbers or formulas of its inputs."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.inputs.formula import FUNCTIONS, Formula, UnknownFunction
from dlsq_ros.estimation.inputs.rows import POSE_PARTS, Input

from . import limits
from .entry import Entry, nearest

#: A row's number, and an unknown's.
Place = tuple[int, int]


def row_entries(entry: Entry) -> list[Entry]:
    """A flat list of numbers is one row, and so is a mapping."""
    if entry.is_mapping():
        return [entry]
    rows = entry.entries()
    return rows if not rows or any(row.is_list() or row.is_mapping() for row in rows) else [entry]


def read_rows(
    entry: Entry, names: tuple[str, ...], inputs: Sequence[Input] = ()
) -> tuple[Array, dict[Place, Formula]]:
    """The numbers (r, m), with 0 wherever there is one of the formulas."""
    given = row_entries(entry)
    rows = np.zeros((len(given), len(names)))
    formulas = {}
    for row, one in enumerate(given):
        for unknown, cell in _cells(one, names):
            if cell.is_number():
                rows[row, unknown] = cell.number()
            elif (formula := read_formula(cell)).names:
                _expect_inputs(cell, formula, inputs, names)
                formulas[row, unknown] = formula
            else:
                rows[row, unknown] = _value_of(cell, formula)
    return rows, formulas


def read_formula(entry: Entry) -> Formula:
    text = entry.text(wanted="a number or a formula")
    try:
        return Formula(text)
    except UnknownFunction as error:
        raise entry.error(f"{error}; {nearest(error.name, FUNCTIONS)}") from None
    except InputError as error:
        raise entry.error(str(error)) from None


def expect_whole_formulas(cells: Collection[Entry]) -> None:
    """YAML splits `atan2(a, b)` at its comma unless it is quoted. That is the thing to say."""
    for cell in cells:
        text = cell.item.value
        if isinstance(text, str) and text.count("(") > text.count(")"):
            read_formula(cell)


def _cells(row: Entry, names: tuple[str, ...]) -> Iterator[tuple[int, Entry]]:
    if row.is_mapping():
        expect_whole_formulas([row[name] for name in row.names()])
        return ((names.index(name), row[name]) for name in row.names(names))
    if len(cells := row.entries()) != len(names):
        expect_whole_formulas(cells)
        raise row.error(f"this row has length {len(cells)}, but there are {len(names)} unknowns")
    return enumerate(cells)


def _value_of(entry: Entry, formula: Formula) -> float:
    with np.errstate(all="ignore"):
        value = float(formula({}))
    if math.isnan(value) or abs(value) > limits.MAGNITUDE:
        raise entry.error(f"{formula.text[:80]} gives {value:g}, which is out of range")
    return value


def _expect_inputs(
    entry: Entry, formula: Formula, inputs: Sequence[Input], unknowns: tuple[str, ...]
) -> None:
    known = {one.name: one for one in inputs}
    for dotted in formula.names:
        name, _, part = dotted.partition(".")
        if name not in known:
            raise entry.error(_why_no_input(name, known, unknowns))
        if known[name].is_pose and part not in POSE_PARTS:
            parts = [f"{name}.{one}" for one in POSE_PARTS]
            hint = nearest(dotted, parts) if part else f"take one of {', '.join(parts)}"
            raise entry.error(f"{name} is a pose, and {dotted} is no number of it; {hint}")
        if part and not known[name].is_pose:
            raise entry.error(f"the input {name} is a number, not a pose, so there is no {dotted}")


def _why_no_input(name: str, inputs: Collection[str], unknowns: tuple[str, ...]) -> str:
    if name in unknowns:
        return (
            f"{name} is an unknown. An entry is only what multiplies its unknown, so leave it out"
        )
    if not inputs:
        return f"expected a number, or a formula of the agent's 'inputs', which has no {name!r}"
    return f"unknown input {name!r}; {nearest(name, inputs)}"
