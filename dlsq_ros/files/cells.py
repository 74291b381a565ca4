"""Turns a column of a table's cells into numbers or into seconds."""

import math
import re
from decimal import Decimal

import numpy as np

from ..core.arrays import Array

_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}
_MISSING |= {"inf", "-inf", "+inf", "infinity", "-infinity"}
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_ISO = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:[.,](\d+))?)?"
    r" ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?"
)
UNIT_SECONDS = {"ns": "1e-9", "us": "1e-6", "μs": "1e-6", "ms": "1e-3"}
UNIT_SECONDS |= {"min": "60", "h": "3600", "hours": "3600", "days": "86400"}
_UNIT = re.compile(rf"(?:^|[\s_(\[/])({'|'.join(UNIT_SECONDS)})[)\]]?$")
# Counted from 1970, any date since 2001 exceeds these in the unit beside them.
_EPOCH_UNITS = ((1e18, "1e-9"), (1e15, "1e-6"), (1e12, "1e-3"))


class BadCell(ValueError):
    def __init__(self, row: int, reason: str) -> None:
        super().__init__(reason)
        self.row = row


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def starts_like_a_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+\-−]?[.,]?\d[\d\s.,:/+\-eETZ'UC]*([AP]M)?", cell))


def are_remarks(column: list[str]) -> bool:
    """Whether a column holds words, and nothing that was meant as a number."""
    words = [cell for cell in column if not is_missing(cell)]
    return bool(words) and not any(re.match(r"\W*\d", cell) for cell in words)


def decimal_mark(columns: list[list[str]], delimiter: str) -> str:
    """The mark before fractions; "?" if every comma could as well group thousands."""
    with_comma = [
        cell for column in columns for cell in column if "," in cell and not _ISO.fullmatch(cell)
    ]
    for cell in with_comma:
        if "." in cell or cell.count(",") > 1:
            return "," if "." in cell and cell.rindex(".") < cell.rindex(",") else "."
    if not with_comma:
        return "."
    certain = delimiter == ";" or not all(map(_GROUPED[","].fullmatch, with_comma))
    return "," if certain else "?"


def read_numbers(cells: list[str], mark: str) -> Array:
    """NaN where a reading is missing or infinite."""
    return np.array([float(text or "nan") for text in _plain_numbers(cells, mark)])


def read_seconds(cells: list[str], mark: str, heading: str) -> Array:
    """Seconds from the earliest time, subtracted exactly so that epoch stamps keep their digits."""
    if any(map(_ISO.fullmatch, cells[:10])):
        moments = [_iso_seconds(row, cell) for row, cell in enumerate(cells)]
        unit = "1"
    else:
        moments = [Decimal(text) if text else None for text in _plain_numbers(cells, mark, True)]
        unit = _time_unit(heading, float(max(filter(None, moments), default=0)))
    start = min((moment for moment in moments if moment is not None), default=Decimal(0))
    scale = Decimal(unit)
    return np.array([math.nan if at is None else float((at - start) * scale) for at in moments])


def _time_unit(heading: str, latest: float) -> str:
    if named := _UNIT.search(heading):
        return UNIT_SECONDS[named[1]]
    return next((unit for least, unit in _EPOCH_UNITS if latest >= least), "1")


def _plain_numbers(cells: list[str], mark: str, is_time: bool = False) -> list[str]:
    if mark == "," and not any("," in cell for cell in cells):
        dotted = [cell for cell in cells if "." in cell]
        # Other columns have decimal commas, so a point here may group thousands.
        mark = "?" if dotted and all(map(_GROUPED["."].fullmatch, dotted)) else "."
        unclear = "."
    else:
        unclear = ","
    plain = []
    for row, cell in enumerate(cells):
        if mark == "?" and unclear in cell:
            raise BadCell(row, f"{cell!r} could be a fraction or thousands; write it plainly")
        text = cell if mark != "," and _PLAIN.fullmatch(cell) else _tidied(cell, mark)
        if text and not _PLAIN.fullmatch(text):
            wanted = "seconds, an epoch stamp or an ISO date like 2024-01-31T12:00:00"
            raise BadCell(row, f"{cell!r} is not {wanted if is_time else 'a number'}")
        plain.append(text)
    return plain


def _tidied(cell: str, mark: str) -> str:
    if is_missing(cell):
        return ""
    decimal, grouping = (",", ".") if mark == "," else (".", ",")
    text = re.sub(r"(?<=\d)[\s'](?=\d{3}(?!\d))", "", cell.replace("−", "-"))
    whole, point, fraction = text.partition(decimal)
    if _GROUPED[grouping].fullmatch(whole):
        whole = whole.replace(grouping, "")
    return whole + ("." if point else "") + fraction


def _iso_seconds(row: int, cell: str) -> Decimal | None:
    if is_missing(cell):
        return None
    if match := _ISO.fullmatch(cell):
        day, clock, fraction, sign, hours, minutes = match.groups()
        offset = int(f"{sign}{int(hours) * 3600 + int(minutes or 0) * 60}") if sign else 0
        try:
            whole = int(np.datetime64(f"{day}T{clock or '00:00'}", "s").astype(int))
            return whole - offset + Decimal(f"0.{fraction or 0}")
        except ValueError:
            pass
    raise BadCell(row, f"{cell!r} is not an ISO date like those above it")
