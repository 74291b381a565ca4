"""Step 3: the cells of a time column to seconds, a chunk at a time."""

import math
import re
from datetime import datetime, timezone
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError

from . import zones
from .cells import Parsed, is_missing, plain_numbers, read_numbers

DAY_FIRST = "dmy"
MONTH_FIRST = "mdy"

_DAY = 86400.0
_SECONDS = re.compile(r"(?<=\d:\d\d):([0-6]\d(?:[.,:]\d+)?)")
_ELAPSED = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
_TWO_WAYS = re.compile(r"(?<![\d:./-])(\d\d?)([-/.])(\d\d?)\2\d{2,4}")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T_]?(\d\d)(\d\d)(\d\d(?:\.\d+)?))?")
#: Past this, a double no longer holds a stamp's last digits.
_EXACT = 1e7


class Moments(Protocol):
    """Its values count from `origin`, so that epoch stamps keep their digits."""

    origin: float

    def read(self, cells: list[str], mark: str) -> Parsed: ...

    def finish(self, values: Array) -> Array:
        """Mend what only the whole column can tell."""


class Counts:
    """Plain numbers, in whatever unit."""

    def __init__(self) -> None:
        self.origin = 0.0
        self._exact_origin: Decimal | None = None

    def read(self, cells: list[str], mark: str) -> Parsed:
        parsed = read_numbers(cells, mark)
        known = np.flatnonzero(np.isfinite(parsed.values))
        if not len(known) or (self._exact_origin is None and abs(parsed.values[known[0]]) < _EXACT):
            self._exact_origin = Decimal(0) if len(known) else self._exact_origin
        if not len(known) or self._exact_origin == 0:
            return parsed
        quick = not (mark or parsed.strays) and len(known) == len(cells)
        exact = list(map(Decimal, cells if quick else plain_numbers(cells, mark)[0]))
        if self._exact_origin is None:
            self._exact_origin = exact[known[0]]
            self.origin = float(exact[known[0]])
        return Parsed(np.array([float(one - self._exact_origin) for one in exact]), parsed.strays)

    def since_origin(self, values: Array) -> Array:
        return (values - values.dtype.type(str(self._exact_origin or 0))).astype(float)

    def finish(self, values: Array) -> Array:
        return values


