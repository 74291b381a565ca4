"""Solves the ledger's live rows, all brought to the present."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from weakref import WeakValueDictionary

import numpy as np

from ...core.arrays import EMPTY, Array
from ...core.health import Alarm, Trouble
from ...core.least_squares import Factorisation
from ...core.reading import aged, lag_factor
from ...models.geometry import Geometry
from ..answer import Answer, rank_lost
from ..role import Role
from . import ledger
from .catalogue import Catalogue
from .locator import Locator

#: Rows times unknowns squared, past which a problem that plainly lacks rank is not factorised.
_COSTLY = 1e6

# Agents of one process mostly hold the same rows. Sharing them is what lets 300 agents with 300
# unknowns be simulated in under 2 GB.
_factorised: "WeakValueDictionary[tuple[float, bytes, bytes], Factorisation]" = (
    WeakValueDictionary()
)


class Problem:
    """The lines of the mask `live`. It lasts while that mask and the catalogue do."""

    def __init__(self, catalogue: Catalogue, live: Array, role: Role, moving: bool) -> None:
        unknowns = role.names
        self.live = live
        self.lines = np.flatnonzero(live)
        self._catalogue = catalogue
        self._unknowns = unknowns
        self._moving = moving
        self._sigmas = catalogue.sigmas[self.lines]
        #: Whether residuals can be judged.
        self.is_weighted = bool(self._sigmas.all())
        self._auto = self._sigmas < 0 if (self._sigmas < 0).any() else None
        self._weights = 1 / np.where(self._sigmas > 0, self._sigmas, 1.0)
        self._least_deviations = self._sigmas != 0
        self._factorised: Factorisation | None = None
        self._locator = Locator(role) if catalogue.kinds[self.lines].any() else None
        if self._locator:
            self._kinds = tuple(catalogue.kinds[self.lines].astype(int).tolist())
            self._rows = np.pad(catalogue.rows(self.lines), ((0, 0), (0, 3 - len(unknowns))))
        costly = len(self.lines) * len(unknowns) ** 2 > _COSTLY and not self._locator
        self._untouched = catalogue.untouched(live) if costly or not len(self.lines) else []

    def solve(self, now: float, entries: Array) -> Answer:
        if self._untouched:
            flaw = rank_lost(self._untouched, self._unknowns)
            return Answer(None, np.zeros(len(self._unknowns)), EMPTY, lambda: EMPTY, flaw=flaw)
        if len(self.lines) < entries.shape[1]:
            entries = entries[:, self.lines]
        levels = entries[ledger.LEVEL]
        ages = None
        if self._moving:
            ages = np.minimum(np.maximum(now - entries[ledger.SAMPLED_AT], -1e9), 1e9)
            levels = levels + entries[ledger.RATE] * ages
        weights = self._weights
        if self._auto is not None:
            weights = np.where(self._auto, 1 / np.maximum(entries[ledger.STD], 1e-50), weights)
        deviations = partial(self._deviations, entries.copy(), weights, ages)
        if self._locator:
            if self.is_weighted:  # weight each row by 1 / max(sigma, its level_std)
                weights, deviations = weights / deviations(), partial(np.ones, len(weights))
            answer = self._located(now, entries, levels, ages, weights, deviations)
        else:
            rates = weights * entries[ledger.RATE] if self._moving else None
            problem = self._factorise(weights)
            answer = Answer.solve(problem, weights * levels, deviations, self._unknowns, rates)
        answer.lines = self.lines
        answer.weights = weights
        return answer

    @cached_property
    def fixed_weights(self) -> list[float]:
        """Those that `sigma` gives, and otherwise 1."""
        return list(self._weights.tolist())

    @cached_property
    def with_fixed_weights(self) -> Factorisation:
        return Factorisation(self._weights[:, None] * self._catalogue.rows(self.lines))

    def _deviations(self, entries: Array, weights: Array, ages: "Array | None") -> Array:
        stds = np.abs(entries[ledger.STD])
        if ages is not None:
            stds = aged(stds, ages, np.clip(entries[ledger.GROWTH], 0.0, 1e9))
            stds *= lag_factor(len(stds), len(self._unknowns))
        return np.maximum(weights * stds, self._least_deviations)

    def _factorise(self, weights: Array) -> Factorisation:
        if self._factorised is None or self._auto is not None:
            key = self._catalogue.digest, self.live.tobytes(), weights.tobytes()
            self._factorised = _factorised.get(key)
            if self._factorised is None:
                rows = weights[:, None] * self._catalogue.rows(self.lines)
                self._factorised = _factorised[key] = Factorisation(rows)
        return self._factorised

    def _located(
        self,
        now: float,
        entries: Array,
        levels: Array,
        ages: "Array | None",
        weights: Array,
        deviations: Callable[[], Array],
    ) -> Answer:
        assert self._locator is not None
        places = entries[ledger.PLACE].T
        velocities = entries[ledger.VELOCITY].T
        if ages is not None:
            places = places + velocities * ages[:, None]
        geometry = Geometry(self._kinds, places, self._rows + entries[ledger.CONSTANTS].T)
        found = self._locator.locate(now, geometry, levels, weights, deviations())
        z = found.problem.rows.dot(found.point) + found.residuals  # of the linearised problem
        if not self.is_weighted:  # no sigma says how good the rows are, but their discord does
            spare = max(1, len(z) - found.problem.rank)
            discord = math.sqrt(found.residuals @ found.residuals / spare)
            deviations = partial(np.maximum, deviations(), discord)
        answer = Answer(found.problem, found.point, z, deviations, bends=found.bends)
        answer.flaw = rank_lost(found.problem.undetermined, self._unknowns)
        if found.doubt and not answer.flaw:
            answer.flaw = Alarm(Trouble.GEOMETRY, found.doubt)
        if self._moving:  # a level also changes because its sensor moves
            rates = entries[ledger.RATE] + np.einsum("ij,ij->i", found.J, velocities)
            answer.rate = found.problem.inverse @ (weights * rates)
        return answer
