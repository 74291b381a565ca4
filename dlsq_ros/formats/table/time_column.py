"""Step 2: which column is the time, and in what unit."""

import re
from dataclasses import dataclass

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.text import listed

from . import units
from .cells import decimal_mark, is_date_or_clock, is_missing
from .layout import Layout
from .moments import DAY_FIRST, MONTH_FIRST, Counts, Dates

_TIME_HEADING = re.compile(r"^t(\b|_)|time|date|stamp|epoch|elapsed|clock|zeit|x_value", re.I)
_COUNT_HEADING = re.compile(
    r"(sample|row|line|record|frame|point|scan)?[\s_.]*(s|n|i|k|no|nr|num|number|#|id|idx|index|"
    r"count|counter|seq|sequence)?\.?|unnamed: ?\d+",
    re.IGNORECASE,
)
_COMPACT = re.compile(
    r"(19[7-9]|20\d)\d(0[1-9]|1[0-2])[0-3]\d(?P<clock>[0-2]\d([0-5]\d){2}(\.\d+)?)?"
)
UNIT_OPTION = "--time-unit (in a scenario, `time_unit`)"
_HINT = "Name the column with --time, or give the samples a second with --rate"


@dataclass(frozen=True)
class TimeOptions:
    """What the user says of a table's time. `column` is a heading, or a number from 1."""

    column: str = ""
    unit: str = ""
    rate: float | None = None

    def __post_init__(self) -> None:
        if self.rate and (self.column or self.unit):
            raise InputError("give a rate, or the time's column and unit, but not both")
        if self.unit not in ("", DAY_FIRST, MONTH_FIRST) and not units.unit_named(self.unit, True):
            known = ", ".join([*units.SECONDS, DAY_FIRST, MONTH_FIRST])
            raise InputError(f"unknown unit of time {self.unit!r}; known: {known}")


@dataclass(frozen=True)
class TimeColumn:
    column: int
    #: The clock beside a date, or the fraction beside whole seconds, and the fraction's unit.
    partner: int | None = None
    partner_unit: str = ""
    holds_dates: bool = False
    #: Whether only its place suggests that it is the time.
    is_assumed: bool = False


def find_time(layout: Layout, options: TimeOptions) -> TimeColumn | None:
    """None if the user gave a rate."""
    if options.rate:
        return None
    if options.column:
        return _with_partner(layout, _named_column(layout, options.column))
    found = candidates(layout)
    if len(found) > 1 and found[0].column != layout.numeric_columns()[0]:
        names = listed(repr(layout.name(one.column)) for one in found)
        raise InputError(f"any of {names} could be the time. Name it with --time")
    if found:
        return _exact_twin(layout, found[0]) or found[0]
    numeric = layout.numeric_columns()
    if len(numeric) > 1 and _can_be_assumed(layout, numeric[0]):
        return _with_partner(layout, numeric[0], is_assumed=True)
    if len(numeric) == 1 and len(layout.headings) > 1 and not any(layout.sample[numeric[0] - 1]):
        raise InputError(f"no column of numbers stands beside {layout.name(numeric[0])!r}. {_HINT}")
    raise InputError(f"there is no time: no column is headed as one or rises like one. {_HINT}")


def _can_be_assumed(layout: Layout, column: int) -> bool:
    """Of the first column of numbers. An empty column before it may be a time that is missing."""
    nothing_is_missing = not any(layout.headings[:column]) or any(layout.sample[column - 1])
    is_like_a_time = _is_steady(layout, column) or _is_headed_as_time(layout, column)
    return nothing_is_missing and is_like_a_time and not is_count(layout, column)


def _exact_twin(layout: Layout, time: TimeColumn) -> TimeColumn | None:
    """Beside a date, a column of epoch seconds that tells the same time with more digits."""
    if not time.holds_dates or time.partner is not None:
        return None
    dates = _values(layout, time.column)
    for column in layout.numeric_columns():
        first = next(filter(None, layout.sample[column]), "")
        if re.fullmatch(r"[1-3]\d{9}[.,]\d+", first) and not (dates % 1).any():
            seconds = _values(layout, column)
            if len(seconds) == len(dates) and np.ptp(seconds - dates) <= 1:
                return TimeColumn(column)
    return None


def candidates(layout: Layout) -> list[TimeColumn]:
    """The columns that are headed as a time and rise like one, or that hold dates."""
    found: list[TimeColumn] = []
    for column in layout.numeric_columns():
        if found and column == found[-1].partner:
            continue
        one = _with_partner(layout, column)
        if one.holds_dates or (_is_headed_as_time(layout, column) and _is_steady(layout, column)):
            found.append(one)
    return found


def is_count(layout: Layout, column: int) -> bool:
    """Whether it only numbers the rows."""
    heading = layout.headings[column]
    if not any(layout.headings) or heading.lower() == "s":
        return False
    counted = _COUNT_HEADING.fullmatch(heading) or layout.units[column] == "Sequence"
    steps = np.diff(_values(layout, column))
    return bool(counted and len(steps) and np.median(steps) == 1 and not (steps % 1).any())


