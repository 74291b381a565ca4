"""Notices a reading that stays put while its row moves. It would pass for a load of zero."""

import numpy as np

from ..core.arrays import Array

_FEWEST_REPEATS = 8
#: The row must have moved by so many of the reading's usual changes.
_MOVED = 10.0
#: Or, if no reading has ever changed, one of its entries by this share.
_LARGE_MOVE = 0.05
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
        if np.isnan(self._latest[0]):
            self._latest, self._rows_at_change = readings[0], rows[0].copy()
        changes = np.abs(np.diff(readings, axis=0, prepend=self._latest[None]))
        self._latest = readings[-1]
        counts = np.count_nonzero(changes, axis=0)
        kept = np.exp(-counts / _REMEMBERED)
        self._sum_of_changes = kept * self._sum_of_changes + changes.sum(axis=0)
        self._count_of_changes = kept * self._count_of_changes + counts

        has_changed = counts > 0
        self._repeats = np.where(has_changed, 0, self._repeats + len(readings))
        self._rows_at_change[has_changed] = rows[-1, has_changed]
        has_moved = self._has_moved(rows, estimate)
        self.is_frozen = (self.is_frozen | has_moved) & (self._repeats >= _FEWEST_REPEATS)

    def _has_moved(self, rows: Array, estimate: Array) -> Array:
        """(r,). Whether each row has moved so far that its reading should have followed."""
        moves = rows - self._rows_at_change
        has_ever_changed = self._count_of_changes > 0
        if not has_ever_changed.any():  # then the estimate is zero, and says nothing
            sizes = np.abs(rows) + np.abs(self._rows_at_change)
            return (np.abs(moves) > _LARGE_MOVE * sizes).any(axis=2).all(axis=0)
        usual = self._sum_of_changes / np.maximum(self._count_of_changes, 1e-9)
        usual[~has_ever_changed] = usual.max()
        return np.abs(moves @ estimate).min(axis=0) > _MOVED * usual
