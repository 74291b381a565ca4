"""The paper's primal-dual dynamics, sampled once a tick."""

import math
from collections.abc import Sequence

import numpy as np

from ...core import wire
from ...core.arrays import Array
from ...core.health import Alarm, Trouble
from ...core.reading import Reading, aged
from .. import gossip
from ..interface import MalformedShare, Solver
from ..role import Role
from . import absences
from .bound import Bound, Peaks
from .tuning import Tuning

_SHARE_VERSION = 3
#: A state this many times larger than any solution could be has diverged.
_RUNAWAY = 1e3
_LEAST_LEFT = 1e-3
#: After x and v: the three `Peaks`, the largest level ever, and the nearness of a live sensor.
_SPREAD = 5
_NOTHING = (0.0, 0.0, 0.0, 0.0, 0.0)


def implicit_gain(rows: Array, gradient_gain: float) -> Array:
    """K, (m, r), such that x - K (H x - z) solves x+ = x - gradient_gain H'(H x+ - z)."""
    left, singular, right = np.linalg.svd(rows, full_matrices=False)
    return (right.T * (gradient_gain * singular / (1 + gradient_gain * singular**2))) @ left.T


def _length(vector: Array) -> float:
    return math.hypot(*vector.tolist())  # quicker than numpy's, for the sizes that run live


