"""The newest word of every row, and when it last moved on."""

import math

import numpy as np

from ...arrays import Array
from .catalogue import Catalogue

VERSION, LEVEL, FLAGS = range(3)

#: Flags beside the owner's troubles, which take the bits numbered by `Trouble`.
NO_LEVEL = 1 << 20
STALE = 1 << 21
#: Stale for so long that it is missed only if some agent still listens for it.
GONE = 1 << 22

_TIMEOUTS_UNTIL_GONE = 10


class Table:
    """`entries` is (3, lines), in the catalogue's order.

    Only its owner raises a version. An entry whose version stands still for `timeout` is marked
    stale and kept, so that no echo of it can pass for news.
    """

    def __init__(self, catalogue: Catalogue, timeout: float) -> None:
        self.catalogue = catalogue
        self.entries = np.zeros((3, len(catalogue)))
        self._advanced_at = np.full(len(catalogue), -math.inf)
        self._timeout = timeout
        self._next_expiry = -math.inf

    def merge(self, now: float, catalogue: Catalogue, entries: Array) -> None:
        """Take whatever is newer from a neighbour's table."""
        if catalogue.digest == self.catalogue.digest:
            (newer,) = (entries[VERSION] > self.entries[VERSION]).nonzero()
            self._take(now, newer, entries, newer)
            return
        places, known = self.catalogue.locate(catalogue)
        newer = ~known | (entries[VERSION] > self.entries[VERSION].take(places, mode="clip"))
        signatures = self.catalogue.signatures.take(places, mode="clip")
        changed = newer & (signatures != catalogue.signatures)
        if changed.any():
            self.adopt(catalogue, changed | ~known, catalogue.keys[~known])
            places = self.catalogue.keys.searchsorted(catalogue.keys)
        (taken,) = newer.nonzero()
        self._take(now, places[taken], entries, taken)

    def _take(self, now: float, places: Array, entries: Array, taken: Array) -> None:
        # By index and row by row: on large tables that beats a masked copy.
        for kind in (VERSION, LEVEL, FLAGS):
            self.entries[kind][places] = entries[kind][taken]
        self._advanced_at[places] = now

    def adopt(self, catalogue: Catalogue, taken: Array, new_keys: Array) -> None:
        """Take over the lines of `catalogue` in the mask `taken`, making room for `new_keys`."""
        keys = np.sort(np.concatenate([self.catalogue.keys, new_keys]))
        old_places = keys.searchsorted(self.catalogue.keys)
        entries, advanced_at = np.zeros((3, len(keys))), np.zeros(len(keys))
        entries[:, old_places], advanced_at[old_places] = self.entries, self._advanced_at
        self.entries, self._advanced_at = entries, advanced_at
        self.catalogue = self.catalogue.updated(catalogue, taken, keys)

    def write(self, now: float, line: int, version: float, level: float, flags: int) -> None:
        self.entries[:, line] = version, level, flags
        self._advanced_at[line] = now

    def expire(self, now: float) -> None:
        if now <= self._next_expiry:
            return
        expired = self._advanced_at < now - self._timeout
        flags = self.entries[FLAGS]
        flags[expired & (flags < STALE)] = STALE
        flags[self._advanced_at < now - _TIMEOUTS_UNTIL_GONE * self._timeout] = STALE | GONE
        self._next_expiry = self._advanced_at[~expired].min(initial=now) + self._timeout
