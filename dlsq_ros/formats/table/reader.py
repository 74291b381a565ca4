"""Parses a CSV file in chunks, so that its whole text is never in memory."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import Recording
from dlsq_ros.estimation.timing.rows import arrivals_of, in_order

from ..text import open_text
from . import time_column
from .body import AtLine, Body
from .layout import Layout, Row, find_layout, rows_of
from .time_column import TimeOptions

MOST_BYTES = 256 << 20

_LINES_TO_SNIFF = 400
_CELLS_PER_CHUNK = 40_000
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
_NO_OPTIONS = TimeOptions()


@dataclass(frozen=True)
class Table:
    #: Its times start at 0. A blank cell is NaN, and any other that has no number is infinite.
    recording: Recording
    #: Where the time was taken from and its unit, in words.
    time_source: str
    #: The epoch time of 0, if the times are absolute.
    origin: float | None
    notes: list[str]


def read_table(
    path: Path, options: TimeOptions = _NO_OPTIONS, progress: Callable[[float], None] | None = None
) -> Table:
    with open_text(path, MOST_BYTES) as stream:
        try:
            layout = find_layout(list(islice(stream, _LINES_TO_SNIFF)))
            body = Body(layout, time_column.find_time(layout, options), options)
            for first_line, lines in _chunks(stream, layout, progress):
                if first_line == 1 or not body.take_plain(lines):
                    body.take(_data_rows(lines, first_line, layout))
            return _finished(body)
        except csv.Error as error:
            raise InputError(f"{path}: not a readable table: {error}") from None
        except InputError as error:
            raise InputError(f"{path}:{'' if isinstance(error, AtLine) else ' '}{error}") from None


def _chunks(
    stream: TextIO, layout: Layout, progress: Callable[[float], None] | None
) -> Iterator[tuple[int, list[str]]]:
    """From the stream's start: the number of each chunk's first line, and its lines."""
    size = stream.buffer.seek(0, 2)
    first_line = 1
    stream.seek(0)
    while lines := list(islice(stream, _CELLS_PER_CHUNK // len(layout.headings) + 1)):
        lines += _rest_of_quoted_cell(lines, stream)
        yield first_line, lines
        first_line += len(lines)
        if progress:
            progress(stream.buffer.tell() / size)


def _finished(body: Body) -> Table:
    """With the rows in the order of their times, and those counted from the first."""
    names, values = body.channels()
    times, source, origin = body.seconds(len(values))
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
    return Table(
        recording=Recording(names, times, values, arrivals),
        time_source=source,
        origin=None if origin is None else origin + start,
        notes=body.notes + order_notes + gap_notes,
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
        if row.line >= layout.first_line
        and row.cells not in layout.above
        and (not row.is_comment or _SPREADSHEET_ERROR.fullmatch(row.cells[0]))
    ]
