"""A run as a tidy CSV: one observation a line."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .run_reader import Sink

_FORMULA_STARTS = ("=", "+", "-", "@")


@contextmanager
def tidy_table(path: Path) -> Iterator[Sink]:
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(("time", "agent", "quantity", "name", "value"))

        def write(time: float, agent: str, quantity: str, name: str, value: float | str) -> None:
            cell = _as_text(value) if isinstance(value, str) else value
            writer.writerow((f"{time:.6f}", _as_text(agent), quantity, _as_text(name), cell))

        yield write


def _as_text(text: str) -> str:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first."""
    risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return ("'" + text if risky else text).replace("\0", "")
