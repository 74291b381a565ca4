"""Passes the table on each tick, and solves with the rows that are still fresh."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ... import wire
from ...arrays import Array
from ...health import Alarm, Trouble
from ...settings import AgentSettings, unknown_names
from ..interface import ForeignShare, MalformedShare, Solver, SolverOptions
from .catalogue import Catalogue
from .problem import LiveProblem
from .table import FLAGS, GONE, LEVEL, NO_LEVEL, STALE, VERSION, Table

_HEADER = 3
_MOST_NAMED = 16


@dataclass(frozen=True)
class RelayOptions(SolverOptions):
    method = "relay"

    def build(self, settings: AgentSettings, incarnation: float) -> Solver:
        return Relay(settings, incarnation)


class Relay(Solver):
    """The share is a header, the table, and now and then the catalogue.

    The header holds a digest of the unknowns' names, the catalogue's digest, and its length.
    """

    def __init__(self, settings: AgentSettings, incarnation: float) -> None:
        self.fingerprint = wire.digest(RelayOptions.method, settings.dimension)
        self.alarms = []
        self._dimension, self._timeout = settings.dimension, settings.timing.timeout
        self._unknowns = unknown_names(settings.unknowns, settings.dimension)
        self._names_digest = wire.digest(settings.unknowns) if settings.unknowns else 0.0
        self._own, self._own_keys = Catalogue.of_agent(settings, incarnation)
        self._table = Table(self._own, self._timeout)
        self._version = incarnation
        self._catalogues: dict[str, Catalogue] = {}
        self._estimate = np.zeros(settings.dimension)
        self._send_rows_until = self._sent_rows_at = -math.inf
        # All that follows is derived from the catalogue and the flags, and cached.
        self._catalogue: Catalogue | None = None
        self._own_lines: list[int] = []
        self._header = np.zeros(_HEADER)
        self._flags = self._live = b""
        self._problem: LiveProblem | None = None
        self._network_alarms: list[Alarm] = []

    def hear(self, now: float, sender: str, share: Array) -> bool:
        if len(share) < _HEADER:
            raise MalformedShare
        names_digest, digest, count = share[:_HEADER].tolist()
        if names_digest != self._names_digest and names_digest and self._names_digest:
            raise ForeignShare
        end = _HEADER + 3 * int(count)
        if not wire.is_count(count) or not _HEADER < end <= len(share):
            raise MalformedShare
        catalogue = self._table.catalogue
        if digest != catalogue.digest:
            catalogue = self._catalogues.get(sender, catalogue)
        if digest != catalogue.digest:
            if end == len(share):
                return False
            catalogue = Catalogue.received(share[end:], int(count), self._dimension, digest)
        if count != len(catalogue):
            raise MalformedShare
        self._catalogues[sender] = catalogue
        self._table.merge(now, catalogue, share[_HEADER:end].reshape(3, -1))
        return True

    def step(
        self, now: float, levels: list[float | None], heard: list[str], own_alarms: list[Alarm]
    ) -> Sequence[Array]:
        table = self._table
        if table.catalogue is not self._catalogue:
            self._take_catalogue()
        self._write_own_entries(now, levels, own_alarms)
        table.expire(now)
        if (flags := table.entries[FLAGS].tobytes()) != self._flags:
            self._flags = flags
            self._take_flags(now)
        assert self._problem is not None
        known_levels = table.entries[LEVEL]
        self._estimate = np.dot(self._problem.solution, known_levels)
        self.alarms = self._network_alarms + self._problem.alarms(known_levels, self._estimate)

        parts = [self._estimate, self._header, table.entries.ravel()]
        # A live link delivers at least once a timeout, so repeating a change for that long needs
        # no acknowledgement. The slow repeat after it serves a joiner whom nobody listens to.
        if now <= self._send_rows_until or now - self._sent_rows_at >= self._timeout:
            self._sent_rows_at = now
            parts.append(table.catalogue.lines.ravel())
        return parts

    def estimate(self) -> "Array | None":
        return self._estimate if self._problem and self._problem.determined else None

    def std_error(self) -> "Array | None":
        return self._problem.std_error if self._problem else None

    def _take_catalogue(self) -> None:
        table = self._table
        places, _ = table.catalogue.locate(self._own)
        if (table.catalogue.signatures[places] != self._own.signatures).any():
            # The network still remembers an earlier life of this agent.
            table.adopt(self._own, np.ones(len(self._own), dtype=bool), np.zeros(0))
        catalogue = self._catalogue = table.catalogue
        self._own_lines = catalogue.keys.searchsorted(self._own_keys).tolist()
        self._header = np.array([self._names_digest, catalogue.digest, len(catalogue)])
        self._flags = self._live = b""

    def _write_own_entries(
        self, now: float, levels: list[float | None], own_alarms: list[Alarm]
    ) -> None:
        troubles = 0
        for alarm in own_alarms:
            troubles |= 1 << alarm.trouble
        versions = self._table.entries[VERSION]
        for line in self._own_lines:  # outbid an earlier life, whatever its clock said
            self._version = max(self._version, versions.item(line))
        self._version += 1
        for line, level in zip(self._own_lines, levels or [0.0], strict=True):
            flags = troubles | NO_LEVEL if level is None else troubles
            self._table.write(now, line, self._version, level or 0.0, flags)

    def _take_flags(self, now: float) -> None:
        catalogue = self._table.catalogue
        flags = np.clip(self._table.entries[FLAGS], 0, STALE | GONE).astype(int)
        fresh = flags & STALE == 0
        live = fresh & (flags & NO_LEVEL == 0) & catalogue.has_row
        if (mask := live.tobytes() + fresh.tobytes()) != self._live:
            self._live, self._send_rows_until = mask, now + self._timeout
            self._problem = LiveProblem(catalogue, live, self._unknowns)
        # Gaps add up along a lossy path, so an entry can go stale with no single link silent.
        troubles = np.where(fresh, flags, (flags & GONE == 0) << Trouble.SILENT_AGENT)
        troubles[self._own_lines] = 0  # the agent words its own better
        self._network_alarms = _alarms_in(catalogue, troubles, ~fresh)


def _alarms_in(catalogue: Catalogue, flags: Array, stale: Array) -> list[Alarm]:
    alarms = []
    present = int(np.bitwise_or.reduce(flags))
    for trouble in Trouble:
        if not present & 1 << trouble:
            continue
        lines, wording = flags & 1 << trouble, "{}"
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
