"""The paper's solver, and what its agents tell each other to bound their error."""

import math
from dataclasses import dataclass

import numpy as np

from ...core import wire
from ...core.arrays import Array
from ...core.factor import DOUBTFUL, UNCHANGED, Factor, Row
from ...core.health import Alarm, Trouble
from ...core.reading import aged
from ...estimate.missing_rows import GAIN_ERROR
from ...estimate.residuals import ROUNDING
from ...estimate.result import Estimate
from ...role import Role
from ...solvers import gossip
from ...solvers.interface import Solver
from . import absences, payload
from .absences import Absentee
from .bound import Bound, Peaks
from .dynamics import Dynamics
from .payload import Tail, Troubles
from .row_check import RowCheck
from .tuning import Tuning

#: A state this many times larger than any solution could be has diverged.
_RUNAWAY = 1e3
_LEAST_LEFT = 1e-3
_NOTHING_HEARD = Tail()


@dataclass
class _Neighbour:
    """Its row of `Dynamics.states`, and the rest of its latest payload."""

    state: Array
    x: list[float]
    tail: Tail = _NOTHING_HEARD
    heard_at: float = -math.inf


class PrimalDual(Solver):
    """A level with no error bar is left out, unless the others could then not bound their error."""

    def __init__(self, role: Role, tuning: Tuning) -> None:
        size = role.dimension
        self.fingerprint = wire.digest(tuning.fingerprint, payload.VERSION)
        self.alarms = []
        self._role = role
        self._tuning = tuning
        self._transform = tuning.matrix if tuning.transform else np.eye(size)
        self._H = role.weighted_rows @ self._transform
        self._lengths: list[float] = np.linalg.norm(self._H, axis=1).tolist()
        self._dynamics = Dynamics(tuning, len(role.listens_to), size)
        self._x = [0.0] * size
        self._estimate = np.zeros(size)
        self._neighbours = {
            name: _Neighbour(state, self._x)
            for name, state in zip(role.listens_to, self._dynamics.states[1:], strict=True)
        }
        self._bound = Bound(tuning, self._transform)
        self._largest_level = self._nearness = self._left = 0.0
        self._ticks_held = 0
        self._diverged_at = ""
        self._tag = wire.digest(role.name)
        self._diameter = tuning.diameter
        self._most_hops = max(tuning.diameter, tuning.detour)
        self._wiring: object = None
        #: Of each row, when it last had a level: its residual, and that weighted level.
        self._misfits = [0.0] * len(role.rows)
        self._last_levels: list[float | None] = [None] * len(role.rows)
        leverages = tuning.leverages(self._H).tolist()
        self._row_check = RowCheck(role, leverages, tuning.rows)
        self._troubles: Troubles | None = None

    def hear(self, now: float, sender: str, numbers: Array, clock_offset: float) -> bool:
        neighbour = self._neighbours[sender]
        plain = numbers.tolist()
        size = self._role.dimension
        neighbour.tail = payload.unpack(plain[2 * size :])
        neighbour.x = plain[:size]
        neighbour.state[:], neighbour.heard_at = numbers[: 2 * size], now
        return True

    def gather(self, now: float, own: Factor, heard: list[str], own_alarms: list[Alarm]) -> None:
        """No agent ever has all the rows. One step of the dynamics takes the place of that."""
        rows = list(map(Row._make, own.table.T.tolist()))
        trusted = [row.trust > DOUBTFUL for row in rows]
        used = trusted
        if self._left < _LEAST_LEFT and any(row.trust == DOUBTFUL for row in rows):
            used = [row.trust >= DOUBTFUL for row in rows]
            own_alarms = [*own_alarms, Alarm(Trouble.PROVISIONAL)]
        if (heard, used, trusted, None in self._last_levels) != self._wiring:
            self._rewire(heard, used, trusted)

        z, noise, measured, unrest = self._weigh(now, rows, used)
        residual = self._advance(now, z)
        fitted = self._H.dot(self._dynamics.x).tolist()
        self._note_misfits(now, rows, fitted, own_alarms)
        heard_peaks = self._take_peaks(has_sensor=True in used)
        scale = self._watch_size()
        scatter, disagreement = self._test_rows(now, rows, z, fitted)

        self._troubles = self._gossip(own_alarms + disagreement)
        absent, _, rumours = self._troubles or ({}, {}, {})
        if Trouble.DIVERGED in rumours:
            self._start_from_zero(rumours[Trouble.DIVERGED][1])
            residual = 0.0
            heard_peaks = Peaks()
        self._allow_for(absent)

        missing = self._missing_misfit(trusted, fitted)
        own_peaks = Peaks(residual, noise, measured, unrest, missing, scatter)
        self._bound.update(own_peaks, heard_peaks, max(self._left, _LEAST_LEFT), len(absent))
        self._bound.judge(self._estimate, scale)
        self._judge(rumours)

    def spread(self, now: float, estimate: Estimate | None) -> Estimate:
        terms = self._bound.terms() if self._bound.settled else {}
        return Estimate(self._estimate, bool(self._nearness), None, terms, self._uncorrelated)

    def payload(self, now: float) -> list[Array]:
        misfit = math.hypot(*self._misfits)
        tail = Tail(self._bound.peaks, self._largest_level, self._nearness, misfit, self._troubles)
        return [self._dynamics.own, np.array(payload.pack(tail))]

    def _uncorrelated(self) -> Array:
        return np.zeros((self._role.dimension,) * 2)

    def _advance(self, now: float, z: list[float]) -> float:
        """One step of the paper's dynamics. Returns the residual."""
        residual = self._disagreement(now)
        residual += self._dynamics.step(z) / self._tuning.least_curvature
        self._x = self._dynamics.x.tolist()
        self._estimate = self._transform.dot(self._dynamics.x)
        return residual

    def _allow_for(self, absent: absences.Absences) -> None:
        """Lost agents and rows weaken the fit, and can increase the graph's diameter."""
        self._left = absences.share_left(absent, self._tuning) if absent else 1.0
        self._diameter = self._most_hops if absent else self._tuning.diameter

    def _rewire(self, heard: list[str], used: list[bool], trusted: list[bool]) -> None:
        links = self._role.listens_to
        tuning = self._tuning
        self._wiring = heard, used, trusted, None in self._last_levels
        self._heard = [self._neighbours[name] for name in heard]
        weights = [weight if name in heard else 0.0 for name, weight in links.items()]
        self._dynamics.rewire(weights, self._H * np.array(used, dtype=bool)[:, None])
        silent = [name for name in links if name not in heard]
        self._silent = [self._neighbours[name] for name in silent]
        self._absent = {}
        for name, neighbour in zip(silent, self._silent, strict=True):
            is_bounded = neighbour.heard_at > -math.inf or not self._role.expect_misfit
            self._absent[Absentee(wire.digest(name), True)] = (
                0.0,
                tuning.heaviest if is_bounded else 1.0,
            )
        if not all(trusted):
            missing = float(np.linalg.norm(self._H[np.logical_not(trusted)], 2))
            share = (missing / tuning.least_gain) ** 2
            is_bounded = None not in self._last_levels or not self._role.expect_misfit
            self._absent[Absentee(self._tag, False)] = 0.0, share if is_bounded else 1.0

    def _weigh(
        self, now: float, rows: list[Row], used: list[bool]
    ) -> tuple[list[float], float, float, float]:
        """The weighted levels, and this agent's own `noise`, `measured` and `unrest` of `Peaks`."""
        z = [0.0] * len(used)
        noise = 0.0
        measured = 0.0
        unrest = 0.0
        lag = self._tuning.time_constant / self._role.timing.rate
        for at, row in enumerate(rows):
            if used[at]:
                z[at] = _weighted_level(now, row)
                self._largest_level = max(self._largest_level, row.weight * abs(row.level))
            if row.trust > DOUBTFUL:
                std = row.weight * aged(row.noise, now - row.time, row.growth)
                measured = max(measured, std)
                noise = max(measured, row.weight * row.sigma)
                change = std + row.weight * abs(row.rate) * lag
                unrest = math.hypot(unrest, self._lengths[at] * change)
        return z, noise, measured, unrest / self._tuning.least_curvature

    def _test_rows(
        self, now: float, rows: list[Row], z: list[float], fitted: list[float]
    ) -> tuple[float, list[Alarm]]:
        """This agent's own `scatter` of `Peaks`, and whether its rows disagree with x."""
        if self._role.expect_misfit:
            return 0.0, []
        rounding = (ROUNDING * self._largest_level) ** 2
        tested = [
            (
                at,
                z[at] - fitted[at],
                self._bound.residual_variance(length) + rounding,
                row.trust == UNCHANGED,
            )
            for at, (row, length) in enumerate(zip(rows, self._lengths, strict=True))
            if row.trust > DOUBTFUL
        ]
        variance, alarms = self._row_check.test(now, tested)
        return math.sqrt(variance), alarms

    def _note_misfits(
        self, now: float, rows: list[Row], fitted: list[float], own_alarms: list[Alarm]
    ) -> None:
        """A silent row keeps its last misfit. One that the user switched off has none."""
        for at, row in enumerate(rows):
            if row.trust:
                level = self._last_levels[at] = _weighted_level(now, row)
                doubt = row.weight * row.noise if row.trust == DOUBTFUL else 0.0
                self._misfits[at] = math.hypot(level - fitted[at], doubt)
            elif not any(alarm.trouble is Trouble.SILENT_SENSOR for alarm in own_alarms):
                self._misfits[at] = 0.0
                self._last_levels[at] = fitted[at]

    def _missing_misfit(self, trusted: list[bool], fitted: list[float]) -> float:
        """Of this agent's rows that are left out, or of a neighbour that has died.

        Gains differ, so it grows as y moves on from where such a row was last heard.
        """
        if not self._absent:
            return 0.0
        own = 0.0
        for at, is_in in enumerate(trusted):
            if not is_in:
                change = fitted[at] - (self._last_levels[at] or 0.0)
                own = math.hypot(own, self._misfits[at], GAIN_ERROR * change)
        longest = math.sqrt(self._tuning.heaviest) * self._tuning.least_gain
        dead = (
            math.hypot(one.tail.misfit, GAIN_ERROR * longest * math.dist(self._x, one.x))
            for one in self._silent
        )
        return max([own, *dead])

    def _disagreement(self, now: float) -> float:
        """What the neighbours add to the residual."""
        distance = 0.0
        for neighbour in self._heard:
            distance = max(distance, math.dist(self._x, neighbour.x))
        unseen = 0.0
        if self._role.motion and self._heard:  # a neighbour's residual grows while it is not heard
            silence = (now - min(one.heard_at for one in self._heard)) * self._role.timing.rate
            unseen = self._bound.peaks.unrest * max(0.0, silence - 1) / self._tuning.time_constant
        return self._diameter * distance + unseen

    def _take_peaks(self, has_sensor: bool) -> Peaks:
        """Notes the neighbours' largest level and nearness, and returns their largest peaks."""
        peaks = _NOTHING_HEARD.peaks
        nearness = 0.0
        nearest = self._most_hops + 1
        for at, neighbour in enumerate(self._heard):
            tail = neighbour.tail
            peaks = Peaks(*map(max, peaks, tail.peaks)) if at else tail.peaks
            self._largest_level = max(self._largest_level, tail.largest_level)
            nearness = max(nearness, tail.nearness)
        self._nearness = nearest if has_sensor else max(0.0, min(nearness, nearest) - 1)
        return peaks

    def _watch_size(self) -> float:
        """Notices a state that runs away. Returns the size that x is judged against."""
        size = math.hypot(*self._x)
        reach = self._tuning.reach * self._largest_level
        if not size <= (_RUNAWAY * reach or 1e100):
            timing = self._role.timing
            self._ticks_held = round(timing.timeout * timing.rate) + 2 * self._tuning.diameter + 1
        return max(size, 1e-2 * reach)

    def _gossip(self, alarms: list[Alarm]) -> Troubles | None:
        """This agent's troubles, with those that it hears of; None if there are none."""
        heard = [one.tail.troubles for one in self._heard if one.tail.troubles]
        if not (heard or alarms or self._absent or self._ticks_held):
            return None
        if self._ticks_held:
            self._ticks_held -= 1
            alarms = [*alarms, Alarm(Trouble.DIVERGED, self._role.name)]
        if any(Absentee(self._tag, True) in one.absent for one in heard):
            alarms = [*alarms, Alarm(Trouble.UNBALANCED)]  # it hears one who does not hear it
        hops = self._most_hops
        rumours = gossip.nearest(alarms, [one.alarms for one in heard], hops)
        disagree = Trouble.DISAGREEMENT in rumours
        if blamed := self._row_check.blame([one.residuals for one in heard], disagree, hops):
            rumours = rumours | gossip.nearest(blamed, [], hops)
        absent = absences.merge(self._absent, [one.absent for one in heard], hops)
        return Troubles(absent, self._row_check.residuals, rumours) if absent or rumours else None

    def _start_from_zero(self, diverged_at: str) -> None:
        """All agents reset together, as a huge v left anywhere would cost all precision."""
        self._diverged_at, self._dynamics.states[:] = diverged_at, 0.0
        self._x, self._estimate = self._dynamics.x.tolist(), np.zeros(self._role.dimension)
        for neighbour in self._neighbours.values():
            neighbour.x = self._x

    def _judge(self, rumours: gossip.Rumours) -> None:
        """Sets `alarms`. `rumours` are the alarms raised anywhere in the network."""
        in_doubt = Trouble.PROVISIONAL in rumours
        if in_doubt or Trouble.DIVERGED in rumours:
            self._bound.settled = False
        alarms = self._design_alarms(rumours)
        alarms += [Alarm(kind, subject) for kind, (_, subject) in rumours.items()]
        self.alarms = alarms + self._convergence_alarms(in_doubt)

    def _design_alarms(self, rumours: gossip.Rumours) -> list[Alarm]:
        """The paper's assumptions that do not hold: stable gains, and a balanced graph."""
        tuning = self._tuning
        alarms = [] if tuning.stable else [Alarm(Trouble.UNSTABLE_GAINS)]
        if not tuning.balanced or (rumours.get(Trouble.SILENT_AGENT) and not tuning.symmetric):
            alarms.append(Alarm(Trouble.UNBALANCED))
        return alarms

    def _convergence_alarms(self, in_doubt: bool) -> list[Alarm]:
        """Why the estimate has not converged. Once it has, an earlier divergence is forgotten."""
        if not self._nearness:
            return [Alarm(Trouble.NO_SENSORS)]
        if self._left < _LEAST_LEFT and not in_doubt:
            return [Alarm(Trouble.UNBOUNDED)]
        if self._bound.settled:
            self._diverged_at = ""
            return []
        if self._diverged_at:
            return [Alarm(Trouble.DIVERGED, self._diverged_at)]
        return [] if in_doubt else [Alarm(Trouble.SETTLING)]


def _weighted_level(now: float, row: Row) -> float:
    return row.weight * (row.level + row.rate * (now - row.time))
