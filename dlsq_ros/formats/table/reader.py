"""Parses a CSV file in chunks, so that few of its cells are in memory at once."""

import csv
import hashlib
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import Recording
from dlsq_ros.estimation.timing.rows import arrivals_of, in_order

from ..text import read_text
from . import time_column
from .body import AtLine, Body
from .layout import Layout, Row, find_layout, rows_of
from .table import Table
from .time_column import TimeOptions

MOST_BYTES = 256 << 20

_LINES_TO_SNIFF = 400
_CELLS_PER_CHUNK = 40_000
_LETTERS_PER_BLOCK = 1 << 16
_WITH_A_UNIT = re.compile(
    r'(?:^|[,;\t|])[ "]*([-+]?\d+(?:[.,]\d+)? ?[^\W\d_]{1,3})[ "]*(?:[,;\t|]|$)'
)
_NO_OPTIONS = TimeOptions()

#: The last table read, by its path, its text's digest and its options. Agents often share a file.
_last_read: dict[tuple[Path, bytes, TimeOptions], Table] = {}


def read_table(
    path: Path, options: TimeOptions = _NO_OPTIONS, progress: Callable[[float], None] | None = None
) -> Table:
    text = read_text(path, MOST_BYTES)
    key = path, hashlib.blake2b(text.encode(errors="replace")).digest(), options
    if key not in _last_read:
        _last_read.clear()
        try:
            _last_read[key] = _parsed(path, text, options, progress)
        except csv.Error as error:
            raise InputError(f"{path}: not a readable table: {error}") from None
        except InputError as error:
            cause = (
                str(error) if isinstance(error, AtLine) else f" {_units_in_cells(text) or error}"
            )
            raise InputError(f"{path}:{cause}") from None
    return _last_read[key]


def _parsed(
    path: Path, text: str, options: TimeOptions, progress: Callable[[float], None] | None
) -> Table:
    layout = find_layout(list(islice(_lines(text), _LINES_TO_SNIFF)))
    body = Body(layout, time_column.find_time(layout, options), options)
    line_count = text.count("\n") + 1
    for first_line, lines in _chunks(_lines(text), layout):
        if first_line == 1 or not body.take_plain(lines):
            body.take(_data_rows(lines, first_line, layout))
        if progress:
            progress(first_line / line_count)
    return _finished(path, body)


def _units_in_cells(text: str) -> str:
    """Why a table cannot be read, if most of its lines have a number with a unit; else empty."""
    lines = list(islice(_lines(text), _LINES_TO_SNIFF))
    found = [match[1] for match in map(_WITH_A_UNIT.search, lines) if match]
    if 2 * len(found) <= len(lines):
        return ""
    return f"cells like {found[0]!r} hold a unit. Move it to the heading, like 'time (s)'"


def _lines(text: str) -> Iterator[str]:
    """A stream of the whole text would take four bytes a letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _LETTERS_PER_BLOCK) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _chunks(stream: Iterator[str], layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """The number of each chunk's first line, and its lines. The first has the headings."""
    first_line = 1
    size = _LINES_TO_SNIFF
    while lines := list(islice(stream, size)):
        lines += _rest_of_quoted_cell(lines, stream)
        yield first_line, lines
        first_line += len(lines)
        size = _CELLS_PER_CHUNK // len(layout.headings) + 1


def _finished(path: Path, body: Body) -> Table:
    """With the rows in the order of their times, and those counted from the first."""
    names, numbers, values = body.channels()
    seconds = body.seconds(len(values))
    times = seconds.times
    if not (timed := np.isfinite(times)).all():
        times = times[timed]
        values = values[timed]
    if not len(times) or np.count_nonzero(np.diff(np.sort(times))) < (len(times) - 1) / 2:
        raise InputError(
            f"the times in {body.time_name!r} mostly repeat; do they have enough digits? "
            "Name another column with --time, or give --rate"
        )
    order, order_notes = in_order(times)
    start = float(times[order][0])
    times = times[order] - start
    values = values[order]
    arrivals, gap_notes = arrivals_of(times)
    for shared in (times, values, arrivals):
        shared.flags.writeable = False
    return Table(
        path=path,
        recording=Recording(names, times, values, arrivals),
        numbers=numbers,
        time_source=seconds.source,
        start=start + seconds.zero,
        origin=None if seconds.origin is None else seconds.origin + start,
        zones=seconds.zones,
        notes=body.notes + order_notes + gap_notes,
        assumptions=body.assumptions,
    )


def _rest_of_quoted_cell(lines: list[str], stream: Iterator[str]) -> list[str]:
    """A remark in quotes may run over several lines."""
    rest: list[str] = []
    quotes = "".join(lines).count('"')
    while quotes % 2 and len(rest) < _LINES_TO_SNIFF and (line := next(stream, "")):
        rest.append(line)
        quotes += line.count('"')
    return rest


def _data_rows(lines: list[str], first_line: int, layout: Layout) -> list[Row]:
    """Without titles and headings, which joined files repeat, and without comments."""
    rows = (Row(one.line + first_line - 1, one.cells) for one in rows_of(lines, layout.delimiter))
    return [
        row
        for row in rows
        if row.line >= layout.first_line and row.cells not in layout.above and not row.is_comment
    ]
