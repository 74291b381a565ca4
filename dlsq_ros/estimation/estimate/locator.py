"""Nonlinear least squares for ranges and bearings, with no first guess."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.least_squares import Factorisation
from ..models import MODELS
from ..models.geometry import Geometry
from ..role import Role

AMBIGUOUS = "two positions fit the measurements about equally; `bounds` can pick one"
OUTSIDE = "the position that fits is outside `bounds`"
POOR = "the geometry is too poor to fix the position"

#: Seconds between searches for a better or a rival minimum. In between, the last is followed.
_SEARCH_PERIOD = 0.3
_BOLD_STEPS = 12
_MOST_STEPS = 100
#: A second minimum within this many variances of the best cannot be ruled out.
_RIVAL = 25.0
#: The linearisation is tried this many standard errors away.
_REACH = 3.0
#: So many sensors each add starting points to a search.
_STARTERS = 3


class Located(NamedTuple):
    point: Array
    #: Weighted, and (r, 3) unweighted.
    residuals: Array
    J: Array
    problem: Factorisation
    bends: Array
    doubt: str


class _Landscape:
    def __init__(self, geometry: Geometry, levels: Array, weights: Array, size: int) -> None:
        self.geometry = geometry
        self.levels = levels
        self.weights = weights
        self.size = size

    def residuals(self, point: Array) -> tuple[Array, Array]:
        residuals, J = self.geometry.residuals(self.levels, point)
        return self.weights * residuals, J

    def descend(self, point: Array, enough: float) -> tuple[float, Array]:
        """The nearest minimum's cost and place, or where a step gains less than `enough`.

        The valley of a far target is an arc, along which steps that must each go downhill crawl.
        So plain Gauss-Newton steps come first, and damped ones only if those do not settle.
        """
        best = (math.inf, point)
        damping = 0.0
        for steps in range(_MOST_STEPS):
            residuals, J = self.residuals(point)
            if (cost := float(residuals @ residuals)) <= best[0] * (1 + 1e-12):
                best = (cost, point)
                damping = damping / 10
            elif steps >= _BOLD_STEPS:
                (cost, point), damping = best, max(10 * damping, 1e-4)
                residuals, J = self.residuals(point)
            rows = self.weights[:, None] * J[:, : self.size]
            normal = rows.T @ rows
            gradient = residuals @ rows
            normal.flat[:: self.size + 1] += (damping + 1e-14) * normal.trace() + 1e-300
            step = np.linalg.solve(normal, gradient)
            if step @ gradient < enough or step @ step <= 1e-28 * (1 + point @ point):
                return cost, point + step
            reach = np.abs(self.geometry.places[:, : self.size] - point).max()
            point = point + step * min(1.0, reach / np.abs(step).max())
        return best

    def other_starts(self, best: Array) -> Iterator[Array]:
        """Where a second minimum would be: across the sensors' line or plane, or along a ray."""
        sensors = self.geometry.sensors()[:, : self.size]
        centre = sensors.mean(axis=0)
        normal = np.linalg.svd(sensors - centre)[2][-1]
        reach = float(np.linalg.norm(sensors - best, axis=1).mean()) or 1.0
        height = (best - centre) @ normal
        if abs(height) > 0.1 * reach:
            yield best - 2 * height * normal
        else:  # its mirror image is itself
            yield from (best + side * reach * normal for side in (-0.5, 0.5))
        yield 2 * centre - best
        for kind, level, place in list(
            zip(self.geometry.kinds, self.levels, self.geometry.places, strict=True)
        )[:_STARTERS]:
            yield from (start[: self.size] for start in MODELS[kind].starts(level, place, reach))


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
        landscape = _Landscape(geometry, levels, weights, self._size)
        variance = float(deviations @ deviations) / len(deviations)
        spread = float(np.sum(stds**2))
        if (point := self._follow(now, landscape, variance, spread)) is not None:
            self._inputs = b""  # so that levels which come to rest are searched once more
            self._found = self._linearised(landscape, point, weights)
            return self._found

        point, rivals = self._search(landscape, variance)
        self._searched_at = now
        self._inputs = inputs
        self._spread = spread
        found = self._linearised(landscape, point, weights)
        self._doubt, self._bends = _examine(landscape, point, found.problem, deviations, rivals)
        largest_std = np.linalg.norm(found.problem.inverse * deviations, axis=1).max()
        if not self._doubt and self._outside(point) > 2 * _REACH * largest_std:
            self._doubt = OUTSIDE
        self._found = found._replace(bends=self._bends, doubt=self._doubt)
        return self._found

    def _follow(
        self, now: float, landscape: _Landscape, variance: float, spread: float
    ) -> "Array | None":
        """The minimum nearest to the last answer; None if a whole search is due."""
        if self._found is None or now - self._searched_at >= _SEARCH_PERIOD:
            return None
        # Check the geometry again if the measurement variance has grown, or shrunk while in doubt.
        if not self._spread / (2 if self._doubt else 1e9) <= spread <= 4 * self._spread:
            return None
        _, point = landscape.descend(self._found.point, 1e-3 * variance)
        return point if self._outside(point) <= self._outside(self._found.point) else None

    def _linearised(self, landscape: _Landscape, point: Array, weights: Array) -> Located:
        """With the doubt and the curvature that the last search found."""
        residuals, J = landscape.residuals(point)
        problem = Factorisation(weights[:, None] * J[:, : landscape.size])
        return Located(point, residuals, J, problem, self._bends, self._doubt)

    def _search(
        self, landscape: _Landscape, variance: float
    ) -> tuple[Array, list[tuple[float, Array]]]:
        """The best minimum, to full precision, and every minimum that was found."""
        rough = 1e-3 * variance
        minima = [
            landscape.descend(landscape.geometry.closed_form(landscape.levels, self._size), rough)
        ]
        if self._found:
            minima.append(landscape.descend(self._found.point, rough))
        best = min(minima, key=lambda found: found[0])[1]
        minima += [landscape.descend(start, rough) for start in landscape.other_starts(best)]
        minima = self._within_bounds(minima, variance)
        best = min(minima, key=lambda found: found[0])[1]
        return landscape.descend(best, 0.0)[1], minima

    def _within_bounds(
        self, minima: list[tuple[float, Array]], variance: float
    ) -> list[tuple[float, Array]]:
        """Of the minima that fit, the nearest to `bounds`. Noise can put the true one outside."""
        least_cost = min(cost for cost, _ in minima)
        enough = least_cost + _RIVAL * max(variance, least_cost)
        nearest = min(self._outside(point) for cost, point in minima if cost <= enough)
        return [one for one in minima if self._outside(one[1]) <= 2 * nearest]

    def _outside(self, point: Array) -> float:
        """How far it is beyond `bounds`."""
        return max(0.0, *(self._least - point).tolist(), *(point - self._most).tolist())


def _examine(
    landscape: _Landscape,
    point: Array,
    problem: Factorisation,
    deviations: Array,
    minima: list[tuple[float, Array]],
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
