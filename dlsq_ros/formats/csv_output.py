"""Writes CSV files in which a user's text stays text."""

import csv
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@")

Cells = Iterable[float | str]


@contextmanager
def csv_rows(path: Path, headings: Cells) -> Iterator[Callable[[Cells], None]]:
    """Yields a function that writes one line."""
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)

        def write(cells: Cells) -> None:
            writer.writerow([_as_text(cell) if isinstance(cell, str) else cell for cell in cells])

        write(headings)
        yield write


def _as_text(text: str) -> str:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first."""
    risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return ("'" + text if risky else text).replace("\0", "")
