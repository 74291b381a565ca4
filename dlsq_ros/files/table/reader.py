"""Takes a table through its steps, in chunks, so that only its numbers are ever held."""

import csv
import math
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.samples import Recording
from ...timing.rows import arrivals_of, in_order
from ..text import open_text
from . import cells, time_column, units
from .layout import Layout, Row, columns_of, find_layout, rows_of
from .moments import DAY_FIRST, MONTH_FIRST, Counts, Dates, Moments
from .time_column import TimeColumn, TimeOptions

MOST_BYTES = 256 << 20

_LINES_TO_SNIFF = 400
_CELLS_PER_CHUNK = 40_000
#: A column with more than this share of other things than numbers is not merely flawed.
_MOST_STRAYS = 0.2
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


@dataclass
class _Column:
    name: str
    chunks: list[Array] = field(default_factory=list)
    strays: int = 0
    #: The line and the text of the first.
    first_stray: tuple[int, str] = (0, "")

    def add(self, parsed: cells.Parsed, rows: list[Row], texts: list[str]) -> None:
        self.chunks.append(parsed.values)
        if parsed.strays and not self.strays:
            self.first_stray = rows[parsed.strays[0]][0], texts[parsed.strays[0]][:40]
        self.strays += len(parsed.strays)

    def joined(self) -> Array:
        self.chunks = [np.concatenate(self.chunks)]
        return self.chunks[0]


class _AtLine(InputError):
    """Its message begins with a line's number."""


