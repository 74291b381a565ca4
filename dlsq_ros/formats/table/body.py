"""Step 4: gathers the rows' numbers by column, and decides which columns are channels."""

import math
import re
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError

from . import cells, time_column, units, zones
from .layout import Layout, Row, columns_of
from .moments import DAY_FIRST, MONTH_FIRST, Counts, Dates, Moments
from .time_column import UNIT_OPTION, TimeColumn, TimeOptions

#: A column with more than this share of non-numeric cells is not a column of numbers.
_MOST_STRAYS = 0.2
#: Epoch times are beyond this, in seconds.
_LEAST_EPOCH = 1e9


class Seconds(NamedTuple):
    times: Array
    #: Where they were taken from, and their unit, in words.
    source: str
    #: The epoch time that they count from, if they are absolute.
    origin: float | None
    zones: frozenset[str] = frozenset()
    #: The time that they count from, as it is written.
    zero: float = 0.0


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
            self.first_stray = rows[parsed.strays[0]].line, texts[parsed.strays[0]][:40]
        self.strays += len(parsed.strays)

    def joined(self) -> Array:
        self.chunks = [np.concatenate(self.chunks)]
        return self.chunks[0]


class AtLine(InputError):
    """Its message begins with a line's number."""


class Body:
    def __init__(self, layout: Layout, time: TimeColumn | None, options: TimeOptions) -> None:
        self._layout = layout
        self._time = time
        self._options = options
        self._moments: Moments = Counts()
        self._short_clock = ""
        if time and time.holds_dates:
            order = options.unit if options.unit in (DAY_FIRST, MONTH_FIRST) else ""
            self._short_clock = time_column.unit_of_short_clock(layout, time.column, options.unit)
            self._moments = Dates(order, is_in_minutes=self._short_clock == "min")
        self._times = _Column(layout.name(time.column) if time else "")
        self._columns = {at: _Column(layout.name(at)) for at in self._readings()}
        self._mark = ""
        self.notes: list[str] = []
        self.assumptions: list[str] = []

    def take_plain(self, lines: list[str]) -> bool:
        """Many times quicker than `take`, for lines of nothing but numbers; else False."""
        layout = self._layout
        time = self._time
        moments = self._moments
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
        layout = self._layout
        width = len(self._layout.headings)
        for line, row in rows:
            if len(row) > width and cells.is_numeric(row[0]):
                raise AtLine(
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
            raise AtLine(f"{rows[error.row].line}: column {column.name!r}: {error}") from None

    @property
    def time_name(self) -> str:
        return self._times.name

    def channels(self) -> tuple[tuple[str, ...], tuple[int, ...], Array]:
        """Their names, their columns' numbers from 1, and their values (rows, channels)."""
        kept = {at + 1: one for at, one in self._columns.items() if self._is_a_channel(at, one)}
        if not kept:
            raise InputError("no column of numbers stands beside the times")
        values = np.column_stack([one.chunks.pop() for one in kept.values()])
        return tuple(one.name for one in kept.values()), tuple(kept), values

    def seconds(self, rows: int) -> Seconds:
        time = self._time
        moments = self._moments
        if time is None:
            return Seconds(np.arange(rows) / (self._options.rate or 1.0), "the rate given", None)
        values = self._times.joined()
        self._mention_strays(self._times, int(np.isfinite(values).sum()), "a time")
        both = (time.column,) if time.partner is None else (time.column, time.partner)
        source = " and ".join(self._describe(at) for at in both)
        if not isinstance(moments, Dates):
            return self._counted_seconds(time, values, source)
        if doubt := zones.doubt_about(moments.zones):
            raise InputError(doubt)
        times = moments.finish(values)
        if moments.has_dates:
            named = frozenset(moments.zones)
            return Seconds(times, f"{source}, as dates", moments.origin, named, moments.origin)
        if moments.short_clock and not self._short_clock:
            self.assumptions.append(
                f"{moments.short_clock!r} is assumed to be hours and minutes. Head the column "
                "'time (hh:mm)' or 'time (mm:ss)' to say which"
            )
        return Seconds(times, f"{source}, as clock times", None, zero=moments.origin)

    def _readings(self) -> list[int]:
        """The columns that are neither a time, a count of rows, nor words."""
        layout = self._layout
        time = self._time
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
                self.notes.append(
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
                raise AtLine(f"{line}: {complaint}")
            more = f", like {column.strays - 1} more" if column.strays > 1 else ""
            self.notes.append(f"line {line}: {complaint}, and is skipped{more}")

    def _counted_seconds(self, time: TimeColumn, values: Array, source: str) -> Seconds:
        if time.partner_unit:
            unit = "s"
            source = f"{source}, in s and {time.partner_unit}"
        else:
            given = self._options.unit
            origin = self._moments.origin
            unit, is_guessed = time_column.unit_of(self._layout, time.column, given, origin)
            source += f", in {unit}"
            if is_guessed:
                source += " (assumed; --time-unit says otherwise)"
                self._mention_the_guess(time, unit)
        if time.is_assumed and self._layout.headings[time.column]:
            self.assumptions.append(
                f"{self._times.name!r} is assumed to be the time; if not, give --time or --rate"
            )
        origin = self._moments.origin * units.SECONDS[unit]
        if not _LEAST_EPOCH <= origin < math.inf:
            return Seconds(values * units.SECONDS[unit], source, None, zero=origin)
        return Seconds(values * units.SECONDS[unit], source, origin, frozenset({zones.UTC}), origin)

    def _mention_the_guess(self, time: TimeColumn, unit: str) -> None:
        words = (
            f"the time {self._times.name!r} has no known unit, so {units.NAMES[unit]} are assumed. "
            f"Say it in the heading, like 'time (ms)', or with {UNIT_OPTION}"
        )
        if unit == "s" and time_column.could_be_serial_dates(self._layout, time.column):
            words += ". If the times are a spreadsheet's dates, give --time-unit d"
        self.assumptions.append(words)

    def _describe(self, at: int) -> str:
        heading = self._layout.headings[at]
        return f"column {at + 1} ({heading})" if heading else f"column {at + 1}"
