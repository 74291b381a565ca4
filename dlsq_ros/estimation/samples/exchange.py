"""An agent's part in solving the network's samples and filtering their solutions."""

import math
from array import array
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..core import wire
from ..core.arrays import EMPTY, LARGEST, Array
from ..core.factor import source_id
from ..core.reading import Recent
from ..estimate.result import Estimate
from ..role import Role
from .alignment import SAME_CLOCK
from .block import Block
from .filters import SolutionFilters, Solutions
from .flood import Flood
from .leader import Leader
from .selection import Selection
from .snapshot import Filtered, Snapshot
from .solving import Gathered, Gatherer


class SampleExchange:
    """Up to `most_flooded` rows, their samples go to everyone. Beyond that a solver may fold them.

    With `must_fit`, rows that disagree are a fault. With `solves_one_row`, even a single row's
    samples are solved, although filtering them a second time would be of no use.
    """

    def __init__(
        self,
        role: Role,
        incarnation: float,
        most_flooded: int,
        must_fit: bool,
        solves_one_row: bool,
    ) -> None:
        timing = role.timing
        self._role = role
        self._must_fit = must_fit
        self._flooded = range(1 if solves_one_row else 2, most_flooded + 1)
        self._own_rows = [
            (source_id(role.name, at), row, weight)
            for at, (row, weight) in enumerate(
                zip(role.weighted_rows.tolist(), role.row_weights.tolist(), strict=True)
            )
        ]
        self._flood = Flood(role.dimension, timing.timeout, incarnation)
        identity = wire.digest(role.name, incarnation)
        self._leader = Leader(identity, role.dimension, timing.rate, timing.timeout)
        self._gatherer = Gatherer()
        self._selection = Selection(role, must_fit)
        self._filters: SolutionFilters | None = None
        self._floods = False
        self._offer = EMPTY
        #: Added to a stamp, so that the filters' time goes on when a clock is set.
        self._time_offset = self._clock_offset = 0.0
        self._time = -math.inf
        #: Of the last tick, if this agent is the one that solves for all.
        self.solutions: Solutions | None = None

    def hear(self, now: float, numbers: Array, clock_offset: float) -> None:
        """From a neighbour whose clock is `clock_offset` behind."""
        offer, lines = wire.split(numbers)
        if len(lines):
            self._flood.hear(now, lines, clock_offset)
        if len(offer):
            self._leader.hear(now, offer, clock_offset)

    def improve(
        self,
        now: float,
        levels: Estimate,
        samples: Sequence[Recent | None],
        fold: Callable[[Mapping[float, Block]], Gathered | None],
        tolerance: float,
    ) -> Estimate:
        """Replaces each unknown of `levels` by its solve-then-filter estimate, if that is surer.

        `samples` are the own rows'. `fold` is the solver's way for those too many to flood.
        """
        own = {
            source: Block.of_row(row, weight, recent)
            for (source, row, weight), recent in zip(self._own_rows, samples, strict=True)
        }
        folded = None
        if levels.live_rows >= self._flooded.stop:
            folded = fold({key: one for key, one in own.items() if key not in levels.excluded})
        filtered = self._filtered(now, own, folded, levels, tolerance)
        return self._selection.choose(now, levels, filtered)

    def section(self) -> Array:
        """This tick's part of the message: offer's length | leader's offer | rows' samples."""
        lines = self._flood.packed() if self._floods else b""
        length = array("d", [len(self._offer)])
        return np.frombuffer(b"".join([length, self._offer.data, lines]))

    def _filtered(
        self,
        now: float,
        own: Mapping[float, Block],
        folded: Gathered | None,
        levels: Estimate,
        tolerance: float,
    ) -> Filtered | None:
        """This agent's or the leader's, if they are of all the rows that `levels` uses."""
        self._floods = levels.live_rows in self._flooded
        if self._floods:
            self._flood.write(now, own)
        can_solve = self._floods or folded is not None
        is_warm = self._filters is not None and self._filters.is_warm
        follows = self._leader.is_another(now, is_warm, can_solve)

        solutions = snapshot = None
        if follows and not (self._floods and self._leader.is_slow):
            self._filters = None  # the leader's results come soon enough
        elif can_solve:
            solutions = self._new_solutions(own, folded, levels)
            snapshot = self._filter(now, solutions, tolerance if levels.sigma_floor else 0.0)

        if follows:
            snapshot = self._follow(snapshot if is_warm else None)
        else:
            self.solutions = solutions
            self._offer = self._leader.offered(now, is_warm, snapshot) if can_solve else EMPTY
        return self._brought_to(now, snapshot, levels.used_rows)

    def _new_solutions(
        self, own: Mapping[float, Block], folded: Gathered | None, levels: Estimate
    ) -> Solutions | None:
        gathered = self._gather(own, levels) if self._floods else folded
        return self._solve(gathered) if gathered else None

    def _follow(self, own: Snapshot | None) -> Snapshot | None:
        """Forwards the leader's results. This agent's own are fresher, if it has any."""
        self.solutions = None
        self._offer = self._leader.passed_on()
        return own or self._leader.snapshot

    def _brought_to(self, now: float, snapshot: Snapshot | None, rows: int) -> Filtered | None:
        """None unless it was made from at least so many rows."""
        if snapshot is None or snapshot.sensors < rows:
            return None
        return snapshot.at(now, bool(self._role.motion), self._role.timing.timeout)

    def _gather(self, own: Mapping[float, Block], levels: Estimate) -> Gathered | None:
        blocks = self._flood.blocks()
        for source in levels.excluded:
            blocks.pop(source, None)
        return self._gatherer.gather(blocks, is_one_sensor=blocks.keys() <= own.keys())

    def _solve(self, gathered: Gathered) -> Solutions:
        rows, aligned = gathered
        jump = aligned.clock_offset - self._clock_offset
        if abs(jump) > SAME_CLOCK:
            self._time_offset += jump
        self._clock_offset = aligned.clock_offset
        offset = aligned.clock_offset - self._time_offset
        solutions = Solutions([], [], [], offset, aligned.step, aligned.skew, rows)
        for stamp, (*y, residual) in zip(aligned.stamps, rows.solve(aligned), strict=True):
            time = stamp + self._time_offset
            if time > self._time and math.hypot(*y, residual) < LARGEST:
                self._time = time
                solutions.times.append(time)
                solutions.values.append(y)
                solutions.residuals.append(residual)
        return solutions

    def _filter(
        self, now: float, solutions: Solutions | None, least_noise: float
    ) -> Snapshot | None:
        if solutions is None or solutions.rows.sensors < 2 or solutions.rows.problem.undetermined:
            return None
        self._filters = self._filters or SolutionFilters(self._role, self._must_fit)
        self._filters.update(now, solutions)
        return self._filters.snapshot(now, least_noise)
