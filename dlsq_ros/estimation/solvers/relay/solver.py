"""Passes the ledger on each tick, so that every agent has every factor."""

import math

import numpy as np

from ...core import wire
from ...core.arrays import EMPTY, Array
from ...core.factor import Factor
from ...core.health import Alarm, Trouble, lacks_rows
from ...core.memo import Memo
from ...core.wire import ForeignPayload, MalformedPayload
from ...estimate.result import Estimate, Evidence
from ...role import Role
from ..interface import Solver
from . import ledger, payload
from .catalogue import Catalogue
from .ledger import FLAGS, GONE, STALE, VERSION, Ledger
from .payload import Payload
from .repeats import Repeats

_MOST_NAMED = 16
#: With no news, an agent's entries still get a new version this often in a timeout.
_HEARTBEATS = 8


class Relay(Solver):
    def __init__(self, role: Role, incarnation: float) -> None:
        self.fingerprint = wire.digest("relay", role.dimension, payload.VERSION)
        self.alarms = []
        self._role = role
        self._names_digest = wire.digest(role.unknowns) if role.unknowns else 0.0
        self._own, self._own_keys = Catalogue.of_agent(role, incarnation)
        # Differs after a restart, and is small enough for a double to count up from exactly.
        edition = wire.digest(incarnation)
        self._ledger = Ledger(self._own, ledger.width_for(role), role.timing.timeout, edition)
        self._version = incarnation
        #: The own factor and troubles as they were last written, and when that must be repeated.
        self._written: tuple[Factor, int] | None = None
        self._heartbeat_at = -math.inf
        # Both are cached until the ledger changes.
        self._evidence = Memo[Evidence]()
        self._packed = Memo[list[Array]]()
        #: By neighbour: the catalogue that it last had, and its memory of rows that are missing.
        self._catalogues: dict[str, Catalogue] = {}
        self._memories: dict[str, Array] = {}
        self._editions: dict[str, float] = {}
        self._memory = EMPTY
        self._lacks_rows = False
        self._flags = self._fresh = b""
        self._repeats = Repeats(role.timing.timeout)
        self._take_catalogue()

    def hear(self, now: float, sender: str, numbers: Array, clock_offset: float) -> bool:
        if payload.edition_of(numbers) == self._editions.get(sender):
            return True
        heard = payload.unpack(numbers, self._role.dimension)
        if heard.names_digest and self._names_digest not in (0.0, heard.names_digest):
            raise ForeignPayload
        if (catalogue := self._catalogue_of(sender, heard)) is None:
            return False
        self._catalogues[sender] = catalogue
        self._editions[sender] = heard.edition
        self._ledger.merge(now, catalogue, heard.entries, clock_offset)
        if len(heard.memory):
            self._memories[sender] = heard.memory.copy()
        return True

    def gather(
        self, now: float, own: Factor, heard: list[str], own_alarms: list[Alarm]
    ) -> Evidence:
        book = self._ledger
        if book.catalogue is not self._catalogue:
            self._take_catalogue()
        self._write_own_entries(now, own, own_alarms)
        book.expire(now)
        return self._evidence.of(book.edition, lambda: self._read_ledger(now, own_alarms))

    def spread(self, now: float, estimate: Estimate | None) -> Estimate | None:
        """Every agent has made its own."""
        self._memory = estimate.memory if estimate and self._lacks_rows else EMPTY
        return estimate

    def payload(self, now: float) -> list[Array]:
        catalogue = self._catalogue
        all_have_it = all(one.digest == catalogue.digest for one in self._catalogues.values())
        with_rows = self._repeats.is_due(now, catalogue.packed.nbytes, all_have_it)
        parts = self._packed.of(self._ledger.edition, self._pack)
        return [*parts, catalogue.packed] if with_rows else parts

    def _pack(self) -> list[Array]:
        """Without the catalogue, which comes last."""
        book = self._ledger
        digests = self._names_digest, self._catalogue.digest
        return payload.pack(Payload(*digests, book.edition, book.entries, self._memory, EMPTY))

    def _read_ledger(self, now: float, own_alarms: list[Alarm]) -> Evidence:
        book = self._ledger
        if (flags := book.entries[FLAGS].tobytes()) != self._flags:
            self._flags = flags
            self._take_flags(now)
        self._lacks_rows = lacks_rows([*self.alarms, *own_alarms])
        memories = list(self._memories.values())
        self._memories = {}
        factor = book.factor(self._stale, bool(self._role.motion))
        return Evidence(factor, self._lacks_rows, memories)

    def _catalogue_of(self, sender: str, heard: Payload) -> Catalogue | None:
        """The one that a payload's entries belong to; None if it has not come yet."""
        count = heard.entries.shape[1]
        catalogue = self._ledger.catalogue
        if heard.catalogue_digest != catalogue.digest:
            catalogue = self._catalogues.get(sender, catalogue)
        if heard.catalogue_digest != catalogue.digest:
            if not len(heard.catalogue):
                return None
            size = self._role.dimension
            catalogue = Catalogue.unpacked(heard.catalogue, count, size, heard.catalogue_digest)
        if count != len(catalogue):
            raise MalformedPayload
        return catalogue

    def _take_catalogue(self) -> None:
        book = self._ledger
        places, _ = book.catalogue.locate(self._own)
        if (book.catalogue.signatures[places] != self._own.signatures).any():
            # The network still remembers this agent's rows from before a restart.
            book.adopt(self._own, np.ones(len(self._own), dtype=bool), np.zeros(0))
        self._catalogue = book.catalogue
        self._own_lines = book.catalogue.keys.searchsorted(self._own_keys)
        self._written = None
        self._flags = self._fresh = b""

    def _write_own_entries(self, now: float, own: Factor, own_alarms: list[Alarm]) -> None:
        troubles = 0
        for alarm in own_alarms:
            troubles |= 1 << alarm.trouble
        # After a restart, neighbours may still hold a higher version of this agent's rows.
        is_intact = self._ledger.entries.item(VERSION, self._own_lines.item(0)) == self._version
        if is_intact and (own, troubles) == self._written and now < self._heartbeat_at:
            return
        self._written = own, troubles
        self._heartbeat_at = now + self._role.timing.timeout / _HEARTBEATS
        latest = max(self._version, *self._ledger.entries[VERSION].take(self._own_lines).tolist())
        self._version = max(latest + 1, math.nextafter(latest, math.inf))
        changes = self._role.changing is not None
        self._ledger.write(now, self._own_lines, self._version, troubles, own, changes)

    def _take_flags(self, now: float) -> None:
        flags = np.clip(self._ledger.entries[FLAGS], 0, STALE | GONE).astype(int)
        fresh = flags & STALE == 0
        if fresh.tobytes() != self._fresh:
            self._fresh = fresh.tobytes()
            self._repeats.note_change(now)
        self._stale = None if fresh.all() else ~fresh
        # Gaps add up along a lossy path, so an entry can go stale with no single link silent.
        troubles = np.where(fresh, flags, (flags & GONE == 0) << Trouble.SILENT_AGENT)
        troubles[self._own_lines] = 0  # the agent reports its own in more detail
        self.alarms = _alarms_in(self._catalogue, troubles, ~fresh)


def _alarms_in(catalogue: Catalogue, flags: Array, stale: Array) -> list[Alarm]:
    alarms = []
    present = int(np.bitwise_or.reduce(flags))
    for trouble in Trouble:
        if not present & 1 << trouble:
            continue
        lines = flags & 1 << trouble
        wording = "{}"
        if trouble is Trouble.SILENT_AGENT and stale.any():
            lines = stale
        elif trouble in (Trouble.SILENT_AGENT, Trouble.OTHER_SCENARIO, Trouble.NAME_CLASH):
            wording = "a neighbour of {}"
        found = np.flatnonzero(lines).tolist()
        if len(found) > _MOST_NAMED:
            alarms.append(Alarm(trouble, "many agents"))
        else:
            alarms += [Alarm(trouble, wording.format(catalogue.agent(line))) for line in found]
    return alarms