def read_table(
    path: Path, options: TimeOptions = _NO_OPTIONS, progress: Callable[[float], None] | None = None
) -> Table:
    with open_text(path, MOST_BYTES) as stream:
        try:
            layout = find_layout(list(islice(stream, _LINES_TO_SNIFF)))
            body = _Body(layout, time_column.find_time(layout, options), options)
            size = stream.buffer.seek(0, 2)
            stream.seek(0)
            first_line = 1
            while lines := list(islice(stream, _CELLS_PER_CHUNK // len(layout.headings) + 1)):
                lines += _rest_of_quoted_cell(lines, stream)
                if first_line == 1 or not body.take_plain(lines):
                    body.take(_data_rows(lines, first_line, layout))
                first_line += len(lines)
                if progress:
                    progress(stream.buffer.tell() / size)
            return body.table()
        except csv.Error as error:
            raise InputError(f"{path}: not a readable table: {error}") from None
        except InputError as error:
            raise InputError(f"{path}:{'' if isinstance(error, _AtLine) else ' '}{error}") from None


def _rest_of_quoted_cell(lines: list[str], stream: Iterator[str]) -> list[str]:
    """A remark in quotes may run over several lines."""
    rest: list[str] = []
    quotes = "".join(lines).count('"')
    while quotes % 2 and len(rest) < _LINES_TO_SNIFF and (line := next(stream, "")):
        rest.append(line)
        quotes += line.count('"')
    return rest


def _data_rows(lines: list[str], first_line: int, layout: Layout) -> list[Row]:
    return [
        (line + first_line - 1, row)
        for line, row in rows_of(lines, layout.delimiter)
        if line + first_line - 1 >= layout.first_line
        and row not in layout.above
        and (row[0][:1] != "#" or _SPREADSHEET_ERROR.fullmatch(row[0]))
    ]


class _Body:
    def __init__(self, layout: Layout, time: TimeColumn | None, options: TimeOptions) -> None:
        self._layout, self._time, self._options = layout, time, options
        order = options.unit if options.unit in (DAY_FIRST, MONTH_FIRST) else ""
        self._moments: Moments = Dates(order) if time and time.holds_dates else Counts()
        self._times = _Column(layout.name(time.column) if time else "")
        self._columns = {at: _Column(layout.name(at)) for at in self._readings()}
        self._mark = ""
        self._notes: list[str] = []

    def take_plain(self, lines: list[str]) -> bool:
        """Many times quicker than `take`, for lines of nothing but numbers; else False."""
        layout, time, moments = self._layout, self._time, self._moments
        if self._mark or not isinstance(moments, Counts) or (time and time.partner is not None):
            return False
        # An epoch stamp has more digits than a double holds.
        long = time.column if time and moments.origin else None
        fields = [(str(at), "g" if at == long else "d") for at in range(len(layout.headings))]
        delimiter = layout.delimiter if layout.delimiter != " " else None
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")  # of lines that are all blank
                numbers = np.loadtxt(lines, fields, comments=None, delimiter=delimiter, ndmin=1)
        except (ValueError, UserWarning):
            return False
        if not all(np.isfinite(numbers[name]).all() for name, _ in fields):
            return False
        if time:
            self._times.chunks.append(moments.since_origin(numbers[str(time.column)]))
        for at, column in self._columns.items():
            column.chunks.append(numbers[str(at)].copy())
        return True

    def take(self, rows: list[Row]) -> None:
        if not rows:
            return
        layout, width = self._layout, len(self._layout.headings)
        for line, row in rows:
            if len(row) > width and cells.is_numeric(row[0]):
                raise _AtLine(
                    f"{line}: {len(row)} cells under {width} headings. "
                    "With decimal commas, separate the columns with semicolons"
                )
        columns = columns_of(rows, width)
        if self._mark in ("", "?"):
            self._mark = cells.decimal_mark(columns, layout.delimiter)
        column = self._times
        try:
            if self._time:
                self._take_times(self._time, rows, columns)
            for at, column in self._columns.items():
                column.add(cells.read_numbers(columns[at], self._mark), rows, columns[at])
        except cells.Unclear as error:
            raise _AtLine(f"{rows[error.row][0]}: column {column.name!r}: {error}") from None

    def table(self) -> Table:
        kept = [one for at, one in self._columns.items() if self._is_a_channel(at, one)]
        if not kept:
            raise InputError("no column of numbers stands beside the times")
        values = np.column_stack([one.chunks.pop() for one in kept])
        times, source, origin = self._seconds(len(values))
        if not (timed := np.isfinite(times)).all():
            times, values = times[timed], values[timed]
        if not len(times) or np.count_nonzero(np.diff(np.sort(times))) < (len(times) - 1) / 2:
            raise InputError(
                f"the times in {self._times.name!r} mostly repeat; do they have enough digits? "
                "Name another column with --time, or give --rate"
            )
        order, order_notes = in_order(times)
        start = float(times[order][0])
        times, values = times[order] - start, values[order]
        arrivals, gap_notes = arrivals_of(times)
        recording = Recording(tuple(one.name for one in kept), times, values, arrivals)
        notes = self._notes + order_notes + gap_notes
        return Table(recording, source, None if origin is None else origin + start, notes)

    def _readings(self) -> list[int]:
        """The columns that are neither a time, a count of rows, nor words."""
        layout, time = self._layout, self._time
        found = time_column.candidates(layout)
        times = [time, *(one for one in found if one.holds_dates)] if time else found
        taken = {column for one in times for column in (one.column, one.partner)}
        numeric = layout.numeric_columns()
        if numeric and time_column.is_count(layout, numeric[0]):
            taken.add(numeric[0])
        # Before the time, a column with hardly any number in it holds an instrument's settings.
        first = time.column if time else len(layout.headings)
        others = [at for at in range(len(layout.headings)) if at in numeric or at > first]
        return [at for at in others if at not in taken]

    def _take_times(self, time: TimeColumn, rows: list[Row], columns: list[list[str]]) -> None:
        texts = columns[time.column]
        if time.holds_dates and time.partner is not None:
            pairs = zip(texts, columns[time.partner], strict=True)
            texts = [" ".join(sorted(pair, key=lambda cell: ":" in cell)).strip() for pair in pairs]
        parsed = self._moments.read(texts, self._mark)
        if time.partner_unit and time.partner is not None:
            fractions = cells.read_numbers(columns[time.partner], self._mark).values
            parsed.values[:] += units.SECONDS[time.partner_unit] * fractions
        self._times.add(parsed, rows, texts)

    def _is_a_channel(self, at: int, column: _Column) -> bool:
        values = column.joined()
        numbers = int(np.isfinite(values).sum())
        if not numbers and (column.strays or not self._layout.headings[at]):
            line, text = column.first_stray
            if re.match(r"\W*\d", text):  # no remark begins like that
                self._notes.append(
                    f"line {line}: {text!r} is not a number, so column {column.name!r} is left out"
                )
            return False
        if column.strays > 10 * numbers and at not in self._layout.numeric_columns():
            return False
        self._mention_strays(column, numbers, "a number")
        return True

    def _mention_strays(self, column: _Column, good: int, wanted: str) -> None:
        if column.strays:
            line, text = column.first_stray
            complaint = f"column {column.name!r}: {text!r} is not {wanted}"
            if column.strays > _MOST_STRAYS * (good + column.strays):
                raise _AtLine(f"{line}: {complaint}")
            more = f", like {column.strays - 1} more" if column.strays > 1 else ""
            self._notes.append(f"line {line}: {complaint}, and is skipped{more}")

    def _seconds(self, count: int) -> tuple[Array, str, float | None]:
        """The times, their source in words, and the epoch time that they count from."""
        time, rate, moments = self._time, self._options.rate, self._moments
        if time is None:
            return np.arange(count) / (rate or 1.0), "the rate given", None
        values = self._times.joined()
        self._mention_strays(self._times, int(np.isfinite(values).sum()), "a time")
        both = (time.column,) if time.partner is None else (time.column, time.partner)
        source = " and ".join(self._describe(at) for at in both)
        if isinstance(moments, Dates):
            kind = "dates" if moments.has_dates else "clock times"
            return (
                moments.finish(values),
                f"{source}, as {kind}",
                (moments.origin if moments.has_dates else None),
            )
        if time.partner_unit:
            unit, guessed = "s", False
        else:
            unit, guessed = time_column.unit_of(
                self._layout, time.column, self._options.unit, moments.origin
            )
        source += f", in {unit}" + (f" and {time.partner_unit}" if time.partner_unit else "")
        if guessed:
            source += " (assumed; --time-unit says otherwise)"
        if guessed and (moments.origin or unit != "s"):
            self._notes.append(f"the time's unit is assumed to be {unit}; say it with --time-unit")
        elif guessed and time_column.could_be_serial_dates(self._layout, time.column):
            self._notes.append("if the times are a spreadsheet's dates, give --time-unit d")
        if time.is_assumed and self._layout.headings[time.column]:
            self._notes.append(
                f"{self._times.name!r} is assumed to be the time; if not, give --time or --rate"
            )
        origin = moments.origin * units.SECONDS[unit]
        return values * units.SECONDS[unit], source, origin if 1e9 <= origin < math.inf else None

    def _describe(self, at: int) -> str:
        heading = self._layout.headings[at]
        return f"column {at + 1} ({heading})" if heading else f"column {at + 1}"
