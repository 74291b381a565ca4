"""The cost of a position, given ranges and bearings, and the ways down to its minima."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.arrays import Array
from ..models import MODELS
from ..models.geometry import Geometry

_BOLD_STEPS = 12
_MOST_STEPS = 100
#: So many sensors each add starting points to a search.
_STARTERS = 3

#: A cost, and the point that has it.
Minimum = tuple[float, Array]


class Landscape:
    """Of r levels and `size` unknowns."""

    def __init__(self, geometry: Geometry, levels: Array, weights: Array, size: int) -> None:
        self.geometry = geometry
        self.levels = levels
        self.weights = weights
        self.size = size

    def residuals(self, points: Array) -> tuple[Array, Array]:
        """Weighted, (..., r), and their unweighted Jacobian, (..., r, 3)."""
        residuals, J = self.geometry.residuals(self.levels, points)
        return self.weights * residuals, J

    def descend(self, starts: Sequence[Array], enough: float) -> list[Minimum]:
        """From all starts at once: the nearest minimum, or where a step gains less than `enough`.

        The valley of a far target is an arc, along which steps that must each go downhill crawl.
        So plain Gauss-Newton steps come first, and damped ones only if those do not settle.
        """
        points = np.array(starts)
        best = points.copy()
        least_costs = np.full(len(points), np.inf)
        damping = np.zeros(len(points))
        found: dict[int, Minimum] = {}
        for count in range(_MOST_STEPS):
            residuals, J = self.residuals(points)
            costs = np.einsum("sr,sr->s", residuals, residuals)
            is_lower = costs <= least_costs * (1 + 1e-12)
            best[is_lower] = points[is_lower]
            least_costs[is_lower] = costs[is_lower]
            if count >= _BOLD_STEPS:
                damping = np.where(is_lower, damping / 10, np.maximum(10 * damping, 1e-4))
                points = best.copy()
                costs = least_costs
                residuals, J = self.residuals(points)
            steps, gains = self._gauss_newton(residuals, J, damping)
            is_tiny = np.sum(steps**2, axis=1) <= 1e-28 * (1 + np.sum(points**2, axis=1))
            for at in np.flatnonzero((gains < enough) | is_tiny).tolist():
                found.setdefault(at, (costs.item(at), points[at] + steps[at]))
            if len(found) == len(points):
                break
            points = points + self._within_reach(points, steps)
        return [found.get(at, (least_costs.item(at), best[at])) for at in range(len(best))]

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

    def _gauss_newton(self, residuals: Array, J: Array, damping: Array) -> tuple[Array, Array]:
        """The steps (s, size), and the cost (s,) that each is expected to save."""
        rows = self.weights[:, None] * J[:, :, : self.size]
        transposed = rows.transpose(0, 2, 1)
        normal = transposed @ rows
        gradients = transposed @ residuals[:, :, None]
        diagonals = np.einsum("sii->si", normal)  # a view
        diagonals += ((damping + 1e-14) * diagonals.sum(axis=1) + 1e-300)[:, None]
        steps = np.linalg.solve(normal, gradients)
        return steps[:, :, 0], np.einsum("sij,sij->s", steps, gradients)

    def _within_reach(self, points: Array, steps: Array) -> Array:
        """No step is longer than the way to the furthest sensor."""
        reach = np.abs(self.geometry.places[:, : self.size] - points[:, None]).max(axis=(1, 2))
        lengths = np.abs(steps).max(axis=1)
        return steps * (reach / (np.maximum(lengths, reach) + 1e-300))[:, None]
