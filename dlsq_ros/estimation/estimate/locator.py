"""Nonlinear least squares for ranges and bearings, with no first guess."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.least_squares import Factorisation
from ..models.geometry import Geometry
from ..role import Role
from .landscape import Landscape, Minimum

AMBIGUOUS = "two positions fit the measurements about equally; `bounds` can pick one"
OUTSIDE = "the position that fits is outside `bounds`"
POOR = "the geometry is too poor to fix the position"

#: Seconds between searches for a better or a rival minimum. In between, the last is followed.
_SEARCH_PERIOD = 0.3
#: A second minimum within this many variances of the best cannot be ruled out.
_RIVAL = 25.0
#: The linearisation is tried this many standard errors away.
_REACH = 3.0
#: After a Gauss-Newton step shorter than this, in standard errors, no second iteration is made.
_SHORT_STEP = 1.5


class Located(NamedTuple):
    point: Array
    #: Weighted, and (r, 3) unweighted.
    residuals: Array
    J: Array
    problem: Factorisation
    bends: Array
    doubt: str


class Locator:
    def __init__(self, role: Role) -> None:
        self._size = role.dimension
        ends = [role.bounds.get(name, (-math.inf, math.inf)) for name in role.names]
        self._least, self._most = np.transpose(ends)
        self._found: Located | None = None
        self._inputs = b""
        self._spread = 0.0
        self._searched_at = -math.inf
        self._doubt = ""
        self._bends = np.zeros(0)

    def locate(
        self,
        now: float,
        geometry: Geometry,
        levels: Array,
        weights: Array,
        deviations: Array,
    ) -> Located:
        """`deviations` are the weighted levels' standard errors."""
        stds = deviations / weights
        inputs = levels.tobytes() + stds.tobytes() + geometry.places.tobytes()
        if self._found and inputs == self._inputs:
            return self._found
        landscape = Landscape(geometry, levels, weights, self._size)
        variance = float(deviations @ deviations) / len(deviations)
        spread = float(np.sum(stds**2))
        if followed := self._follow(now, landscape, variance, spread):
            self._inputs = b""  # so that levels which come to rest are searched once more
            self._found = followed
            return followed

        point, rivals = self._search(landscape, variance)
        self._searched_at = now
        self._inputs = inputs
        self._spread = spread
        found = self._linearised(landscape, point)
        self._doubt, self._bends = _examine(landscape, point, found.problem, deviations, rivals)
        largest_std = np.linalg.norm(found.problem.inverse * deviations, axis=1).max()
        if not self._doubt and self._outside(point) > 2 * _REACH * largest_std:
            self._doubt = OUTSIDE
        self._found = found._replace(bends=self._bends, doubt=self._doubt)
        return self._found

    def _follow(
        self, now: float, landscape: Landscape, variance: float, spread: float
    ) -> Located | None:
        """The minimum nearest to the last answer; None if a whole search is due."""
        if self._found is None or now - self._searched_at >= _SEARCH_PERIOD:
            return None
        # Check the geometry again if the measurement variance has grown, or shrunk while in doubt.
        if not self._spread / (2 if self._doubt else 1e9) <= spread <= 4 * self._spread:
            return None
        earlier = self._found.point
        found = self._stepped(landscape, earlier, variance)
        if found is None:
            [(_, point)] = landscape.descend([earlier], 1e-3 * variance)
            found = self._linearised(landscape, point)
        return found if self._outside(found.point) <= self._outside(earlier) else None

    def _stepped(self, landscape: Landscape, point: Array, variance: float) -> Located | None:
        """After one Gauss-Newton step; None if that is too long to be the only one."""
        _, residuals, J, problem, bends, doubt = self._linearised(landscape, point)
        step = problem.inverse.dot(residuals)
        explained = problem.rows.dot(step)
        if doubt or explained.dot(explained) > _SHORT_STEP**2 * variance:
            return None
        return Located(point + step, residuals - explained, J, problem, bends, doubt)

    def _linearised(self, landscape: Landscape, point: Array) -> Located:
        """With the doubt and the curvature that the last search found."""
        residuals, J = landscape.residuals(point)
        problem = Factorisation(landscape.weights[:, None] * J[:, : landscape.size])
        return Located(point, residuals, J, problem, self._bends, self._doubt)

    def _search(self, landscape: Landscape, variance: float) -> tuple[Array, list[Minimum]]:
        """The lowest minimum, refined to a tight tolerance, and all that were found."""
        rough = 1e-3 * variance
        guess = landscape.geometry.closed_form(landscape.levels, self._size)
        minima = landscape.descend([guess, self._found.point] if self._found else [guess], rough)
        best = min(minima, key=lambda found: found[0])[1]
        minima += landscape.descend(list(landscape.other_starts(best)), rough)
        minima = self._within_bounds(minima, variance)
        best = min(minima, key=lambda found: found[0])[1]
        [(_, point)] = landscape.descend([best], 1e-12 * rough)
        return point, minima

    def _within_bounds(self, minima: list[Minimum], variance: float) -> list[Minimum]:
        """Of the minima that fit, the nearest to `bounds`. Noise can put the true one outside."""
        least_cost = min(cost for cost, _ in minima)
        enough = least_cost + _RIVAL * max(variance, least_cost)
        nearest = min(self._outside(point) for cost, point in minima if cost <= enough)
        return [one for one in minima if self._outside(one[1]) <= 2 * nearest]

    def _outside(self, point: Array) -> float:
        """How far it is beyond `bounds`."""
        return max(0.0, *(self._least - point).tolist(), *(point - self._most).tolist())


def _examine(
    landscape: Landscape,
    point: Array,
    problem: Factorisation,
    deviations: Array,
    minima: list[Minimum],
) -> tuple[str, Array]:
    """The doubt about a minimum, and the errors that its curvature adds."""
    residuals = landscape.residuals(point)[0]
    size = landscape.size
    cost = float(residuals @ residuals)
    spare = len(residuals) - size
    # Rows that disagree are as uncertain as their residuals show.
    deviations = np.maximum(deviations, math.sqrt(cost / spare) if spare > 0 else 0.0)
    errors = problem.inverse * deviations
    variances, axes = np.linalg.eigh(errors @ errors.T)
    widest = _REACH * math.sqrt(max(variances[-1], 0.0)) * axes[:, -1]
    distance = np.linalg.norm(landscape.geometry.sensors()[:, :size] - point, axis=1).mean()
    # Where the linearisation would put a target that is at each end of the longest axis.
    ends = [
        problem.inverse @ (residuals - landscape.residuals(point + way * widest)[0])
        for way in (1, -1)
    ]
    bends = (ends[0] + ends[1]) / (2 * _REACH)
    flat = min(ends[0] @ widest, -ends[1] @ widest) < 0.5 * widest @ widest
    if np.linalg.norm(widest) > distance / 2 or (flat and widest @ widest > 1e-16 * distance**2):
        return POOR, bends[:, None]
    variance = float(np.mean(deviations**2))
    variance = max(variance, 1e-20 * float(np.mean((landscape.weights * landscape.levels) ** 2)))
    apart = max(float(np.linalg.norm(widest)), 1e-5 * distance)
    for other_cost, other in minima:
        if other_cost - cost < _RIVAL * variance and np.linalg.norm(other - point) > apart:
            return AMBIGUOUS, bends[:, None]
    return "", bends[:, None]
