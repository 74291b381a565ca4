"""Fits each sensor's row, offset and sigma to its levels under a few known loads."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.least_squares import Factorisation
from ..core.text import listed

#: A load is wrong if it misses by so many standard errors, and by this share of the signal's span,
#: which is more than a usable sensor's nonlinearity.
_SIGMAS, _SHARE = 6.0, 0.002
#: New loads lie between and beyond the known ones, where the fit is less sure.
_MARGIN = 1.5


@dataclass(frozen=True)
class Fitted:
    """For k loads, r sensors and m unknowns: level + offset = rows @ load."""

    #: (r, m), (r,) and (r,).
    rows: Array
    offsets: Array
    sigmas: Array
    #: (k, m): what the calibrated sensors make of each load, less what was typed.
    residuals: Array
    #: Loads beyond those that the fit needs.
    spare: int


def calibrate(loads: Array, levels: Array, stds: Array, unknowns: tuple[str, ...]) -> Fitted:
    """`loads` are (k, m), and `levels` and their standard errors `stds` (k, r)."""
    check_loads(loads, unknowns)
    X = np.column_stack([loads, np.ones(len(loads))])
    coefficients, residuals, _ = _fit(X, levels, stds)
    if not _fits(X, levels, stds):
        raise InputError(_blame(X, levels, stds))
    rows, spare = coefficients[:-1].T, len(X) - X.shape[1]
    scatter = np.sqrt(np.sum(residuals**2, axis=0) / max(spare, 1))
    sigmas = _MARGIN * np.maximum(scatter, np.sqrt(np.mean(stds**2, axis=0)))
    sigmas = np.maximum(sigmas, 1e-9 * np.abs(levels).max(axis=0) + 1e-30)
    # A sensor that hardly answers a load determines nothing, though its row is not quite zero.
    changes = (loads - loads.mean(axis=0)) @ rows.T / sigmas
    if len(rows) < len(unknowns) or np.linalg.svd(changes)[1][len(unknowns) - 1] < _SIGMAS:
        raise InputError(
            f"the sensors cannot tell {listed(unknowns)} apart under these loads. Check the "
            "loads' times, make the loads differ by more, or add a sensor"
        )
    solve = Factorisation(rows / sigmas[:, None]).inverse / sigmas
    return Fitted(rows, -coefficients[-1], sigmas, residuals @ solve.T, spare)


def check_loads(loads: Array, unknowns: tuple[str, ...]) -> None:
    """Raises `InputError`, saying which load to add, unless these determine rows and offsets."""
    factors = Factorisation(loads - loads[0])
    if missing := len(unknowns) - factors.rank:
        like = int(np.abs(loads).sum(axis=1).argmax()) + 1
        raise InputError(
            f"{len(loads)} loads do not determine the rows; add {missing} more. Begin with one "
            f"like load {like}, but with another {unknowns[factors.undetermined[-1]]}"
        )


def _fit(X: Array, levels: Array, stds: Array) -> tuple[Array, Array, Array]:
    """Coefficients (m + 1, r), residuals (k, r), and the residuals' standard errors (k, r)."""
    inverse = Factorisation(X).inverse
    leaves = np.eye(len(X)) - X @ inverse
    return inverse @ levels, leaves @ levels, np.sqrt(leaves**2 @ stds**2)


def _fits(X: Array, levels: Array, stds: Array) -> bool:
    _, residuals, errors = _fit(X, levels, stds)
    return bool(np.all(np.abs(residuals) <= _SIGMAS * errors + _SHARE * np.ptp(levels, axis=0)))


def _blame(X: Array, levels: Array, stds: Array) -> str:
    """Names the loads without which the rest would fit."""
    cures = []
    for load in range(len(X)):
        rest = [np.delete(one, load, axis=0) for one in (X, levels, stds)]
        if Factorisation(rest[0]).rank == X.shape[1] and _fits(*rest):
            cures.append(load + 1)
    if len(cures) == 1:
        return f"load {cures[0]} does not fit the others; check its numbers and its times"
    if cures:
        return (
            f"one of the loads {', '.join(map(str, cures))} does not fit the others; check their "
            "numbers and times, or add a load to tell which"
        )
    return "several loads do not fit the others; check their numbers and times"
