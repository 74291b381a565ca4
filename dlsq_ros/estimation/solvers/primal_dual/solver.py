"""The paper's solver, and what its agents tell each other to bound their error."""

import math
from dataclasses import dataclass

import numpy as np

from ...core import wire
from ...core.arrays import Array
from ...core.health import Alarm, Trouble
from ...core.reading import Reading, aged
from .. import gossip
from ..interface import Parts, Solver
from ..role import Role
from . import absences, share
from .absences import Absentee
from .bound import Bound, Peaks
from .dynamics import Dynamics
from .share import Tail, Troubles
from .tuning import Tuning

#: A state this many times larger than any solution could be has diverged.
_RUNAWAY = 1e3
_LEAST_LEFT = 1e-3
_NOTHING_HEARD = Tail()


@dataclass
class _Neighbour:
    """Its row of `Dynamics.states`, and the rest of its latest share."""

    state: Array
    x: list[float]
    tail: Tail = _NOTHING_HEARD
    heard_at: float = -math.inf


class PrimalDual(Solver):
    """A level with no error bar is left out, unless the others could then not bound their error."""

    def __init__(self, role: Role, tuning: Tuning) -> None:
        size = role.dimension
        self.fingerprint = wire.digest(tuning.fingerprint, share.VERSION)
        self.alarms = []
        self._role = role
        self._tuning = tuning
        self._transform = tuning.matrix if tuning.transform else np.eye(size)
        self._H = role.weighted_rows @ self._transform
        #: Each row's weight and length.
        self._rows = np.transpose([role.row_weights, np.linalg.norm(self._H, axis=1)]).tolist()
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
        #: Of each row, when it last had a level.
        self._misfits = [0.0] * len(role.rows)

    def hear(self, now: float, sender: str, estimate: Array, numbers: Array) -> bool:
        neighbour = self._neighbours[sender]
        plain = numbers.tolist()
        size = len(estimate)
        neighbour.tail = share.unpack(plain[2 * size :])
        neighbour.x = plain[:size]
        neighbour.state[:], neighbour.heard_at = numbers[: 2 * size], now
        return True

    def step(
        self, now: float, readings: list[Reading | None], heard: list[str], own_alarms: list[Alarm]
    ) -> Parts:
        trusted = [one is not None and one.trusted for one in readings]
        used = trusted
        if self._needs_doubtful_levels(readings):
            used = [one is not None for one in readings]
            own_alarms = [*own_alarms, Alarm(Trouble.PROVISIONAL)]
        if (heard, used, trusted) != self._wiring:
            self._rewire(heard, used, trusted)

        z, noise, measured, unrest = self._weigh(readings, used)
        residual = self._advance(now, z)
        self._note_misfits(readings, own_alarms)
        heard_peaks = self._take_peaks(has_sensor=True in used)
        scale = self._watch_size()

        troubles = self._spread(own_alarms)
        absent, rumours = troubles or ({}, {})
        if Trouble.DIVERGED in rumours:
            self._start_from_zero(rumours[Trouble.DIVERGED][1])
            residual = 0.0
            heard_peaks = Peaks()
        self._allow_for(absent)

        own_peaks = Peaks(residual, noise, measured, unrest, self._missing_misfit(trusted))
        self._bound.update(own_peaks, heard_peaks, max(self._left, _LEAST_LEFT), len(absent))
        self._bound.judge(self._estimate, scale)
        self._judge(rumours)
        return self._message(troubles)

    def estimate(self) -> "Array | None":
        return self._estimate if self._nearness else None

    def covariance(self) -> Array:
        return np.diag(self._bound.variances())

    def _needs_doubtful_levels(self, readings: list[Reading | None]) -> bool:
        return self._left < _LEAST_LEFT and any(one and not one.trusted for one in readings)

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

    def _message(self, troubles: Troubles | None) -> Parts:
        misfit = math.hypot(*self._misfits)
        tail = Tail(self._bound.peaks, self._largest_level, self._nearness, misfit, troubles)
        return (self._estimate, self._dynamics.own), share.pack(tail)

    def _rewire(self, heard: list[str], used: list[bool], trusted: list[bool]) -> None:
        links = self._role.listens_to
        tuning = self._tuning
        self._wiring = heard, used, trusted
        self._heard = [self._neighbours[name] for name in heard]
        weights = [weight if name in heard else 0.0 for name, weight in links.items()]
        self._dynamics.rewire(weights, self._H * np.array(used, dtype=bool)[:, None])
        silent = [name for name in links if name not in heard]
        self._silent = [self._neighbours[name] for name in silent]
        self._absent = {
            Absentee(wire.digest(name), True): (0.0, tuning.heaviest) for name in silent
        }
        if not all(trusted):
            missing = float(np.linalg.norm(self._H[np.logical_not(trusted)], 2))
            self._absent[Absentee(self._tag, False)] = 0.0, (missing / tuning.least_gain) ** 2

    def _weigh(
        self, readings: list[Reading | None], used: list[bool]
    ) -> tuple[list[float], float, float, float]:
        """The weighted levels, and this agent's own `noise`, `measured` and `unrest` of `Peaks`."""
        z = [0.0] * len(used)
        noise = 0.0
        measured = 0.0
        unrest = 0.0
        lag = self._tuning.time_constant / self._role.timing.rate
        for at, one in enumerate(readings):
            if one and used[at]:
                weight, length = self._rows[at]
                z[at] = weight * one.present_level
                self._largest_level = max(self._largest_level, weight * abs(one.level))
                if one.trusted:
                    std = weight * aged(one.std, one.age, one.growth)
                    measured = max(measured, std)
                    noise = max(measured, 1.0 if self._role.sigma else 0.0)
                    unrest = math.hypot(unrest, length * (std + weight * abs(one.rate) * lag))
        return z, noise, measured, unrest / self._tuning.least_curvature

    def _note_misfits(self, readings: list[Reading | None], own_alarms: list[Alarm]) -> None:
        """A silent row keeps its last misfit. One that the user switched off has none."""
        fitted = self._H.dot(self._dynamics.x).tolist()
        for at, one in enumerate(readings):
            if one:
                weight = self._rows[at][0]
                doubt = 0.0 if one.trusted else weight * one.std
                self._misfits[at] = math.hypot(weight * one.present_level - fitted[at], doubt)
            elif not any(alarm.trouble is Trouble.SILENT_SENSOR for alarm in own_alarms):
                self._misfits[at] = 0.0

    def _missing_misfit(self, trusted: list[bool]) -> float:
        """Of this agent's rows that are left out, or of a neighbour that has died."""
        if not self._absent:
            return 0.0
        own = [misfit for misfit, is_in in zip(self._misfits, trusted, strict=True) if not is_in]
        return max([math.hypot(*own), *(one.tail.misfit for one in self._silent)])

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

    def _spread(self, alarms: list[Alarm]) -> Troubles | None:
        """This agent's troubles, with those that it hears of; None if there are none."""
        heard = [one.tail.troubles for one in self._heard if one.tail.troubles]
        if not (heard or alarms or self._absent or self._ticks_held):
            return None
        if self._ticks_held:
            self._ticks_held -= 1
            alarms = [*alarms, Alarm(Trouble.DIVERGED, self._role.name)]
        if any(Absentee(self._tag, True) in one.absent for one in heard):
            alarms = [*alarms, Alarm(Trouble.UNBALANCED)]  # it hears one who does not hear it
        return Troubles(
            absences.merge(self._absent, [one.absent for one in heard], self._most_hops),
            gossip.nearest(alarms, [one.alarms for one in heard], self._most_hops),
        )

    def _start_from_zero(self, diverged_at: str) -> None:
        """All agents reset together, as a huge v left anywhere would cost all precision."""
        self._diverged_at, self._dynamics.states[:] = diverged_at, 0.0
        self._x, self._estimate = self._dynamics.x.tolist(), np.zeros(self._role.dimension)
        for neighbour in self._neighbours.values():
            neighbour.x = self._x

    def _judge(self, rumours: gossip.Rumours) -> None:
        """Sets `alarms` and `vouches`. `rumours` are the alarms raised anywhere in the network."""
        in_doubt = Trouble.PROVISIONAL in rumours
        if in_doubt or Trouble.DIVERGED in rumours:
            self._bound.settled = False
        alarms = self._design_alarms(rumours)
        alarms += [Alarm(kind, subject) for kind, (_, subject) in rumours.items()]
        self.alarms = alarms + self._convergence_alarms(in_doubt)
        self.vouches = self._bound.settled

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
