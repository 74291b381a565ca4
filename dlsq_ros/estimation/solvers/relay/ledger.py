"""The newest word of every row, and when it last moved on."""

import math

import numpy as np

from ...core.arrays import Array
from ...core.reading import FRAME_DOUBLES, Reading
from ..role import Role
from .catalogue import Catalogue

# What an entry holds. Only a network with `motion` has the second line, and only one with
# `measures` the third.
VERSION, LEVEL, FLAGS, STD, SIDE = range(5)
RATE, SAMPLED_AT, GROWTH = range(5, 8)
PLACE = slice(8, 11)
VELOCITY = slice(11, 14)
CONSTANTS = slice(14, 17)
FRAME = slice(17, None)
STILL, MOVING, PLACED = WIDTHS = 5, 8, 17 + FRAME_DOUBLES

#: Flags beside the owner's troubles, which take the bits numbered by `Trouble`.
UNTRUSTED = 1 << 24
NO_LEVEL = 1 << 25
STALE = 1 << 26
#: Stale for so long that it is missed only if some agent still listens for it.
GONE = 1 << 27

_TIMEOUTS_UNTIL_GONE = 10
_NOWHERE = (0.0,) * (PLACED - MOVING)


def width_for(role: Role) -> int:
    return PLACED if role.measures else MOVING if role.motion else STILL


class Ledger:
    """`entries` is (width, lines), in the catalogue's order.

    Only its owner raises a version. An entry whose version stands still for `timeout` is marked
    stale and kept, so that no echo of it can pass for news.
    """

    def __init__(self, catalogue: Catalogue, width: int, timeout: float) -> None:
        self.catalogue = catalogue
        self.entries = np.zeros((width, len(catalogue)))
        self._advanced_at = np.full(len(catalogue), -math.inf)
        self._timeout = timeout
        self._next_expiry = -math.inf

    def merge(self, now: float, catalogue: Catalogue, entries: Array, clock_offset: float) -> None:
        """Take whatever is newer from a neighbour, whose clock is `clock_offset` behind."""
        if (missing := len(entries) - len(self.entries)) > 0:
            self.entries = np.pad(self.entries, ((0, missing), (0, 0)))
        if catalogue.digest == self.catalogue.digest and missing == 0:
            newer = entries[VERSION] > self.entries[VERSION]
            np.copyto(self.entries, entries, where=newer)
        else:
            newer, taken = self._make_room(catalogue, entries)
            self.entries[:, newer] = 0.0
            self.entries[: len(entries), newer] = entries[:, taken]
        if len(entries) >= MOVING:
            self.entries[SAMPLED_AT][newer] += clock_offset
        self._advanced_at[newer] = now

    def _make_room(self, catalogue: Catalogue, entries: Array) -> tuple[Array, Array]:
        """Adopt a neighbour's new lines. Returns where its newer entries go, and which they are."""
        places, known = self.catalogue.locate(catalogue)
        newer = ~known | (entries[VERSION] > self.entries[VERSION].take(places, mode="clip"))
        signatures = self.catalogue.signatures.take(places, mode="clip")
        changed = newer & (signatures != catalogue.signatures)
        if changed.any():
            self.adopt(catalogue, changed | ~known, catalogue.keys[~known])
            places = self.catalogue.keys.searchsorted(catalogue.keys)
        (taken,) = newer.nonzero()
        return places[taken], taken

    def adopt(self, catalogue: Catalogue, taken: Array, new_keys: Array) -> None:
        """Take over the lines of `catalogue` in the mask `taken`, making room for `new_keys`."""
        keys = np.sort(np.concatenate([self.catalogue.keys, new_keys]))
        old_places = keys.searchsorted(self.catalogue.keys)
        entries = np.zeros((len(self.entries), len(keys)))
        advanced_at = np.zeros(len(keys))
        entries[:, old_places], advanced_at[old_places] = self.entries, self._advanced_at
        self.entries = entries
        self._advanced_at = advanced_at
        self.catalogue = self.catalogue.updated(catalogue, taken, keys)

    def write(
        self, now: float, line: int, version: float, reading: Reading | None, flags: int
    ) -> None:
        if reading is None:
            reading = Reading(0.0, 0.0, True)
            flags = flags | NO_LEVEL
        level, std, trusted, rate, age, growth, place, side, _ = reading
        flags |= 0 if trusted else UNTRUSTED
        numbers = (version, level, flags, std, side, rate, now - age, growth, *(place or _NOWHERE))
        self.entries[:, line] = numbers[: len(self.entries)]
        self._advanced_at[line] = now

    def expire(self, now: float) -> None:
        if now <= self._next_expiry:
            return
        expired = self._advanced_at < now - self._timeout
        flags = self.entries[FLAGS]
        flags[expired & (flags < STALE)] = STALE
        flags[self._advanced_at < now - _TIMEOUTS_UNTIL_GONE * self._timeout] = STALE | GONE
        self._next_expiry = self._advanced_at[~expired].min(initial=now) + self._timeout