class Dates:
    """Dates and clock times. `order` is DAY_FIRST, MONTH_FIRST, or empty to find out.

    With `is_in_minutes`, a time like 12:30 is minutes and seconds, and not hours and minutes.
    """

    def __init__(self, order: str, is_in_minutes: bool = False) -> None:
        self._is_in_minutes = is_in_minutes
        self.origin = math.nan
        self._orders = [order] if order else [DAY_FIRST, MONTH_FIRST]
        #: What must be added to each value if the month comes first after all.
        self._shifts: list[Array] = []
        self._example = ""
        self.has_dates = False
        self.zones: set[str] = set()
        #: The first time that was read as hours and minutes, and could be minutes and seconds.
        self.short_clock = ""

    def read(self, cells: list[str], mark: str) -> Parsed:
        values = np.full(len(cells), math.nan)
        shifts = np.zeros(len(cells))
        strays = []
        for row, cell in enumerate(cells):
            if is_missing(cell):
                continue
            try:
                minute, seconds, shifts[row] = self._split(cell)
            except (ValueError, OverflowError):
                strays.append(row)
                continue
            if math.isnan(self.origin):
                self.origin = minute
            values[row] = minute - self.origin + seconds
        self._shifts.append(shifts)
        return Parsed(values, strays)

    def finish(self, values: Array) -> Array:
        if not self.has_dates:  # a clock starts again at midnight
            known = np.flatnonzero(np.isfinite(values))
            steps = np.diff(values[known], prepend=values[known[:1]])
            values[known] += _DAY * np.cumsum(np.round(-steps / _DAY) * (abs(steps) > 0.8 * _DAY))
            return values
        if self._orders == [MONTH_FIRST]:
            return values + np.concatenate(self._shifts)
        other = values + np.concatenate(self._shifts)
        if len(self._orders) == 1 or np.nanmax(other - values) == np.nanmin(other - values):
            return values
        # Within a log of hours, the wrong order shows as a month with no sample.
        for times in (values, other):
            steps = np.abs(np.diff(times[np.isfinite(times)]))
            if steps.max() < _DAY / 2 or (steps.max() < 3 * _DAY and np.median(steps) < _DAY / 2):
                return times
        raise InputError(
            f"{self._example!r} could have the day or the month first. Say which with "
            f"--time-unit {DAY_FIRST} or {MONTH_FIRST}, or write ISO dates like 2024-01-31"
        )

    def _split(self, cell: str) -> tuple[float, float, float]:
        """The start of the cell's minute, its seconds, and its shift if the month is first."""
        if elapsed := _ELAPSED.fullmatch(cell):
            first = int(elapsed[2])
            second = float(elapsed[3].replace(",", "."))
            is_short = elapsed[1] is None and elapsed[3].isdigit()  # 12:30.5 has seconds
            if is_short and not self._is_in_minutes:
                self.short_clock = self.short_clock or cell
                return 3600.0 * first + 60 * second, 0.0, 0.0
            return 3600.0 * int(elapsed[1] or 0) + 60 * first, second, 0.0
        if compact := _COMPACT.fullmatch(cell):
            cell = "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))
        seconds = 0.0
        if found := _SECONDS.search(cell):
            seconds = float(found[1].replace(",", ".").replace(":", "."))
            cell = f"{cell[: found.start()]}:00{cell[found.end() :]}"
        day_first, month_first, allowed, dated, zone = _minute(cell)
        self.zones.add(zone)
        self.has_dates |= dated
        if len(allowed) == 2:
            self._example = self._example or cell
        elif allowed:
            if allowed[0] not in self._orders:
                raise ValueError(cell)
            self._orders = [allowed[0]]
        return day_first, seconds, month_first - day_first


class _Minute(NamedTuple):
    #: Its epoch time, read in each order.
    day_first: float
    month_first: float
    #: The orders that it allows; none if its form leaves no doubt.
    allowed: tuple[str, ...]
    has_a_date: bool
    zone: str


@lru_cache(maxsize=4096)
def _minute(text: str) -> _Minute:
    """dateutil is slow, so it is asked only once a minute."""
    from dateutil import parser

    # dateutil would give UTC+02:00 the reversed sign of POSIX.
    text = re.sub(r"\b(?:UTC|GMT) ?(?=[+-]\d)", "", text)
    zone = zones.UNSTATED

    def offset_of(name: str | None, offset: int | None) -> int | None:
        nonlocal zone
        if offset is not None:
            zone = name if name == "GMT" else zones.UTC
            return offset
        zone = name or zones.UNSTATED
        return zones.offset_of(name) if name else None

    def seconds(day_first: bool) -> float:
        start = datetime(1970, 1, 1)
        moment = parser.parse(text, default=start, dayfirst=day_first, tzinfos=offset_of)
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()

    if not re.search(r"\d:\d\d|\d\W+\w+\W+\d", text):
        raise ValueError(text)  # dateutil would take a lone number, or a month's name
    if not (date := _TWO_WAYS.search(text)):
        moment = seconds(False)
        return _Minute(moment, moment, (), moment >= 2 * _DAY or moment < -_DAY, zone)
    allowed: tuple[str, ...] = (DAY_FIRST, MONTH_FIRST)
    if int(date[1]) > 12 or (date[2] == "." and int(date[3]) <= 12):
        allowed = (DAY_FIRST,)
    elif int(date[3]) > 12:
        allowed = (MONTH_FIRST,)
    return _Minute(seconds(True), seconds(False), allowed, True, zone)