def unit_of(layout: Layout, column: int, given: str, origin: float) -> tuple[str, bool]:
    """The unit of a column of numbers that begins at `origin`, and whether that is a guess."""
    if given in (DAY_FIRST, MONTH_FIRST):
        raise InputError(f"{given} is an order of dates, and {layout.name(column)!r} holds numbers")
    heading = layout.headings[column]
    below = layout.units[column]
    if named := units.unit_named(given, True) or units.unit_named(below, True):
        return named, False
    unknown = units.unknown_unit(heading, below)
    if not unknown and (named := units.unit_named(heading)):
        return named, False
    # Counted from 1970, a date from 2001 to 2103 is 1 to 4.2 times these, in the unit beside them.
    for least, unit in ((1e18, "ns"), (1e15, "us"), (1e12, "ms"), (1e9, "s")):
        is_a_date = least <= origin <= 4.2 * least
        if is_a_date or (origin >= least and not unknown):
            return unit, bool(unknown) or not is_a_date
    if unknown:
        raise InputError(
            f"the unit {unknown!r} of the time {layout.name(column)!r} is not known. Write it as "
            f"one of {', '.join(units.SECONDS)}, or give that with {UNIT_OPTION}"
        )
    is_date = "date" in heading.lower() and could_be_serial_dates(layout, column)
    return "d" if is_date else "s", True


def unit_of_short_clock(layout: Layout, column: int, given: str) -> str:
    """Whether a time like 12:30 begins with "h" or with "min"; empty if nothing says."""
    said = f"{layout.headings[column]} {layout.units[column]}".lower()
    if given == "h" or re.search(r"\bh+:m", said):
        return "h"
    return "min" if given in ("min", "s") or re.search(r"\bm(m|in)?:s", said) else ""


def could_be_serial_dates(layout: Layout, column: int) -> bool:
    """Spreadsheets count days from 1900."""
    return any(25_000 < first < 80_000 for first in _values(layout, column)[:1])


def _named_column(layout: Layout, wanted: str) -> int:
    lowered = [heading.lower() for heading in layout.headings]
    for headings, name in ((layout.headings, wanted), (lowered, wanted.lstrip("#% ").lower())):
        if name in headings:
            return headings.index(name)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(lowered):
        return int(wanted) - 1
    names = ", ".join(repr(layout.name(at)) for at in range(min(len(lowered), 20)))
    raise InputError(f"no column {wanted!r} to take as the time; there are {names}")


def _is_headed_as_time(layout: Layout, column: int) -> bool:
    heading = layout.headings[column]
    if _TIME_HEADING.search(heading) or units.unit_named(layout.units[column], alone=True):
        return True
    # Alone, "d", "h" and "min" are more often a distance, a height and a minimum.
    only_a_unit = units.unit_named(re.split(r"[._]", heading)[-1], alone=True)
    return bool(only_a_unit) and (column == 0 or heading.lower() not in ("d", "h", "min", "s"))


def _holds_dates(layout: Layout, column: int) -> bool:
    cells = [cell for cell in layout.sample[column] if not is_missing(cell)]
    is_date = "date" in layout.headings[column].lower()
    compact = [one for one in map(_COMPACT.fullmatch, cells) if one and (one["clock"] or is_date)]
    return 2 * sum(map(is_date_or_clock, cells)) > len(cells) or len(compact) > 0.9 * len(cells)


def _values(layout: Layout, column: int) -> Array:
    reader = Dates("") if _holds_dates(layout, column) else Counts()
    mark = decimal_mark(layout.sample, layout.delimiter)
    values = reader.read(layout.sample[column], "." if mark == "?" else mark).values
    return values[np.isfinite(values)]


def _is_steady(layout: Layout, column: int) -> bool:
    steps = np.diff(_values(layout, column))
    return bool(min(np.sum(steps > 0), np.sum(steps < 0)) <= len(steps) / 10)


def _with_partner(layout: Layout, column: int, is_assumed: bool = False) -> TimeColumn:
    """A time may take two columns: a date and a clock, or seconds and their fraction."""
    if _holds_dates(layout, column):
        return TimeColumn(column, _other_half_of_a_date(layout, column), holds_dates=True)
    if unit := _unit_of_a_fraction_after(layout, column):
        return TimeColumn(column, column + 1, unit)
    return TimeColumn(column, is_assumed=is_assumed)


def _other_half_of_a_date(layout: Layout, column: int) -> int | None:
    def has_clock(at: int) -> bool:
        return any(":" in cell for cell in layout.sample[at])

    for other in (column + 1, column - 1):
        is_dated = other in layout.numeric_columns() and _holds_dates(layout, other)
        if is_dated and has_clock(other) != has_clock(column):
            return other
    return None


def _unit_of_a_fraction_after(layout: Layout, column: int) -> str:
    """Empty unless this column holds whole seconds, and the next their fraction."""
    after = column + 1
    if after not in layout.numeric_columns():
        return ""
    if not all(map(str.isdigit, layout.sample[column] + layout.sample[after])):
        return ""
    fraction = np.array(layout.sample[after], dtype=float)
    if not layout.headings[after]:  # as `ros2 topic echo --csv` writes them
        repeats = np.diff(_values(layout, column)) == 0
        rises_within = repeats.any() and (np.diff(fraction)[repeats] > 0).mean() > 0.9
        return "ns" if rises_within and 1e6 <= fraction.max() < 1e9 else ""
    unit = units.unit_named(layout.headings[after])
    is_named = units.unit_named(layout.headings[column]) == "s" and unit in ("ns", "us", "ms")
    return unit if is_named and fraction.max() * units.SECONDS[unit] < 1 else ""
