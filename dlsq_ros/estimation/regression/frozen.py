"""Notices a reading that stays put while its row moves. It would pass for a load of zero."""

import numpy as np

from ..core.arrays import Array

_FEWEST_REPEATS = 8
#: The row must have moved by so many of the reading's usual changes.
_MOVED = 10.0
#: The usual change is a mean over about so many samples.
_REMEMBERED = 200


class FrozenReadings:
    def __init__(self, rows: int, unknowns: int) -> None:
        #: (r,). A reading stays frozen until it changes.
        self.is_frozen = np.zeros(rows, bool)
        self._latest = np.full(rows, np.nan)
        self._repeats = np.zeros(rows)
        self._rows_at_change = np.zeros((rows, unknowns))
        self._sum_of_changes = np.zeros(rows)
        self._count_of_changes = np.zeros(rows)

    def review(self, rows: Array, readings: Array, estimate: Array) -> None:
        """Take a short batch of `rows` (n, r, m) and `readings` (n, r)."""
        changes = np.nan_to_num(np.abs(np.diff(readings, axis=0, prepend=self._latest[None])))
        self._latest = readings[-1]
        counts = np.count_nonzero(changes, axis=0)
        kept = np.exp(-counts / _REMEMBERED)
        self._sum_of_changes = kept * self._sum_of_changes + changes.sum(axis=0)
        self._count_of_changes = kept * self._count_of_changes + counts

        has_changed = counts > 0
        self._repeats = np.where(has_changed, 0, self._repeats + len(readings))
        self._rows_at_change[has_changed] = rows[-1, has_changed]
        moved = np.abs((rows - self._rows_at_change) @ estimate).min(axis=0)
        has_moved = moved * self._count_of_changes > _MOVED * self._sum_of_changes
        self.is_frozen = (self.is_frozen | has_moved) & (self._repeats >= _FEWEST_REPEATS)
