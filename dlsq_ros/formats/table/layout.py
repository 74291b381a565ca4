"""Step 1: from a table's first lines, its separator, its headings and where its data begin."""

import csv
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dlsq_ros.estimation.core.errors import InputError

from .cells import is_missing, is_numeric, is_spreadsheet_error
from .units import unit_named

# In order of precedence: in "0,5;1,5" it is the semicolon that separates.
DELIMITERS = (";", "\t", "|", ",", " ")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and not is_spreadsheet_error(self.cells[0])


@dataclass(frozen=True)
class Layout:
    delimiter: str
    first_line: int
    #: One for each column; empty where there is none.
    headings: list[str]
    units: list[str]
    #: Titles and headings, which joined files repeat.
    above: list[list[str]]
    #: The first rows of data, a list of cells for each column.
    sample: list[list[str]]

    def name(self, column: int) -> str:
        return self.headings[column] or f"column {column + 1}"

    def numeric_columns(self) -> list[int]:
        return [at for at, cells in enumerate(self.sample) if _mostly_numeric(cells)]


def rows_of(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, without their empty cells at the end."""
    # NFKC mends wide digits and odd spaces.
    plain = (
        line if line.isascii() else unicodedata.normalize("NFKC", line).lstrip("\ufeff")
        for line in lines
    )
    reader = csv.reader(plain, delimiter=delimiter, skipinitialspace=True)
    for fields in reader:
        row = list(map(str.strip, fields))
        while row and row[-1] in ("", "\x1a"):
            row.pop()
        if row:
            yield Row(reader.line_num, row)


def columns_of(rows: list[Row], width: int) -> list[list[str]]:
    return [[row[at] if at < len(row) else "" for _, row in rows] for at in range(width)]


def find_layout(lines: list[str]) -> Layout:
    delimiter = _delimiter(lines)
    rows = list(rows_of(lines, delimiter))
    numbered = [one for one in rows if any(map(is_numeric, one.cells)) and not one.is_comment]
    if not numbered:
        raise InputError("no data: expected rows of a time and then one or more numbers")
    start = _first_data_row([one.cells for one in rows], _numeric_columns(numbered))
    above = [one.cells for one in rows[:start]]
    data = [one for one in rows[start:] if one.cells not in above and not one.is_comment]
    headings, units = _headings(above, _usual_width(data))
    width = len(headings) or max(len(one.cells) for one in numbered if one.cells not in above)
    return Layout(
        delimiter=delimiter,
        first_line=rows[start].line,
        headings=_padded([heading.lstrip("#% ") or heading for heading in headings], width),
        units=_padded(units, width),
        above=above,
        sample=columns_of(data, width),
    )


def _numeric_columns(rows: list[Row]) -> list[int]:
    """Judged by the later half of the rows, which is past any instrument's settings."""
    body = rows[len(rows) // 2 :]
    columns = columns_of(body, max(len(one.cells) for one in body))
    return [at for at, cells in enumerate(columns) if _mostly_numeric(cells)] or [0]


def _usual_width(rows: list[Row]) -> int:
    return Counter(len(one.cells) for one in rows).most_common(1)[0][0] if rows else 1


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def _mostly_numeric(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_numeric, filled)) >= max(len(filled), 1) and 10 * len(filled) > len(cells)


def _delimiter(lines: list[str]) -> str:
    counts = {
        delimiter: sum(
            len(row) > 1 and any(map(is_numeric, row)) for _, row in rows_of(lines, delimiter)
        )
        for delimiter in DELIMITERS
    }
    lone = sum(is_numeric(line.strip()) for line in lines)
    most = max(counts.values())
    if most <= lone / 2:  # one column
        return ";"
    return next(delimiter for delimiter, count in counts.items() if count > most / 2)


def _first_data_row(rows: list[list[str]], numeric: list[int]) -> int:
    def cells(row: list[str]) -> list[str]:
        return [row[at] if at < len(row) else "" for at in numeric]

    def is_data(row: list[str]) -> bool:
        filled = [cell for cell in cells(row) if not is_missing(cell)]
        alone = len(row) == 1 and len(numeric) > 1
        return bool(filled) and is_numeric(filled[0]) and not alone and row[0][:1] != "#"

    def is_heading(row: list[str]) -> bool:
        return not any(is_missing(cell) or is_numeric(cell) for cell in cells(row))

    start = next((at for at, row in enumerate(rows) if is_data(row)), 0)
    # An instrument's settings may have numbers in the same columns, above the real headings.
    for at in range(start + 1, len(rows) // 2):
        are_settings = all(row[0] and not is_numeric(row[0]) for row in rows[start:at])
        has_data_below = not rows[at + 1][0] and is_data(rows[at + 1])
        if are_settings and is_heading(rows[at]) and has_data_below:
            return at + 1
    while start and _is_spoilt_data(rows[start - 1], rows[: start - 1]):
        start -= 1
    return start


def _is_spoilt_data(row: list[str], above: list[list[str]]) -> bool:
    """Whether a row that has no number for its time is data all the same."""
    if any(map(is_spreadsheet_error, row)):
        return any(map(is_numeric, row)) or all(map(is_spreadsheet_error, filter(None, row)))
    follows_headings = bool(above) and len(above[-1]) > 1
    return follows_headings and len(row) > 1 and all(map(is_numeric, row[1:]))


def _headings(above: list[list[str]], usual_width: int) -> tuple[list[str], list[str]]:
    """Titles come before the headings and are narrower. A row of units comes after."""
    wide = [row for row in above if len(row) >= usual_width]
    if not wide:  # too few headings are refused later, rather than guessed at
        return (above[-1] if above and len(above[-1]) > 1 else []), []
    if len(wide) > 1 and _is_units(wide[-1]):
        return wide[-2], wide[-1]
    return wide[-1], []


def _is_units(row: list[str]) -> bool:
    bracketed = all(cell in ("", "-") or cell[0] in "([" for cell in row)
    timed = any(unit_named(cell, alone=True) for cell in row)
    return bracketed or timed or row[0] in ("-", "Sequence")
