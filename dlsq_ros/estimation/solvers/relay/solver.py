"""Passes the ledger on each tick, and solves with the rows that are still fresh."""

import math
from collections import defaultdict
from functools import partial
from operator import mul

import numpy as np

from ...core import wire
from ...core.arrays import EMPTY, Array
from ...core.health import Alarm, Trouble
from ...core.reading import FRAME_DOUBLES, Reading
from ...core.text import listed
from ...timing.lateness import Lateness
from .. import solved
from ..answer import Answer
from ..conclusion import Concluder, Conclusion
from ..interface import ForeignShare, MalformedShare, Parts, Solver
from ..role import Role
from . import ledger, samples, share
from .catalogue import Catalogue
from .evidence import evidence_of
from .ledger import FLAGS, GONE, NO_LEVEL, STALE, UNTRUSTED, VERSION, Ledger
from .misfits import MOST_TRIED, Misfits
from .problem import Problem
from .repeats import Repeats
from .samples import SampleTable

_MOST_NAMED = 16


class Relay(Solver):
    def __init__(self, role: Role, incarnation: float, exclude_misfits: bool) -> None:
        self.fingerprint = wire.digest("relay", role.dimension, share.VERSION)
        self.alarms = []
        self._role = role
        self._timeout = role.timing.timeout
        self._exclude_misfits = exclude_misfits
        self._names_digest = wire.digest(role.unknowns) if role.unknowns else 0.0
        self._own, self._own_keys = Catalogue.of_agent(role, incarnation)
        self._ledger = Ledger(self._own, ledger.width_for(role), self._timeout)
        self._version = incarnation
        self._catalogues: dict[str, Catalogue] = {}
        self._clocks: defaultdict[str, Lateness] = defaultdict(lambda: Lateness(role.shares_clock))
        self._samples = SampleTable()
        self._concluder = Concluder(role, exclude_misfits)
        self._may_solve_samples = not solved.why_not([role])
        self.wants_samples = self._may_solve_samples
        self._conclusion: Conclusion | None = None
        self._frames: tuple[bytes, list[Alarm]] = b"", []
        self._repeats = Repeats(self._timeout)
        self._flags = self._live = self._trusted = b""
        self._some_are_silent = False
        self._sampled_keys: tuple[list[float], int | None] | None = None
        self._take_catalogue()

    def hear(self, now: float, sender: str, estimate: Array, numbers: Array) -> bool:
        heard = share.unpack(numbers, self._role.dimension)
        if heard.names_digest and self._names_digest not in (0.0, heard.names_digest):
            raise ForeignShare
        if (catalogue := self._catalogue_of(sender, heard)) is None:
            return False
        self._catalogues[sender] = catalogue
        clock_offset = self._clocks[sender].sent_at(now, heard.clock) - heard.clock
        self._ledger.merge(now, catalogue, heard.entries, clock_offset)
        if len(heard.samples):
            self._samples.merge(heard.samples, clock_offset)
        self._concluder.hear_of_left_out(heard.left_out)
        return True

    def step(
        self, now: float, readings: list[Reading | None], heard: list[str], own_alarms: list[Alarm]
    ) -> Parts:
        book = self._ledger
        if book.catalogue is not self._catalogue:
            self._take_catalogue()
        self._write_own_entries(now, readings, own_alarms)
        book.expire(now)
        if (flags := book.entries[FLAGS].tobytes()) != self._flags:
            self._flags = flags
            self._take_flags(now)
        answer = self._solve(now)
        self._conclusion = self._conclude(now, answer)
        estimate = self._conclusion.estimate if self._conclusion else answer.estimate
        return [estimate, *share.pack(self._share(now))], ()

    def estimate(self) -> "Array | None":
        return self._conclusion.estimate if self._conclusion else None

    def covariance(self) -> Array:
        assert self._conclusion is not None
        return self._conclusion.covariance

    def rate(self) -> "Array | None":
        return self._conclusion.rate if self._conclusion else None

    def _catalogue_of(self, sender: str, heard: share.Share) -> Catalogue | None:
        """The one that a share's entries belong to; None if it has not come yet."""
        width, count = heard.entries.shape
        catalogue = self._ledger.catalogue
        if heard.catalogue_digest != catalogue.digest:
            catalogue = self._catalogues.get(sender, catalogue)
        if heard.catalogue_digest != catalogue.digest:
            if not len(heard.catalogue):
                return None
            size = self._role.dimension
            catalogue = Catalogue.unpacked(heard.catalogue, count, size, heard.catalogue_digest)
            if catalogue.kinds.any() and width != ledger.PLACED:
                raise MalformedShare
        if count != len(catalogue):
            raise MalformedShare
        return catalogue

    def _share(self, now: float) -> share.Share:
        catalogue = self._catalogue
        all_have_it = all(one.digest == catalogue.digest for one in self._catalogues.values())
        with_rows = self._repeats.is_due(now, catalogue.packed.nbytes, all_have_it)
        return share.Share(
            names_digest=self._names_digest,
            catalogue_digest=catalogue.digest,
            clock=now,
            entries=self._ledger.entries,
            samples=self._samples.packed(self._live_keys) if self._solves_samples else EMPTY,
            left_out=self._concluder.left_out.packed() if self._some_are_silent else [],
            catalogue=catalogue.packed if with_rows else EMPTY,
        )

    def _conclude(self, now: float, answer: Answer) -> Conclusion | None:
        """None if the rows do not determine y."""
        has_all = self._solves_samples and self._filter_solutions(now)
        if not answer.is_determined:
            return None
        if Alarm(Trouble.PROVISIONAL) in self.alarms:
            return Conclusion(answer.estimate, answer.rate, lambda: answer.covariance)
        entries = self._ledger.entries
        silent = self._some_are_silent
        ask = partial(evidence_of, now, answer, self._provisional, entries, self._catalogue, silent)
        rows = self._trusted, self._misfits.excluded
        return self._concluder.conclude(now, answer, rows, ask, has_all)

    def _filter_solutions(self, now: float) -> bool:
        """Solves the healthy rows' new samples. Returns whether they cover all trusted rows."""
        keys = [key for key in self._live_keys if self._samples.has_samples(key)]
        if (excluded := self._misfits.excluded) is not None:
            keys = [key for key in keys if key != self._catalogue.keys[excluded]]
        if (keys, excluded) != self._sampled_keys:
            self._sampled_keys = keys, excluded
            self._sampled = self._problem_of(np.isin(self._catalogue.keys, keys))
            self._has_all = set(self._problem.lines.tolist()) <= {*self._sampled.lines, excluded}
        if not keys or (problem := self._sampled.with_fixed_weights).undetermined:
            return False
        aligned = self._samples.align(keys, self._is_one_sensor)
        for values in aligned.values:
            values[:] = map(mul, values, self._sampled.fixed_weights)
        self._concluder.filters.update(now, aligned, problem, len(keys))
        return self._has_all

    def _solve(self, now: float) -> Answer:
        """With the levels that have an error bar, or else, unvouched, with all that there are."""
        entries = self._ledger.entries

        def without(line: int) -> Answer:
            if line not in self._reduced:
                if len(self._reduced) > MOST_TRIED:
                    self._reduced.clear()
                others = np.arange(len(problem.live)) != line
                self._reduced[line] = self._problem_of(problem.live & others)
            return self._reduced[line].solve(now, entries)

        alarms: list[Alarm] = []
        problem = self._problem
        answer = problem.solve(now, entries)
        if problem.is_weighted and answer.is_determined:
            answer, alarms = self._misfits.review(answer, without, self.tolerance)
        if answer.flaw and self._provisional:
            answer = self._provisional.solve(now, entries)
            alarms = [Alarm(Trouble.PROVISIONAL)]
            if answer.flaw and answer.flaw.trouble is Trouble.RANK_LOST:
                alarms = [answer.flaw]
        elif answer.flaw:
            alarms.append(answer.flaw)
        if len(entries) == ledger.PLACED:
            alarms += self._frame_alarms()
        self.alarms = self._network_alarms + alarms
        self.vouches = True
        return answer

    def _frame_alarms(self) -> list[Alarm]:
        """The scenario's frame, and that of each row that has a level, must all be one."""
        lines = (self._provisional or self._problem).lines
        packed = self._ledger.entries[ledger.FRAME, lines]
        if (key := packed.tobytes()) != self._frames[0]:
            users = {
                wire.unpack_text(one): self._catalogue.agent(line)
                for one, line in zip(packed.T.tolist(), lines.tolist(), strict=True)
            }
            users[wire.unpack_text(wire.pack_name(self._role.frame, FRAME_DOUBLES))] = (
                "the scenario"
            )
            named = [f"{user} has {frame!r}" for frame, user in sorted(users.items()) if frame]
            self._frames = key, [Alarm(Trouble.FRAMES, listed(named))] if len(named) > 1 else []
        return self._frames[1]

    def _problem_of(self, live: Array) -> Problem:
        return Problem(self._catalogue, live, self._role, self._follows_motion())

    def _follows_motion(self) -> bool:
        """An agent with no sensor needs no `motion` of its own."""
        width = len(self._ledger.entries)
        return bool(self._role.motion) or width == ledger.MOVING

    def _take_catalogue(self) -> None:
        """All that is set here and in `_take_flags` is derived, and cached."""
        book = self._ledger
        places, _ = book.catalogue.locate(self._own)
        if (book.catalogue.signatures[places] != self._own.signatures).any():
            # The network still remembers this agent's rows from before a restart.
            book.adopt(self._own, np.ones(len(self._own), dtype=bool), np.zeros(0))
        self._catalogue = book.catalogue
        self._own_lines: list[int] = book.catalogue.keys.searchsorted(self._own_keys).tolist()
        rows = int(book.catalogue.has_row.sum())
        self._solves_samples = self._may_solve_samples and 1 < rows <= samples.MOST_ROWS
        self._is_one_sensor = self._solves_samples and book.catalogue.is_one_agent()
        self._misfits = Misfits(book.catalogue, self._exclude_misfits)
        self._flags = self._live = self._trusted = b""

    def _write_own_entries(
        self, now: float, readings: list[Reading | None], own_alarms: list[Alarm]
    ) -> None:
        troubles = 0
        for alarm in own_alarms:
            troubles |= 1 << alarm.trouble
        versions = self._ledger.entries[VERSION]
        for line in self._own_lines:  # exceed the versions from before a restart
            self._version = max(self._version, versions.item(line))
        self._version = max(self._version + 1, math.nextafter(self._version, math.inf))
        for line, reading in zip(self._own_lines, readings or [None], strict=True):
            self._ledger.write(now, line, self._version, reading, troubles)
            if self._solves_samples and reading:
                self._samples.write(self._catalogue.keys.item(line), self._version, reading.recent)

    def _take_flags(self, now: float) -> None:
        catalogue = self._catalogue
        flags = np.clip(self._ledger.entries[FLAGS], 0, STALE | GONE).astype(int)
        fresh = flags & STALE == 0
        live = fresh & (flags & NO_LEVEL == 0) & catalogue.has_row
        trusted = live & (flags & UNTRUSTED == 0)
        if (mask := live.tobytes() + fresh.tobytes()) != self._live:
            self._live = mask
            self._repeats.note_change(now)
        if (mask := mask + trusted.tobytes()) != self._trusted:
            self._trusted, self._problem = mask, self._problem_of(trusted)
            self._provisional = self._problem_of(live) if (live != trusted).any() else None
            self._reduced: dict[int, Problem] = {}
            self._live_keys: list[float] = catalogue.keys[live].tolist()
            self._sampled_keys = None
        is_silent = (flags & NO_LEVEL != 0) & (flags & 1 << Trouble.SILENT_SENSOR != 0)
        self._some_are_silent = bool(((is_silent | ~fresh) & catalogue.has_row).any())
        # Gaps add up along a lossy path, so an entry can go stale with no single link silent.
        troubles = np.where(fresh, flags, (flags & GONE == 0) << Trouble.SILENT_AGENT)
        troubles[self._own_lines] = 0  # the agent reports its own in more detail
        self._network_alarms = _alarms_in(catalogue, troubles, ~fresh)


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
