"""Writes CSV files in which a user's text stays text."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from .output import replacing

_FORMULA_STARTS = ("=", "+", "-", "@")
_LINE_END = "\r\n"

Cells = Iterable[float | str]


@contextmanager
def csv_rows(path: Path, headings: Cells) -> Iterator[Callable[[Cells], object]]:
    """Yields a function that writes one line. The file appears when the block has ended."""
    with replacing(path) as stream:
        stream.write(csv_line(headings))
        yield lambda cells: stream.write(csv_line(cells))


def csv_line(cells: Cells) -> bytes:
    texts = [_as_text(cell) if isinstance(cell, str) else str(cell) for cell in cells]
    return (",".join(texts) + _LINE_END).encode(errors="replace")


def number_cells(values: Sequence[float] | None, count: int) -> list[float | str]:
    """A cell is empty where there is no value."""
    if values is None:
        return [""] * count
    return [value if value == value else "" for value in values]


def answer_headings(unknowns: Sequence[str]) -> list[str]:
    return [*unknowns, *(f"{name}_std" for name in unknowns)]


def has_answer_headings(start: bytes, before: Sequence[str], after: Sequence[str] = ()) -> bool:
    """Whether a file's `start` has `answer_headings` of any unknowns, between these others."""
    try:
        headings = next(csv.reader(io.StringIO(start.decode("utf-8-sig", errors="replace"))), [])
    except csv.Error:
        return False
    count = (len(headings) - len(before) - len(after)) // 2
    unknowns = headings[len(before) : len(before) + count]
    return count > 0 and headings == [*before, *answer_headings(unknowns), *after]


@lru_cache(maxsize=4096)  # the same few names come on every line
def _as_text(text: str) -> str:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first."""
    if not text:
        return ""
    risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    line = io.StringIO()
    csv.writer(line).writerow([("'" + text if risky else text).replace("\0", "")])
    return line.getvalue().removesuffix(_LINE_END)
