"""Reads a CSV of time and channels, as people and spreadsheets save it."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.signals import Recording
from . import cells
from .text import read_text

MOST_BYTES = 256 << 20

# In order of precedence: in "0,5;1,5" it is the semicolon that separates.
_DELIMITERS = (";", "\t", "|", ",", " ")
_ROWS_TO_SNIFF = 200
_TIME_HEADING = re.compile(r"^t(\b|_)|time|date|stamp|sec", re.IGNORECASE)

_Row = tuple[int, list[str]]


def read_table(path: Path) -> Recording:
    """Time first, then a channel a column. The result is sorted by time and starts at 0."""
    text = unicodedata.normalize("NFKC", read_text(path, MOST_BYTES))  # wide digits, odd spaces
    try:
        delimiter = _delimiter(path, text)
        headings, rows = _split_off_headings(path, list(_rows(text, delimiter)))
    except csv.Error as error:
        raise InputError(f"{path}: not a readable table: {error}") from None
    columns = [[row[at] if at < len(row) else "" for _, row in rows] for at in range(len(headings))]
    mark = cells.decimal_mark(columns, delimiter)
    names, parsed = [], []
    for at, (heading, column) in enumerate(zip(headings, columns, strict=True)):
        try:
            if at == 0:
                times = cells.read_seconds(column, mark, heading)
            elif not cells.are_remarks(column):
                parsed.append(cells.read_numbers(column, mark))
                names.append(heading)
        except cells.BadCell as error:
            raise InputError(f"{path}:{rows[error.row][0]}: column {heading!r}: {error}") from None
    if not parsed:
        raise InputError(f"{path}: no column of numbers follows the times")
    order = _time_order(path, headings[0], times)
    return Recording(tuple(names), times[order], np.column_stack(parsed)[order])


def _time_order(path: Path, heading: str, times: Array) -> Array:
    """The rows that have a time, earliest first."""
    timed = times[np.isfinite(times)]
    turns = min(np.count_nonzero(np.diff(timed) > 0), np.count_nonzero(np.diff(timed) < 0))
    if len(np.unique(timed)) < (len(timed) + 1) / 2:
        cause = "mostly repeat; do they have enough digits?"
    elif turns > len(timed) / 10 and not _TIME_HEADING.search(heading):
        cause = "go up and down"
    else:
        return np.argsort(times, kind="stable")[: len(timed)]
    raise InputError(f"{path}: the first column must be the time, but those in {heading!r} {cause}")


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    """The rows that hold anything, without their empty cells at the end, and their line numbers."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for fields in reader:
        row = [field.strip() for field in fields]
        while row and not row[-1]:
            row.pop()
        if row:
            yield reader.line_num, row


def _is_data(row: list[str]) -> bool:
    first = next(cell for cell in row if cell)
    return len(row) > 1 and cells.starts_like_a_number(first)


def _delimiter(path: Path, text: str) -> str:
    counts = {
        delimiter: sum(_is_data(row) for _, row in islice(_rows(text, delimiter), _ROWS_TO_SNIFF))
        for delimiter in _DELIMITERS
    }
    if not (most := max(counts.values())):
        raise InputError(f"{path}: no data: expected rows of a time and then one or more numbers")
    return next(delimiter for delimiter, count in counts.items() if count > most / 2)


def _split_off_headings(path: Path, rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    start = next(at for at, (_, row) in enumerate(rows) if _is_data(row))
    while start > 1 and _has_readings(rows[start - 1][1]) and len(rows[start - 2][1]) > 1:
        start -= 1  # a row with a bad time, below the headings
    above = [row for _, row in rows[:start]]
    data = [(line, row) for line, row in rows[start:] if not row[0].startswith("#")]
    data = [(line, row) for line, row in data if row not in above]  # joined files repeat headings
    usual = Counter(len(row) for _, row in data).most_common(1)[0][0]
    # Titles come before the headings and are narrower; a row of units comes after, in brackets.
    wide = [row for row in above if len(row) >= max(usual, 2)]
    names = next((row for row in reversed(wide) if not _is_units(row)), [])
    if wide and wide[-1] is not names and names:
        names = [f"{names[0]} {wide[-1][0]}", *names[1:]]
    if not wide and above and len(above[-1]) > 1:
        names = above[-1]  # too few headings: refuse below, rather than guess at the columns
    width = len(names) or max(len(row) for _, row in data)
    for line, row in data:
        if len(row) > width:
            raise InputError(
                f"{path}:{line}: {len(row)} cells under {width} headings. "
                "With decimal commas, separate the columns with semicolons"
            )
    names = [name.lstrip("#% ") for name in names] or [""] * width
    headings = [name or f"column {at + 1}" for at, name in enumerate(names)]
    # A table that does not start in the sheet's first column has empty ones before it.
    first = min(next(at for at, cell in enumerate(row) if cell) for _, row in data)
    if width - first < 2:
        raise InputError(f"{path}: expected a column of times and at least one of readings")
    return headings[first:], [(line, row[first:]) for line, row in data]


def _has_readings(row: list[str]) -> bool:
    return len(row) > 1 and all(map(cells.starts_like_a_number, row[1:]))


def _is_units(row: list[str]) -> bool:
    bracketed = all(cell in ("", "-") or cell[0] in "([" for cell in row)
    return bracketed or row[0] in ("-", "s", "sec", *cells.UNIT_SECONDS)
