"""Reads a table of known loads as people type it: with units, clock times and remarks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from dlsq_ros.estimation.core.arrays import LARGEST, Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.formats.table import cells, units
from dlsq_ros.formats.table.layout import DELIMITERS, Row, columns_of, rows_of
from dlsq_ros.formats.text import read_text

TIMES = ("start", "end")
_MOST_BYTES = 4 << 20
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|/\s*(\S+))?")
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d_][^\d]*\d?|°\w?)")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
#: Units that may end a heading after an underscore. Anything else there is part of a name.
_SUFFIXES = re.compile(r"[kmu]?g|t|lbs?|oz|k?n|[kcm]?m|kg_?m|n_?m|k?pa|bar|c|k|deg|rad|m?[vl]")


@dataclass(frozen=True)
class Loads:
    path: Path
    #: Those that have a column.
    unknowns: tuple[str, ...]
    #: (k, 2): seconds into the recording. (k, unknowns): their values meanwhile.
    spans: Array
    values: Array


@dataclass(frozen=True)
class _Column:
    heading: str
    #: From the heading or a row of units; empty if there is none.
    unit: str
    #: Pairs of a line's number and its cell.
    cells: list[tuple[int, str]]


def read_loads(path: Path, unknowns: tuple[str, ...]) -> Loads:
    """With no `unknowns`, every other column of numbers is one."""
    delimiter, headings, rows = _split(path, read_text(path, _MOST_BYTES).splitlines())
    found = _columns(path, headings, rows, unknowns)
    typed = tuple(name for name in unknowns or found if name in found and name not in TIMES)
    if not typed:
        wanted = listed(unknowns) or "any unknown"
        raise InputError(f"{path}: no column for {wanted}; there are {listed(headings)}")
    bare = [[_split_unit(cell)[0] for _, cell in one.cells] for one in found.values()]
    mark = cells.decimal_mark(bare, delimiter)
    spans = np.transpose([_seconds(path, found[name], mark) for name in TIMES])
    _check_spans(path, spans)
    values = np.transpose([_amounts(path, found[name], mark) for name in typed])
    return Loads(path, typed, spans, values)


def _split(path: Path, lines: list[str]) -> tuple[str, list[str], list[Row]]:
    """The separator, the headings and the rows under them. Titles may stand above."""
    for delimiter in DELIMITERS:
        rows = list(rows_of(lines, delimiter))
        for at, (_, row) in enumerate(rows):
            if set(TIMES) <= {_name_and_unit(heading, TIMES)[0] for heading in row}:
                below = [one for one in rows[at + 1 :] if not one.is_comment and one.cells != row]
                return delimiter, row, below
    raise InputError(f"{path}: no line has the headings start and end, and then the unknowns")


def _name_and_unit(heading: str, known: tuple[str, ...]) -> tuple[str, str]:
    """`Mass (kg)`, `mass/kg` and `mass_kg` all name the unknown `mass`."""
    if (heading := heading.lstrip("#% ")) in known:
        return heading, ""
    parts = _HEADING.fullmatch(heading)
    name, unit = (parts[1], parts[2] or parts[3] or "") if parts else (heading, "")
    by_lower = {one.lower().replace(" ", "_"): one for one in known}
    plain = re.sub(r"^(start|end)[\s_]?time", r"\1", name.lower()).replace(" ", "_")
    if plain in by_lower:
        return by_lower[plain], unit
    for lower, one in by_lower.items():
        suffix = plain.removeprefix(f"{lower}_").removeprefix("in_")
        is_unit = _SUFFIXES.fullmatch(suffix) or units.unit_named(suffix, alone=True)
        if plain.startswith(f"{lower}_") and is_unit:
            return one, suffix
    return name, unit


def _columns(
    path: Path, headings: list[str], rows: list[Row], unknowns: tuple[str, ...]
) -> dict[str, _Column]:
    units, rows = _without_the_unit_row(rows, len(headings))
    rows = [row for row in rows if not _is_a_footer(row)]
    _check_rows(path, headings, rows)
    found: dict[str, _Column] = {}
    lines = [line for line, _ in rows]
    for at, texts in enumerate(columns_of(rows, len(headings))):
        name, unit = _name_and_unit(headings[at], (*unknowns, *TIMES))
        may_be_an_unknown = name and not unknowns and _are_mostly_numbers(texts)
        if not (name in (*TIMES, *unknowns) or may_be_an_unknown):
            continue
        if name in found:
            raise InputError(
                f"{path}: {found[name].heading!r} and {headings[at]!r} are both {name}"
            )
        found[name] = _Column(headings[at], unit or units[at], list(zip(lines, texts, strict=True)))
    return found


def _without_the_unit_row(rows: list[Row], width: int) -> tuple[list[str], list[Row]]:
    """A first row with no numbers gives each column's unit. Returns those, and the other rows."""
    if not rows or any(map(_begins_with_a_number, rows[0].cells)):
        return [""] * width, rows
    return [column[0].strip("()[]-") for column in columns_of(rows[:1], width)], rows[1:]


