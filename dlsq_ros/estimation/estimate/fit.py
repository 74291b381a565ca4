"""Weighted least squares on some rows of a factor, all brought to the present."""

from collections.abc import Hashable
from weakref import WeakValueDictionary

import numpy as np

from ..core.arrays import Array
from ..core.factor import (
    CONSTANTS,
    GROWTH,
    LEVEL,
    MODEL,
    NOISE,
    POSITION,
    RATE,
    ROWS,
    SIGMA,
    VELOCITY,
    WEIGHT,
    Factor,
    ages_at,
)
from ..core.health import Alarm, Trouble
from ..core.least_squares import Factorisation
from ..core.reading import aged, lag_factor
from ..core.text import listed
from ..models.geometry import Geometry
from ..role import Role
from .covariance import Term, Terms
from .locator import Locator

#: Rows times unknowns squared, past which a problem that plainly lacks rank is not factorised.
_COSTLY = 1e6
#: So many sets of rows keep their factorisation or their last position.
_MOST_KEPT = 10

# Agents of one process mostly hold the same rows. Sharing them is what lets 300 agents with 300
# unknowns be simulated in under 2 GB.
_shared = WeakValueDictionary[Hashable, Factorisation]()


class Fit:
    """The y that minimises |z - H y|, for the rows of `factor` in the mask `used`."""

    #: Of the weighted H (n, m), or for ranges and bearings of their Jacobian at y.
    problem: Factorisation
    y: Array
    #: (n,), weighted.
    residuals: Array
    #: The residual sum of squares.
    rss: float

    def __init__(self, now: float, factor: Factor, used: Array) -> None:
        self.factor = factor
        self.used = used
        self.table = table = factor.table if False not in used.tolist() else factor.table[:, used]
        #: How many sensors' rows these are.
        self.count = int(min(abs(sum(table[ROWS].tolist())), 1e12))
        self.weights = table[WEIGHT]
        self.levels = table[LEVEL]
        noise = table[NOISE]
        if factor.moves:
            self.ages = ages_at(now, table)
            self.levels = self.levels + table[RATE] * self.ages
            noise = aged(noise, self.ages, np.minimum(np.abs(table[GROWTH]), 1e9))
            noise *= lag_factor(self.count, factor.H.shape[1])
        #: The weighted levels' variances: as measured, and with `sigma` as their least.
        self.measured = self.variances = np.square(self.weights * noise)
        self.has_sigma = any(table[SIGMA].tolist())
        if self.has_sigma:
            self.variances = np.maximum(self.measured, np.square(self.weights * table[SIGMA]))
        self.rate: Array | None = None
        #: Of ranges and bearings: (m, k) errors from curvature, and why not to trust the position.
        self.curvature: Array | None = None
        self.doubt = ""

    @property
    def spare(self) -> int:
        return max(0, self.count - len(self.y))

    @property
    def noise_variances(self) -> Array:
        """(m,): the diagonal of `noise_covariance`."""
        return self.problem.squared_inverse.dot(self.variances)

    def noise_covariance(self) -> Array:
        """G D G', for the pseudo-inverse G of H and the levels' variances D."""
        G = self.problem.inverse
        return (G * self.variances) @ G.T

    def terms(self) -> Terms:
        measured = self.problem.squared_inverse.dot(self.measured)
        terms = {Term.NOISE: measured.tolist()}
        if self.has_sigma:
            terms[Term.SIGMA] = np.maximum(self.noise_variances - measured, 0.0).tolist()
        if self.curvature is not None:
            terms[Term.LINEARISATION] = np.sum(self.curvature**2, axis=1).tolist()
        return terms


class Fitter:
    """Keeps what is costly from one tick to the next."""

    def __init__(self, role: Role) -> None:
        self._role = role
        self._problems: dict[Hashable, Factorisation] = {}
        self._locators: dict[Hashable, Locator] = {}

    def fit(self, now: float, factor: Factor, used: Array) -> Fit | Alarm:
        """The alarm names the unknowns that these rows do not determine."""
        fit = Fit(now, factor, used)
        if not len(fit.weights):
            undetermined = list(range(self._role.dimension))
        elif factor.places is not None and factor.places[MODEL, used].any():
            undetermined = self._locate(now, fit, factor.places[:, used])
        else:
            undetermined = self._solve(fit)
        if undetermined:
            return Alarm(Trouble.RANK_LOST, listed(self._role.names[at] for at in undetermined))
        fit.rss = float(fit.residuals.dot(fit.residuals))
        return fit

    def _solve(self, fit: Fit) -> list[int]:
        factor = fit.factor
        H = factor.H.tobytes() if factor.version is None else factor.version
        key = H, factor.H.shape, fit.used.tobytes(), fit.weights.tobytes()
        if (problem := self._problems.get(key) or _shared.get(key)) is None:
            rows = fit.weights[:, None] * factor.H[fit.used]
            if rows.size * rows.shape[1] > _COSTLY and not rows.any(axis=0).all():
                return list(np.flatnonzero(~rows.any(axis=0)).tolist())
            problem = _shared[key] = Factorisation(rows)
        if len(self._problems) >= _MOST_KEPT or factor.version is None:
            self._problems.clear()
        fit.problem = self._problems[key] = problem
        z = fit.weights * fit.levels
        fit.y = problem.inverse.dot(z)
        fit.residuals = z - problem.rows.dot(fit.y)
        if factor.moves:
            fit.rate = problem.inverse.dot(fit.weights * fit.table[RATE])
        return problem.undetermined

    def _locate(self, now: float, fit: Fit, places: Array) -> list[int]:
        factor = fit.factor
        if np.logical_or(fit.table[SIGMA], fit.weights != 1).all():
            _weigh_by_error(fit)
        positions = places[POSITION].T
        velocities = places[VELOCITY].T
        if factor.moves:
            positions = positions + velocities * fit.ages[:, None]
        constants = places[CONSTANTS].T.copy()
        constants[:, : self._role.dimension] += factor.H[fit.used]
        geometry = Geometry(tuple(places[MODEL].astype(int).tolist()), positions, constants)

        stds = np.sqrt(fit.variances)
        found = self._locator_of(fit).locate(now, geometry, fit.levels, fit.weights, stds)
        fit.problem = found.problem
        fit.y = found.point
        fit.residuals = found.residuals
        fit.curvature = found.bends
        fit.doubt = found.doubt
        if factor.moves:  # a level also changes because its sensor moves
            rates = fit.table[RATE] + np.einsum("ij,ij->i", found.J, velocities)
            fit.rate = found.problem.inverse @ (fit.weights * rates)
        return found.problem.undetermined

    def _locator_of(self, fit: Fit) -> Locator:
        key = fit.used.tobytes()
        locator = self._locators.pop(key, None) or Locator(self._role)
        if len(self._locators) >= _MOST_KEPT:
            del self._locators[next(iter(self._locators))]
        self._locators[key] = locator
        return locator


def _weigh_by_error(fit: Fit) -> None:
    """Where every row has a `sigma`, one whose error is larger than that counts less."""
    variances = np.maximum(fit.variances, 1e-200)
    fit.weights = fit.weights / np.sqrt(variances)
    fit.measured = fit.measured / variances
    fit.variances = np.ones(len(variances))