class PrimalDual(Solver):
    """The share is x, v, five numbers that spread, how many tell of absences, those, and alarms.

    A level with no error bar is left out, unless the others could then not bound their error.
    """

    def __init__(self, role: Role, tuning: Tuning) -> None:
        size = self._size = role.dimension
        self.fingerprint = wire.digest(tuning.fingerprint, _SHARE_VERSION)
        self.alarms = []
        self._role, self._tuning = role, tuning
        self._transform = tuning.matrix if tuning.transform else np.eye(size)
        self._row_weights = role.row_weights.tolist()
        self._x, self._v, self._estimate = np.zeros(size), np.zeros(size), np.zeros(size)
        self._neighbours = {name: at for at, name in enumerate(role.listens_to)}
        #: Each neighbour's latest x and v, and the numbers that spread.
        self._theirs = np.zeros((len(role.listens_to), 2 * size))
        self._spread: dict[str, list[float]] = {}
        self._news: dict[str, tuple[absences.Absences, gossip.Rumours]] = {}
        self._heard_at: dict[str, float] = {}
        self._bound = Bound(tuning, self._transform)
        self._largest_level = self._nearness = 0.0
        self._ticks = self._held_until = 0
        self._diverged_at = ""
        self._flaws = []
        if not tuning.stable:
            self._flaws.append(Alarm(Trouble.UNSTABLE_GAINS))
        if not tuning.balanced:
            self._flaws.append(Alarm(Trouble.UNBALANCED))
        self._tag, self._left, self._diameter = wire.digest(role.name), 0.0, tuning.diameter
        self._rewire([], [False for _ in role.rows], [False for _ in role.rows])

    def hear(self, now: float, sender: str, estimate: Array, share: Array) -> bool:
        state, numbers = share[: 2 * self._size], share[2 * self._size :].tolist()
        if len(numbers) <= _SPREAD:
            raise MalformedShare
        count, rest = numbers[_SPREAD], numbers[_SPREAD + 1 :]
        if not (wire.is_count(count) and count <= len(rest)):
            raise MalformedShare
        if rest:
            told = absences.unpack(rest[: int(count)]), gossip.unpack(rest[int(count) :])
            self._news[sender] = told
        else:
            self._news.pop(sender, None)
        self._theirs[self._neighbours[sender]] = state
        self._spread[sender], self._heard_at[sender] = numbers[:_SPREAD], now
        return True

    def step(
        self, now: float, readings: list[Reading | None], heard: list[str], own_alarms: list[Alarm]
    ) -> Sequence[Array]:
        sensed = trusted = [reading is not None and reading.trusted for reading in readings]
        if not all(trusted):
            if self._left < _LEAST_LEFT and any(one and not one.trusted for one in readings):
                sensed = [reading is not None for reading in readings]
                own_alarms = [*own_alarms, Alarm(Trouble.PROVISIONAL)]
            readings = [
                one if is_used else None for one, is_used in zip(readings, sensed, strict=True)
            ]
        if (heard, sensed, trusted) != self._wiring:
            self._rewire(heard, sensed, trusted)
        gains, size, rows, x, v = self._tuning, self._size, self._rows, self._x, self._v
        pairs = zip(readings, self._row_weights, strict=True)
        z = [weight * one.present_level if one else 0.0 for one, weight in pairs]
        apart = np.concatenate((x, v)) - self._theirs
        x_o, v_o = self._weights.dot(apart).reshape(2, size)

        # x' = -k1 H'(H x - z) - (k1 + k2) x_o - v_o, with the gradient taken at the new x
        pulled = x - gains.consensus_gain * x_o - gains.dual_gain * v_o
        self._x = pulled - self._gain.dot(rows.dot(pulled) - z)
        # v' = k1 k2 x_o
        self._v = v + gains.integral_gain * x_o

        # By that step, this is gradient_gain H'(H x - z) + dual_gain v_o.
        residual = x - self._x - gains.consensus_gain * x_o
        own = _length(residual) / gains.gradient_gain / gains.least_curvature
        distances = [_length(apart[self._neighbours[name], :size]) for name in heard]
        own += self._diameter * max(distances, default=0.0) + self._unseen(now, heard)
        return self._assess(readings, own, own_alarms)

    def estimate(self) -> "Array | None":
        return self._estimate if self._nearness else None

    def covariance(self) -> Array:
        return np.diag(self._bound.variances())

    def _rewire(self, heard: list[str], sensed: list[bool], trusted: list[bool]) -> None:
        role, tuning = self._role, self._tuning
        self._wiring = heard, sensed, trusted
        links = role.listens_to.items()
        self._weights = np.array([weight if name in heard else 0.0 for name, weight in links])
        rows, live = role.weighted_rows @ self._transform, np.array(sensed, dtype=bool)
        self._rows = rows * live[:, None]
        self._row_lengths = np.linalg.norm(rows, axis=1).tolist()
        self._gain = implicit_gain(self._rows, tuning.gradient_gain)
        silent = (wire.digest(name) for name in role.listens_to if name not in heard)
        self._absence = {tag + absences.DEAD: (0.0, tuning.heaviest) for tag in silent}
        if not all(trusted):
            share = float(np.linalg.norm(rows[np.logical_not(trusted)], 2) / tuning.least_gain) ** 2
            self._absence[self._tag] = 0.0, share

    def _unseen(self, now: float, heard: list[str]) -> float:
        """Under `motion`, a neighbour's residual grows while it is not heard."""
        if not (self._role.motion and heard):
            return 0.0
        silence = (now - min(map(self._heard_at.__getitem__, heard))) * self._role.timing.rate
        return self._bound.peaks.unrest * max(0.0, silence - 1) / self._tuning.time_constant

    def _assess(
        self, readings: list[Reading | None], own: float, alarms: list[Alarm]
    ) -> Sequence[Array]:
        """Bound the error, tell what is wrong, and return the parts of the message."""
        spread = [self._spread[name] for name in self._wiring[0]]
        *peaks, largest_level, nearness = map(max, zip(_NOTHING, *spread, strict=True))
        diameter = max(self._tuning.diameter, self._tuning.detour)
        self._nearness = (
            diameter + 1 if any(readings) else max(0.0, min(nearness, diameter + 1) - 1)
        )
        scale = self._watch_size(readings, largest_level)
        if self._ticks < self._held_until:
            alarms = [*alarms, Alarm(Trouble.DIVERGED, self._role.name)]
        news = [self._news[name] for name in self._wiring[0] if name in self._news]
        absent, rumours = self._absence, {}
        if news or alarms:
            if any(self._tag + absences.DEAD in told for told, _ in news):
                alarms = [*alarms, Alarm(Trouble.UNBALANCED)]  # it hears one who does not hear it
            absent = absences.merge(absent, [told for told, _ in news], diameter)
            rumours = gossip.nearest(alarms, [told for _, told in news], diameter)
        if Trouble.DIVERGED in rumours:
            # Everyone starts from zero together: a huge v left anywhere would cost all precision.
            self._diverged_at, self._theirs[:] = rumours[Trouble.DIVERGED][1], 0.0
            self._x, self._v, own, peaks = 0 * self._x, 0 * self._v, 0.0, [0.0, 0.0, 0.0]
        left = self._left = self._share_left(absent) if absent else 1.0
        self._diameter = diameter if absent else self._tuning.diameter
        self._estimate = self._transform.dot(self._x)
        self._bound.update(self._own_peaks(readings, own), Peaks(*peaks), max(left, _LEAST_LEFT))
        self._bound.judge(self._estimate, scale)
        self._judge(rumours, left)
        told = absences.pack(absent)
        tail = [*self._bound.peaks, self._largest_level, self._nearness, len(told), *told]
        return self._estimate, self._x, self._v, np.array(tail + gossip.pack(rumours))

    def _share_left(self, absent: absences.Absences) -> float:
        """Of g. The design knows the network without any one agent, but not without two."""
        tuning, dead = self._tuning, [tag - absences.DEAD for tag in absent if tag % 1]
        if len(dead) > 1 or (dead and (not tuning.detour or dead[0] in tuning.keystones)):
            return 0.0
        return absences.share_left(absent)

    def _own_peaks(self, readings: list[Reading | None], residual: float) -> Peaks:
        tuning, noise, unrest = self._tuning, 0.0, 0.0
        lag = tuning.time_constant / self._role.timing.rate
        for one, weight, length in zip(readings, self._row_weights, self._row_lengths, strict=True):
            if one and one.trusted:
                std = weight * aged(one.std, one.age, one.growth)
                noise = max(noise, std, 1.0 if self._role.sigma else 0.0)
                unrest = math.hypot(unrest, length * (std + weight * abs(one.rate) * lag))
        return Peaks(min(residual, 1e140), noise, unrest / tuning.least_curvature)

    def _watch_size(self, readings: list[Reading | None], largest_heard: float) -> float:
        """Notices a state that runs away. Returns the size that x is judged against."""
        self._ticks += 1
        pairs = zip(readings, self._row_weights, strict=True)
        levels = [weight * abs(one.level) for one, weight in pairs if one]
        self._largest_level = max(self._largest_level, largest_heard, *levels)
        size, reach = _length(self._x), self._tuning.reach * self._largest_level
        if not size <= (_RUNAWAY * reach or 1e100):
            timing = self._role.timing
            self._held_until = self._ticks + round(timing.timeout * timing.rate)
            self._held_until += 2 * self._tuning.diameter + 1
        return max(size, 1e-2 * reach)

    def _judge(self, rumours: gossip.Rumours, left: float) -> None:
        alarms = self._flaws + [Alarm(kind, subject) for kind, (_, subject) in rumours.items()]
        if Trouble.SILENT_AGENT in rumours and not self._tuning.symmetric:
            alarms.append(Alarm(Trouble.UNBALANCED))
        in_doubt = Trouble.PROVISIONAL in rumours
        if in_doubt or Trouble.DIVERGED in rumours:
            self._bound.settled = False
        if not self._nearness:
            alarms.append(Alarm(Trouble.NO_SENSORS))
        elif left < _LEAST_LEFT and not in_doubt:
            alarms.append(Alarm(Trouble.UNBOUNDED))
        elif self._bound.settled:
            self._diverged_at = ""
        elif self._diverged_at:
            alarms.append(Alarm(Trouble.DIVERGED, self._diverged_at))
        elif not in_doubt:
            alarms.append(Alarm(Trouble.SETTLING))
        self.alarms, self.vouches = alarms, self._bound.settled
