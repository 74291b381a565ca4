"""The shared test of rows, where no agent has more than its own residuals.

Each owner tests its rows against x. Only while one of them disagrees do the largest residuals
spread through the network, so that an owner can tell whether its row alone is to blame.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ...core.factor import source_id, source_name
from ...core.health import Alarm, Trouble
from ...core.wire import MalformedPayload
from ...estimate.residuals import SUSPECTS, Noise, Persistence, culprit
from ...role import Role
from ...solvers import gossip

#: So many residuals travel. The others are known to be smaller.
_MOST = 32
#: The solution without a row lies within so many standard errors.
_REACH = 2.0
#: Seconds for which a disagreement may be hidden while x settles after a change.
_PAUSE = 3.0


class Residual(NamedTuple):
    #: e^2, and what leaving its row out would take off their sum: e^2 / (1 - leverage).
    square: float
    explained: float
    is_unchanged: float


#: By `source_id`: the hops that each has travelled, and the residual.
Residuals = dict[float, tuple[float, Residual]]
_NUMBERS_EACH = 2 + len(Residual._fields)


class RowCheck:
    """`leverages` are those of the agent's own rows, and `count` is that of the network's rows."""

    def __init__(self, role: Role, leverages: list[float], count: int) -> None:
        name = self._name = role.name
        self._has_sigma = bool(role.sigma)
        self._sources = [source_id(name, at) for at in range(len(leverages))]
        self._leverages = leverages
        self._count = count
        self._spare = count - role.dimension
        self._persistence = Persistence(_PAUSE)
        self._own: Residuals = {}
        self._variance = 0.0
        #: What to tell the neighbours.
        self.residuals: Residuals = {}

    def test(
        self, now: float, rows: Sequence[tuple[int, float, float, bool]]
    ) -> tuple[float, list[Alarm]]:
        """Takes each own row's index, residual, its variance, and whether it is unchanged.

        Returns the variance that every row must be taken to have for the bar to cover the worst.
        """
        self._own = {}
        self._variance = scatter = 0.0
        disagree = False
        for at, residual, variance, is_unchanged in rows:
            leverage = self._leverages[at]
            spare = 1 - leverage
            explained = residual**2 / spare if spare > 1e-9 else 0.0
            self._own[self._sources[at]] = 0, Residual(residual**2, explained, is_unchanged)
            self._variance = max(self._variance, variance)
            if explained > variance:
                noise = Noise(variance, variance)
                pull = max(1.0, leverage / spare / _REACH**2)
                scatter = max(scatter, pull * noise.excess(explained))
                disagree = disagree or not noise.explains(explained)
        has_lasted = self._persistence.has_lasted(now, disagree)
        return scatter, [Alarm(Trouble.DISAGREEMENT)] if has_lasted else []

    def blame(self, heard: list[Residuals], is_needed: bool, most_hops: int) -> list[Alarm]:
        """Names an own row, if the network's residuals single it out."""
        if not is_needed:
            self.residuals = {}
            return []
        known: Residuals = gossip.spread(self._own, heard, most_hops)
        worst = sorted(known, key=lambda source: -known[source][1].explained)[:_MOST]
        self.residuals = {source: known[source] for source in worst}
        if not self._count or len(worst) < min(self._count, _MOST):
            return []
        residuals = [known[source][1] for source in worst]
        unheard = (self._count - len(worst)) * residuals[-1].explained
        rss = max(sum(one.square for one in residuals) + unheard, 1e-290)
        noise = Noise(self._spare * self._variance, self._variance)

        unchanged = [at for at, one in enumerate(residuals) if one.is_unchanged]
        is_lone = len(unchanged) == 1 and self._count > 2
        if is_lone and residuals[unchanged[0]].explained > 0.9 * rss:
            return self._if_own(worst[unchanged[0]], Trouble.UNCHANGED)
        left = [rss - one.explained for one in residuals[:SUSPECTS]]
        found = culprit(rss, left, self._count, self._spare, noise if self._has_sigma else None)
        return [] if found is None else self._if_own(worst[found], Trouble.MISFIT)

    def _if_own(self, source: float, trouble: Trouble) -> list[Alarm]:
        if source not in self._own:
            return []
        return [Alarm(trouble, source_name(self._name, self._sources.index(source)))]


def pack(residuals: Residuals) -> list[float]:
    return [number for source, (hops, one) in residuals.items() for number in (source, hops, *one)]


def unpack(numbers: Sequence[float]) -> Residuals:
    if len(numbers) % _NUMBERS_EACH or min(numbers, default=0) < 0:
        raise MalformedPayload
    each = (numbers[at : at + _NUMBERS_EACH] for at in range(0, len(numbers), _NUMBERS_EACH))
    return {source: (hops, Residual(*rest)) for source, hops, *rest in each}
