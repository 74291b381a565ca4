"""The trace: a CSV file with a line for each agent and tick."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np

from dlsq_ros.estimation.core.arrays import Array

from .csv_output import answer_headings, csv_line, has_answer_headings, number_cells
from .output import FileKind, replacing

_FIRST_HEADINGS = ("time", "agent", "status")

TRACE = FileKind("a trace", lambda start: has_answer_headings(start, _FIRST_HEADINGS))

Numbers: TypeAlias = "Sequence[float] | Array | None"
#: Takes the time, the agent, its status, its estimate and its standard error.
TraceWriter = Callable[[float, str, str, Numbers, Numbers], None]


@contextmanager
def trace_file(path: Path, unknowns: Sequence[str]) -> Iterator[TraceWriter]:
    """The file appears when the block has ended, so a run that fails leaves the old one alone."""
    with replacing(path) as stream:
        stream.write(csv_line([*_FIRST_HEADINGS, *answer_headings(unknowns)]))

        def write(time: float, agent: str, status: str, estimate: Numbers, std: Numbers) -> None:
            numbers = _cells(estimate, len(unknowns)) + _cells(std, len(unknowns))
            stream.write(csv_line([round(time, 9), agent, status, *numbers]))

        yield write


def _cells(values: Numbers, count: int) -> list[float | str]:
    return number_cells(values.tolist() if isinstance(values, np.ndarray) else values, count)
