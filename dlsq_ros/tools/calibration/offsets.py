"""Fits the offset and the sigma of each range or bearing to a few known positions."""

from typing import NamedTuple

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.models import MODELS, Measure
from dlsq_ros.estimation.models.geometry import Geometry, wrapped

from .levels import Levels
from .loads import Loads

#: A position is mistyped if the others agree this many times better without it.
_MISTYPED = 8.0


class Offsets(NamedTuple):
    #: Each (r,).
    offsets: Array
    sigmas: Array
    #: (k, m): how far each position would be found from where it was typed.
    residuals: Array
    warnings: list[str]


def fit_offsets(loads: Loads, measured: Levels, measures: list[Measure]) -> Offsets:
    misses, jacobians = _misses(loads, measured.levels, measures)
    noise = np.sqrt(np.mean(measured.stds**2, axis=0)) + 1e-9
    _refuse_a_typo(misses, noise)
    count = len(misses)
    rest = misses - misses.mean(axis=0)
    sigmas = np.maximum(_scatter(misses), noise) * np.sqrt(1 + 1 / count)
    # A few positions say little about one sensor, so no sigma may be far below the others'.
    for model in {one.model for one in measures}:
        alike = np.array([one.model is model for one in measures])
        sigmas[alike] = np.maximum(sigmas[alike], np.sqrt(np.mean(sigmas[alike] ** 2)))
    residuals = [
        np.linalg.lstsq(J / sigmas[:, None], own / sigmas, rcond=1e-6)[0]
        for J, own in zip(jacobians, rest, strict=True)
    ]
    warnings = [] if count > 1 else ["one position cannot show how good the offsets are; add more"]
    return Offsets(-misses.mean(axis=0), sigmas, np.array(residuals), warnings)


def _misses(loads: Loads, levels: Array, measures: list[Measure]) -> tuple[Array, list[Array]]:
    """(k, r): each level less what its position gives. Also each position's Jacobian (r, m)."""
    poses = np.array([one.pose for one in measures])
    kinds = tuple(MODELS.index(one.model) for one in measures)
    geometry = Geometry(kinds, poses[:, :3], np.array([one.constants for one in measures]))
    angles = np.array([one.model.is_angle for one in measures])
    found = [
        geometry.residuals(own + angles * poses[:, 3], point)
        for own, point in zip(levels, loads.values, strict=True)
    ]
    misses = np.array([miss for miss, _ in found])
    misses = np.where(angles, misses[0] + wrapped(misses - misses[0]), misses)
    return misses, [J[:, : len(loads.unknowns)] for _, J in found]


def _scatter(misses: Array) -> Array:
    return misses.std(axis=0, ddof=1) if len(misses) > 1 else np.zeros(misses.shape[1])


def _refuse_a_typo(misses: Array, noise: Array) -> None:
    """A blocked line of sight spoils one sensor. A wrong position spoils most."""
    if len(misses) < 4:
        return
    for load in range(len(misses)):
        others = np.delete(misses, load, axis=0)
        usual = np.maximum(_scatter(others), noise)
        is_off = np.abs(misses[load] - others.mean(axis=0)) > _MISTYPED * usual
        if is_off.mean() > 0.5:
            raise InputError(
                f"load {load + 1} does not fit the others; check its numbers and its times"
            )
