"""The newest word of every row, and when it last moved on."""

import math
from functools import cache

import numpy as np

from ...core.arrays import Array
from ...core.factor import (
    GROWTH,
    MODEL,
    PLACE_FIELDS,
    RATE,
    ROWS,
    SOURCE,
    TIME,
    TRUST,
    Factor,
    Row,
    table_of,
)
from ...models import MODELS
from ...role import Role
from .catalogue import Catalogue

# An entry is a version, flags, and the start of a `Row`. Only a network that needs them has the
# rest: the fields of motion, then the coefficients of rows that change, and then `Factor.places`.
VERSION, FLAGS, _ROW = range(3)
_STILL = _ROW + RATE
_MOVING = _ROW + ROWS

#: Flags beside the owner's troubles, which take the bits numbered by `Trouble`.
STALE = 1 << 40
#: Stale for so long that it is missed only if some agent still listens for it.
GONE = 1 << 41

_TIMEOUTS_UNTIL_GONE = 10
_ABSENT = table_of([Row()])


@cache
def widths(size: int) -> tuple[int, ...]:
    """Those that an entry may have, with `size` unknowns."""
    linear = _STILL, _MOVING, _MOVING + size
    return (*linear, _MOVING + size + PLACE_FIELDS) if size in (2, 3) else linear


def width_for(role: Role) -> int:
    needs = 3 if role.measures else 2 if role.changing else 1 if role.motion else 0
    return widths(role.dimension)[needs]


class Ledger:
    """`entries` is (width, lines), in the catalogue's order.

    Only its owner raises a version. An entry whose version stands still for `timeout` is marked
    stale and kept, so that no echo of it can pass for news.
    """

    def __init__(self, catalogue: Catalogue, width: int, timeout: float, edition: float) -> None:
        self.catalogue = catalogue
        #: Rises with every change.
        self.edition = edition
        self.entries = np.zeros((width, len(catalogue)))
        self._advanced_at = np.full(len(catalogue), -math.inf)
        self._timeout = timeout
        self._next_expiry = -math.inf
        self._blank = _ABSENT
        self._blank_of: Catalogue | None = None

    def merge(self, now: float, catalogue: Catalogue, entries: Array, clock_offset: float) -> None:
        """Take whatever is newer from a neighbour, whose clock is `clock_offset` behind."""
        if (missing := len(entries) - len(self.entries)) > 0:
            self.entries = np.pad(self.entries, ((0, missing), (0, 0)))
        if catalogue.digest == self.catalogue.digest and missing == 0:
            newer = entries[VERSION] > self.entries[VERSION]
            if not np.count_nonzero(newer):
                return
            np.copyto(self.entries, entries, where=newer)
        else:
            newer, taken = self._make_room(catalogue, entries)
            self.entries[:, newer] = 0.0
            self.entries[: len(entries), newer] = entries[:, taken]
        if len(entries) >= _MOVING:
            self.entries[_ROW + TIME][newer] += clock_offset
        self._advanced_at[newer] = now
        self.edition += 1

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
        self, now: float, lines: Array, version: float, flags: int, own: Factor, changes: bool
    ) -> None:
        """With `changes`, the factor's H is not the catalogue's, and is sent along."""
        written = np.zeros((len(self.entries), len(lines)))
        written[VERSION] = version
        written[FLAGS] = flags
        if len(own):
            end = min(len(written), _MOVING)
            written[_ROW:end] = own.table[: end - _ROW]
        if changes:
            written[_MOVING : _MOVING + own.H.shape[1]] = own.H.T
        if own.places is not None:
            written[-PLACE_FIELDS:] = own.places
        self.entries[:, lines] = written
        self._advanced_at[lines] = now
        self.edition += 1

    def factor(self, stale: "Array | None", moves: bool) -> Factor:
        """Of every line. Those in the mask `stale` are absent."""
        catalogue = self.catalogue
        entries = self.entries
        if self._blank_of is not catalogue:
            self._blank_of = catalogue
            self._blank = _ABSENT.repeat(len(catalogue), axis=1)
            self._blank[SOURCE] = catalogue.sources
        table = self._blank.copy()
        end = min(len(entries), _MOVING)
        table[: end - _ROW] = entries[_ROW:end]
        if stale is not None:
            table[TRUST, stale] = 0.0
        factor = Factor(catalogue.H, table, moves, catalogue.name_of, version=catalogue.digest)
        if len(entries) == _STILL:
            return factor
        factor.moves = moves or bool(table[GROWTH].any())  # one with no sensor needs no `motion`
        end = _MOVING + factor.H.shape[1]
        if (changing := entries[_MOVING:end]).any():
            factor.H = factor.H + changing.T
            factor.version = None
        if len(entries) > end:
            factor.places = entries[end:].copy()
            factor.places[MODEL] = np.clip(factor.places[MODEL], 0, len(MODELS) - 1)
        return factor

    def expire(self, now: float) -> None:
        if now <= self._next_expiry:
            return
        expired = self._advanced_at < now - self._timeout
        flags = self.entries[FLAGS]
        flags[expired & (flags < STALE)] = STALE
        flags[self._advanced_at < now - _TIMEOUTS_UNTIL_GONE * self._timeout] = STALE | GONE
        self._next_expiry = self._advanced_at[~expired].min(initial=now) + self._timeout
        self.edition += 1