def _is_a_footer(row: Row) -> bool:
    return len(row.cells) == 1 and not cells.is_numeric(row.cells[0])


def _check_rows(path: Path, headings: list[str], rows: list[Row]) -> None:
    if not rows:
        raise InputError(f"{path}: no loads stand under the headings")
    for line, row in rows:
        if len(row) > len(headings) and cells.is_numeric(row[len(headings)]):
            raise InputError(
                f"{path}:{line}: {len(row)} cells under {len(headings)} headings. "
                "With decimal commas, separate the columns with semicolons"
            )


def _begins_with_a_number(text: str) -> bool:
    return bool(re.match(r"\W*\d", text))


def _are_mostly_numbers(texts: Sequence[str]) -> bool:
    return 2 * sum(map(_begins_with_a_number, texts)) > len(texts)


def _split_unit(cell: str) -> tuple[str, str]:
    parts = _WITH_UNIT.fullmatch(cell)
    is_exponent = parts and re.fullmatch(r"[eE][-+]?\d", parts[2])
    return (parts[1], parts[2].strip()) if parts and not is_exponent else (cell, "")


def _bad_cell(path: Path, column: _Column, at: int, why: str) -> InputError:
    line, cell = column.cells[at]
    return InputError(f"{path}:{line}: column {column.heading!r}: {cell[:40]!r} {why}")


def _numbers(path: Path, column: _Column, texts: list[str], mark: str) -> Array:
    try:
        values = cells.read_numbers(texts, mark).values
    except cells.Unclear as error:
        why = "could be a fraction or thousands; write it plainly"
        raise _bad_cell(path, column, error.row, why) from None
    if not (is_number := np.abs(values) < LARGEST).all():
        raise _bad_cell(path, column, int(is_number.argmin()), "is not a number")
    return values


def _seconds(path: Path, column: _Column, mark: str) -> Array:
    texts = []
    factors = []
    for at, (_, cell) in enumerate(column.cells):
        text, unit = _split_unit(cell)
        if clock := _CLOCK.fullmatch(text):
            hours, minutes, seconds = (float(one.replace(",", ".")) for one in clock.groups("0"))
            texts.append("1")
            factors.append(3600 * hours + 60 * minutes + seconds)
        elif known := units.unit_named(unit or column.unit or "s", alone=True):
            texts.append(text)
            factors.append(units.SECONDS[known])
        else:
            raise _bad_cell(path, column, at, "is not in a unit of time")
    return _numbers(path, column, texts, mark) * factors


def _amounts(path: Path, column: _Column, mark: str) -> Array:
    """Their unit becomes that of the unknown, so there must be only one."""
    texts, cell_units = zip(*(_split_unit(cell) for _, cell in column.cells), strict=True)
    values = _numbers(path, column, list(texts), mark)
    unit = column.unit
    for at, own in enumerate(cell_units):
        unit = unit or (own if values[at] else "")
        if values[at] and own and own.lower().rstrip("s.") != unit.lower().rstrip("s."):
            raise _bad_cell(path, column, at, f"is not in {unit}, as the others are")
    return values


def _check_spans(path: Path, spans: Array) -> None:
    for number, (start, end) in enumerate(spans.tolist(), start=1):
        if not 0 <= start < end:
            raise InputError(
                f"{path}: load {number} must start at 0 or later, and end after its start"
            )
    for first, second in pairwise(np.argsort(spans[:, 0]).tolist()):
        if spans[second, 0] < spans[first, 1]:
            raise InputError(f"{path}: the times of loads {first + 1} and {second + 1} overlap")
