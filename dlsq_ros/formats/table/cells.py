"""Turns a column of a table's cells into numbers."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from dlsq_ros.estimation.core.arrays import Array

_BLANK = {"", "-", "--"}
_NO_NUMBER = {"na", "n/a", "#n/a", "nan", "-nan", "null", "none"}
_NO_NUMBER |= {"inf", "-inf", "+inf", "infinity", "-infinity"}
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
#: Like #DIV/0!, #N/A and #NAME?, in any language.
_SPREADSHEET_ERROR = re.compile(r"#[^\sa-z]+[!?]|#N/?[AVD]|Err:\d+")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE_OR_CLOCK = re.compile(
    rf"\d:\d\d|\d+([-/.])\d\d?\1\d+(?![.\d])|\d{{8}}[T_]\d{{4}}|\d[-\s.]*{_MONTH}[-\s,]*\d"
    rf"|\b{_MONTH}[-\s]\d",
    re.IGNORECASE,
)


class Unclear(ValueError):
    """A cell that could be read in two ways."""

    def __init__(self, row: int, reason: str) -> None:
        super().__init__(reason)
        self.row = row


class Parsed(NamedTuple):
    #: NaN for a blank cell, and infinity for any other that holds no number.
    values: Array
    #: The rows that hold unexpected text.
    strays: list[int]


def is_missing(cell: str) -> bool:
    return cell in _BLANK or cell.lower() in _NO_NUMBER


def is_spreadsheet_error(cell: str) -> bool:
    return bool(_SPREADSHEET_ERROR.fullmatch(cell))


def is_date_or_clock(cell: str) -> bool:
    if len(cell) >= 50 or _PLAIN.fullmatch(cell) or not _DATE_OR_CLOCK.search(cell):
        return False
    grouped = _GROUPED["."].fullmatch(cell.partition(",")[0])
    return not grouped and len(re.findall(r"[a-zA-Z]{3,}", cell)) <= 3


def is_numeric(cell: str) -> bool:
    """Whether it was meant as a number, a date or a clock time."""
    plain = re.fullmatch(r"[+\-−]?[.,]?\d[\d\s.,+\-eE']*", cell)
    return bool(plain) or (
        is_date_or_clock(cell) and not re.match(r"[A-Za-z]{10}|\w+:? \d{4}", cell)
    )


def decimal_mark(columns: list[list[str]], delimiter: str) -> str:
    """The mark before fractions; "?" if every comma could group thousands, and "" with no comma."""
    with_comma = [
        cell
        for column in columns
        if "," in "".join(column)
        for cell in column
        if "," in cell and is_numeric(cell) and not is_date_or_clock(cell)
    ]
    for cell in with_comma:
        if "." in cell or cell.count(",") > 1:
            return "," if "." in cell and cell.rindex(".") < cell.rindex(",") else "."
    if not with_comma:
        return ""
    certain = delimiter == ";" or not all(map(_GROUPED[","].fullmatch, with_comma))
    return "," if certain else "?"


def read_numbers(cells: list[str], mark: str) -> Parsed:
    if mark != "," and "_" not in "".join(cells):
        with suppress(ValueError):  # the usual case, and many times quicker
            values = np.array(list(map(float, cells)))
            return Parsed(np.where(np.isnan(values), math.inf, values), [])
    plain, strays = plain_numbers(cells, mark)
    return Parsed(np.array(list(map(float, plain))), strays)


def plain_numbers(cells: list[str], mark: str) -> tuple[list[str], list[int]]:
    """Each cell as Python would write its `Parsed` value, and the strays."""
    unclear = ","
    if mark == "," and not any("," in cell for cell in cells):
        dotted = [cell for cell in cells if "." in cell]
        # Other columns have decimal commas, so a point here may group thousands.
        mark = "?" if dotted and all(map(_GROUPED["."].fullmatch, dotted)) else "."
        unclear = "."
    plain = []
    strays = []
    for row, cell in enumerate(cells):
        if mark == "?" and unclear in cell and is_numeric(cell):
            raise Unclear(row, f"{cell!r} could be a fraction or thousands; write it plainly")
        text = cell if mark != "," and _PLAIN.fullmatch(cell) else _tidied(cell, mark)
        if _PLAIN.fullmatch(text):
            plain.append(text)
            continue
        plain.append("nan" if cell in _BLANK else "inf")
        if not is_missing(cell):
            strays.append(row)
    return plain, strays


def _tidied(cell: str, mark: str) -> str:
    decimal, grouping = (",", ".") if mark == "," else (".", ",")
    text = re.sub(r"(?<=\d)[\s'](?=\d{3}(?!\d))", "", cell.replace("−", "-"))
    if text.endswith("-"):  # as some scales print a negative weight
        text = "-" + text[:-1]
    whole, point, fraction = text.partition(decimal)
    if _GROUPED[grouping].fullmatch(whole):
        whole = whole.replace(grouping, "")
    return whole + ("." if point else "") + fraction
