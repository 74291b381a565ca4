"""A table, once read."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import Recording
from dlsq_ros.estimation.core.text import listed


@dataclass(frozen=True)
class Table:
    path: Path
    #: Its times start at 0. A blank cell is NaN, and any other that has no number is infinite.
    recording: Recording
    #: Of each channel, its column's number in the file, from 1.
    numbers: tuple[int, ...]
    #: Where the time was taken from and its unit, in words.
    time_source: str
    #: The first row's time as it is written, in seconds.
    start: float
    #: The epoch time of 0, if the times are absolute, and the zones that they were written in.
    origin: float | None
    zones: frozenset[str]
    #: For the user: what was amiss in the file, and what it left unsaid about its time.
    notes: list[str]
    assumptions: list[str]

    def pick(self, columns: Sequence[str]) -> Recording:
        """Those `columns`, each a heading or a number; all if there are none.

        Rows that are blank in all of them belong to other sensors, and are left out.
        """
        whole = self.recording
        places = [self._place_of(column) for column in columns]
        names = tuple(whole.names[at] for at in places) or whole.names
        values = whole.values[:, places] if places else whole.values
        if (filled := ~np.isnan(values).all(axis=1)).all() or not filled.any():
            return Recording(names, whole.times, values, whole.arrivals)
        return Recording(names, whole.times[filled], values[filled], whole.arrivals[filled])

    def _place_of(self, column: str) -> int:
        names = self.recording.names
        if names.count(column) > 1:
            twins = (str(self.numbers[at]) for at, name in enumerate(names) if name == column)
            raise InputError(
                f"{self.path}: columns {listed(twins)} are all headed {column!r}; give its number"
            )
        if column in names:
            return names.index(column)
        if column in (numbers := list(map(str, self.numbers))):
            return numbers.index(column)
        every = listed(f"{name!r} ({number})" for name, number in zip(names, numbers, strict=True))
        near = get_close_matches(column, names, n=1)
        hint = f"did you mean {near[0]!r}?" if near else f"the columns of readings are {every}"
        raise InputError(f"{self.path}: no column {column!r}; {hint}")
