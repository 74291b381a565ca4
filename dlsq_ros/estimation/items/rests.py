"""Tells whether a stay came to rest, and whether it did so more than once."""

import numpy as np

from ..core.arrays import Array
from .modes import design_matrix
from .plateau import Plateau, find_plateau

#: With fewer samples than this, any stretch looks flat.
_SHORT = 16
#: A plateau's trend, carried on to the ends of the stay, stays within this share of its level.
_STEEPEST = 0.1
#: No animal moves a plateau's short means by this share of its level.
_DEPARTURE = 0.25
#: Another rest has at most this many times the plateau's noise. A hand is never that still.
_AS_STILL = 4.0
#: It also has at most this share of the slope that a ramp up to the plateau would have.
_FLAT = 0.25
#: As shares of the plateau: the least length of another rest, and of each of two shoulders.
_LONG_REST = 0.3
_SHOULDER = 0.05
#: Two shoulders add up to the plateau to within this share of it.
_ADDS_UP = 0.15


class Rests:
    """Of one stay. `load` is counted from empty, and no item is lighter than `lightest`."""

    def __init__(self, load: Array, plateau: Plateau, poles: Array, lightest: float) -> None:
        self._load = load
        self._plateau = plateau
        self._poles = poles
        self._lightest = lightest
        #: The least that a second load, if it never rests, must add to be noticed.
        self._bump = max(lightest, _DEPARTURE * plateau.level)
        self._residual, self._trends = self._without_modes(load[plateau.first : plateau.stop])

    def is_a_hump(self) -> bool:
        """Whether the plateau is only the top or a flank of a load that came and went."""
        plateau, residual = self._plateau, self._residual
        width = np.count_nonzero(self._load > plateau.level / 2)
        if plateau.length < min(_SHORT, width / 2):
            return True
        slope, curve = fit = np.linalg.lstsq(self._trends, residual, rcond=None)[0]
        trend = self._trends @ fit
        reach = width / plateau.length
        is_steep = abs(slope) * reach + abs(curve) * reach**2 > _STEEPEST * plateau.level
        return bool(is_steep and trend @ trend > 0.5 * (residual @ residual))

    def has_second_load(self) -> bool:
        if self._has_bump():
            return True
        plateau = self._plateau
        before, after = self._load[: plateau.first], self._load[plateau.stop :]
        early, late = self._rest_in(before), self._rest_in(after)
        if early and self._is_another_item(early, between=before[early.stop :]):
            return True
        if late and self._is_another_item(late, between=after[: late.first]):
            return True
        if not (early and late):
            return False
        # One came on before the other and left before it, so the plateau is their sum.
        return abs(early.level + late.level - plateau.level) < _ADDS_UP * plateau.level

    def _has_bump(self) -> bool:
        """A second load can hide within a plateau that fits badly."""
        width = max(3, self._plateau.length // 12)
        means = np.convolve(self._residual, np.full(width, 1 / width), mode="valid")
        return bool(np.abs(means).max() > self._bump)

    def _rest_in(self, side: Array) -> Plateau | None:
        plateau = self._plateau
        rest = find_plateau(side, self._poles, least_noise=plateau.noise)
        if rest is None or rest.length < _SHOULDER * plateau.length or rest.level < self._lightest:
            return None
        residual, trends = self._without_modes(side[rest.first : rest.stop])
        rise = 2 * (trends[:, 0] @ residual) / (trends[:, 0] @ trends[:, 0])
        is_flat = abs(rise) / rest.length < _FLAT * plateau.level / len(side)
        return rest if is_flat and rest.noise < _AS_STILL * plateau.noise else None

    def _is_another_item(self, rest: Plateau, between: Array) -> bool:
        """Whether this rest has another weight, or the load in between shows two items on."""
        plateau = self._plateau
        if rest.length < _LONG_REST * plateau.length:
            return False
        if abs(rest.level - plateau.level) > self._lightest:
            return True
        return bool(np.sum(between - plateau.level) > _SHOULDER * plateau.length * self._bump)

    def _without_modes(self, load: Array) -> tuple[Array, Array]:
        """What a level and the modes leave of the load, (n,), and of a line and an arch, (n, 2)."""
        along = np.arange(len(load)) * (2 / (len(load) - 1)) - 1
        design = design_matrix(self._poles, len(load))
        columns = np.column_stack([load, along, along**2])
        left = columns - design @ np.linalg.lstsq(design, columns, rcond=None)[0]
        return left[:, 0], left[:, 1:]
