"""The paper's solver, and what its agents tell each other to bound their error."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...core import wire
from ...core.arrays import Array
from ...core.health import Alarm, Trouble
from ...core.reading import Reading, aged
from .. import gossip
from ..interface import MalformedShare, Parts, Solver
from ..role import Role
from . import absences
from .bound import Bound
from .dynamics import Dynamics
from .tuning import Tuning

_SHARE_VERSION = 3
#: A state this many times larger than any solution could be has diverged.
_RUNAWAY = 1e3
_LEAST_LEFT = 1e-3
#: Network-wide maxima: the bound's three, the largest level ever, and a live sensor's nearness.
_NO_PEAKS = [0.0] * 5
_News = tuple[absences.Absences, gossip.Rumours]


@dataclass
class _Neighbour:
    """Its row of `Dynamics.states`, and the rest of its latest share."""

    state: Array
    x: list[float]
    peaks: list[float]
    news: _News | None = None
    heard_at: float = -math.inf


@lru_cache(maxsize=256)
def _read_news(count: float, *numbers: float) -> _News:
    if not (wire.is_count(count) and count <= len(numbers)):
        raise MalformedShare
    return absences.unpack(numbers[: int(count)]), gossip.unpack(numbers[int(count) :])


class PrimalDual(Solver):
    """The share is x, v, the peaks, how many numbers tell of absences, those, and alarms.

    A level with no error bar is left out, unless the others could then not bound their error.
    """

    def __init__(self, role: Role, tuning: Tuning) -> None:
        size = role.dimension
        self.fingerprint = wire.digest(tuning.fingerprint, _SHARE_VERSION)
        self.alarms = []
        self._role, self._tuning = role, tuning
        self._transform = tuning.matrix if tuning.transform else np.eye(size)
        self._H = role.weighted_rows @ self._transform
        #: Each row's weight and length.
        self._rows = np.transpose([role.row_weights, np.linalg.norm(self._H, axis=1)]).tolist()
        self._dynamics = Dynamics(tuning, len(role.listens_to), size)
        self._x, self._estimate = [0.0] * size, np.zeros(size)
        self._neighbours = {
            name: _Neighbour(state, self._x, _NO_PEAKS)
            for name, state in zip(role.listens_to, self._dynamics.states[1:], strict=True)
        }
        self._bound = Bound(tuning, self._transform)
        self._largest_level = self._nearness = self._left = 0.0
        self._ticks_held, self._diverged_at = 0, ""
        self._tag, self._diameter = wire.digest(role.name), tuning.diameter
        self._most_hops = max(tuning.diameter, tuning.detour)
        self._wiring: object = None

    def hear(self, now: float, sender: str, estimate: Array, share: Array) -> bool:
        neighbour, numbers, size = self._neighbours[sender], share.tolist(), len(estimate)
        if not (news := numbers[2 * size + len(_NO_PEAKS) :]):
            raise MalformedShare
        neighbour.news = None if news == [0.0] else _read_news(*news)
        neighbour.x, neighbour.peaks = numbers[:size], numbers[2 * size : -len(news)]
        neighbour.state[:], neighbour.heard_at = share[: 2 * size], now
        return True

    def step(
        self, now: float, readings: list[Reading | None], heard: list[str], own_alarms: list[Alarm]
    ) -> Parts:
        used = trusted = [one is not None and one.trusted for one in readings]
        if self._left < _LEAST_LEFT and any(one and not one.trusted for one in readings):
            used = [one is not None for one in readings]
            own_alarms = [*own_alarms, Alarm(Trouble.PROVISIONAL)]
        if (heard, used, trusted) != self._wiring:
            self._rewire(heard, used, trusted)

        z, noise, unrest = self._weigh(readings, used)
        apart, peaks, news = self._survey(now)
        residual = self._dynamics.step(z) / self._tuning.least_curvature + apart
        self._x = self._dynamics.x.tolist()
        self._take_peaks(True in used, *peaks[3:])
        scale = self._watch_size()

        rumours: gossip.Rumours = {}
        absent, told = self._absent, [0.0]
        if news or own_alarms or absent or self._ticks_held:
            absent, rumours = self._spread(own_alarms, news)
            told = [3.0 * len(absent), *absences.pack(absent), *gossip.pack(rumours)]
            if Trouble.DIVERGED in rumours:
                self._start_from_zero(rumours[Trouble.DIVERGED][1])
                residual, peaks = 0.0, _NO_PEAKS
        self._left = absences.share_left(absent, self._tuning) if absent else 1.0
        self._diameter = self._most_hops if absent else self._tuning.diameter

        self._estimate = self._transform.dot(self._dynamics.x)
        own_peaks = self._bound.update(residual, noise, unrest, peaks, max(self._left, _LEAST_LEFT))
        self._bound.judge(self._estimate, scale)
        self._judge(rumours)
        tail = [*own_peaks, self._largest_level, self._nearness, *told]
        return (self._estimate, self._dynamics.own), tail

    def estimate(self) -> "Array | None":
        return self._estimate if self._nearness else None

    def covariance(self) -> Array:
        return np.diag(self._bound.variances())

    def _rewire(self, heard: list[str], used: list[bool], trusted: list[bool]) -> None:
        links, tuning = self._role.listens_to, self._tuning
        self._wiring = heard, used, trusted
        self._heard = [self._neighbours[name] for name in heard]
        weights = [weight if name in heard else 0.0 for name, weight in links.items()]
        self._dynamics.rewire(weights, self._H * np.array(used, dtype=bool)[:, None])
        silent = (wire.digest(name) for name in links if name not in heard)
        self._absent = {tag + absences.DEAD: (0.0, tuning.heaviest) for tag in silent}
        if not all(trusted):
            missing = float(np.linalg.norm(self._H[np.logical_not(trusted)], 2))
            self._absent[self._tag] = 0.0, (missing / tuning.least_gain) ** 2

    def _weigh(
        self, readings: list[Reading | None], used: list[bool]
    ) -> tuple[list[float], float, float]:
        """The weighted levels, their largest standard error, and the residual that they keep up."""
        z, noise, unrest = [0.0] * len(used), 0.0, 0.0
        lag = self._tuning.time_constant / self._role.timing.rate
        for at, one in enumerate(readings):
            if one and used[at]:
                weight, length = self._rows[at]
                z[at] = weight * one.present_level
                self._largest_level = max(self._largest_level, weight * abs(one.level))
                if one.trusted:
                    std = weight * aged(one.std, one.age, one.growth)
                    noise = max(noise, std, 1.0 if self._role.sigma else 0.0)
                    unrest = math.hypot(unrest, length * (std + weight * abs(one.rate) * lag))
        return z, noise, unrest / self._tuning.least_curvature

    def _survey(self, now: float) -> tuple[float, list[float], list[_News]]:
        """What the neighbours add to the residual, the largest of their peaks, and their news."""
        distance, peaks, news = 0.0, _NO_PEAKS, []
        for neighbour in self._heard:
            distance = max(distance, math.dist(self._x, neighbour.x))
            theirs = neighbour.peaks
            peaks = theirs if peaks is _NO_PEAKS else list(map(max, peaks, theirs))
            if neighbour.news:
                news.append(neighbour.news)
        unseen = 0.0
        if self._role.motion and self._heard:  # a neighbour's residual grows while it is not heard
            silence = (now - min(one.heard_at for one in self._heard)) * self._role.timing.rate
            unseen = self._bound.unrest * max(0.0, silence - 1) / self._tuning.time_constant
        return self._diameter * distance + unseen, peaks, news

    def _take_peaks(self, has_sensor: bool, largest_level: float, nearness: float) -> None:
        self._largest_level, nearest = max(self._largest_level, largest_level), self._most_hops + 1
        self._nearness = nearest if has_sensor else max(0.0, min(nearness, nearest) - 1)

    def _watch_size(self) -> float:
        """Notices a state that runs away. Returns the size that x is judged against."""
        size, reach = math.hypot(*self._x), self._tuning.reach * self._largest_level
        if not size <= (_RUNAWAY * reach or 1e100):
            timing = self._role.timing
            self._ticks_held = round(timing.timeout * timing.rate) + 2 * self._tuning.diameter + 1
        return max(size, 1e-2 * reach)

    def _spread(self, alarms: list[Alarm], news: list[_News]) -> _News:
        if self._ticks_held:
            self._ticks_held -= 1
            alarms = [*alarms, Alarm(Trouble.DIVERGED, self._role.name)]
        if any(self._tag + absences.DEAD in told for told, _ in news):
            alarms = [*alarms, Alarm(Trouble.UNBALANCED)]  # it hears one who does not hear it
        absent = absences.merge(self._absent, [told for told, _ in news], self._most_hops)
        return absent, gossip.nearest(alarms, [told for _, told in news], self._most_hops)

    def _start_from_zero(self, diverged_at: str) -> None:
        """Everyone does so together: a huge v left anywhere would cost all precision."""
        self._diverged_at, self._dynamics.states[:] = diverged_at, 0.0
        self._x = self._dynamics.x.tolist()
        for neighbour in self._neighbours.values():
            neighbour.x = self._x

    def _judge(self, rumours: gossip.Rumours) -> None:
        tuning, bound, in_doubt = self._tuning, self._bound, False
        alarms = [] if tuning.stable else [Alarm(Trouble.UNSTABLE_GAINS)]
        if not tuning.balanced or (rumours.get(Trouble.SILENT_AGENT) and not tuning.symmetric):
            alarms.append(Alarm(Trouble.UNBALANCED))
        if rumours:
            alarms += [Alarm(kind, subject) for kind, (_, subject) in rumours.items()]
            in_doubt = Trouble.PROVISIONAL in rumours
            bound.settled &= not (in_doubt or Trouble.DIVERGED in rumours)
        if not self._nearness:
            alarms.append(Alarm(Trouble.NO_SENSORS))
        elif self._left < _LEAST_LEFT and not in_doubt:
            alarms.append(Alarm(Trouble.UNBOUNDED))
        elif bound.settled:
            self._diverged_at = ""
        elif self._diverged_at:
            alarms.append(Alarm(Trouble.DIVERGED, self._diverged_at))
        elif not in_doubt:
            alarms.append(Alarm(Trouble.SETTLING))
        self.alarms, self.vouches = alarms, bound.settled
