"""Fits each cell's row, offset and sigma to its levels under a few known loads.

The levels are regressed on X = [loads, disturbances, positions, 1]. What that leaves has two parts.
One no y could explain: it is the cells' disagreement, and goes into `sigma`. The other looks like
an error in the loads: it goes into the bars, with the uncertainty of the fit itself, which grows
beyond the known loads (JCGM 100, annex H.3).
"""

import math
from dataclasses import dataclass

import numpy as np

from dlsq_ros.estimation.agent.calibrated import Calibrated
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.least_squares import Factorisation
from dlsq_ros.estimation.core.text import listed

from . import misfit as misfits
from .disturbances import Responses
from .levels import Levels
from .loads import Loads
from .misfit import Misfit
from .positions import seen_positions, unseen_columns

#: A cell that moves by fewer standard errors than this does not respond to the loads.
_LEAST_RESPONSE = 8.0
#: The error in the mass, as a share of a position that was never calibrated.
_UNSEEN_ERROR = 0.01
#: Small-sample factor on a standard deviation, by degrees of freedom: t(0.975) / 1.96.
_FEW_SPARE = {1: 6.5, 2: 2.2, 3: 1.6, 4: 1.4}


@dataclass(frozen=True)
class Fitted:
    """For r cells: level + offset = rows @ y. y is the typed, the disturbances, the positions."""

    #: (r, m), (r,) and (r,).
    rows: Array
    offsets: Array
    sigmas: Array
    #: (k, typed): what the calibrated sensors make of each load, less what was typed.
    residuals: Array
    #: For each typed unknown.
    calibrated: list[Calibrated]
    #: How many of the last unknowns are positions, and how many of those no load showed.
    positions: int
    unseen: int
    warnings: list[str]


def check_loads(loads: Loads) -> None:
    """Raises `InputError`, saying which load to add, unless these determine rows and offsets."""
    factors = Factorisation(loads.values - loads.values[0])
    if missing := len(loads.unknowns) - factors.rank:
        like = int(np.abs(loads.values).sum(axis=1).argmax()) + 1
        raise InputError(
            f"{len(loads.values)} loads do not determine the rows; add {missing} more. Begin with "
            f"one like load {like}, but with another {loads.unknowns[factors.undetermined[-1]]}"
        )


def fit_rows(loads: Loads, measured: Levels, responses: Responses, names: list[str]) -> Fitted:
    typed = len(loads.unknowns)
    disturbances = slice(typed, typed + responses.means.shape[1])
    noise = np.sqrt(np.mean(measured.stds**2, axis=0))
    noise = np.maximum(noise, 1e-9 * np.abs(measured.levels).max(axis=0) + 1e-30)
    live = np.ptp(measured.levels, axis=0) > _LEAST_RESPONSE * noise
    _check_told_apart(loads, measured.levels[:, live], noise[live])

    places = seen_positions(loads.values, measured.levels[:, live], noise[live])
    X, levels = _regression(loads, measured.levels, responses, places, noise)
    coefficients = Factorisation(X).inverse @ levels
    felt = np.delete(coefficients[:-1].T, disturbances, axis=1)
    unseen = _unseen(felt, live) if typed == 1 else felt[:, :0]

    cells = Factorisation(np.hstack([felt, unseen])[live] / noise[live, None])
    residuals = (levels - X @ coefficients)[:, live] / noise[live]
    read = residuals @ cells.inverse.T
    misfit = Misfit(loads, X, read[:, :typed], np.sqrt(cells.unit_variances[:typed]))
    misfits.refuse_a_typo(misfit)
    discord = _discord(residuals - read @ cells.rows.T, cells, misfit.spare)

    if misfits.is_drift(misfit):
        coefficients = _with_the_last_zero(loads, X, levels)
    rows = coefficients[:-1].T * live[:, None]
    rows[:, disturbances] += responses.slopes * live[:, None]
    dead = [name for name, is_live in zip(names, live, strict=True) if not is_live]
    return Fitted(
        rows=np.hstack([rows, unseen]),
        offsets=-np.where(live, coefficients[-1], measured.levels.mean(axis=0)),
        sigmas=noise * np.where(live, discord, _LEAST_RESPONSE),
        residuals=misfit.residuals[: len(loads.values)],
        calibrated=[_calibrated(misfit, at, unseen.shape[1]) for at in range(typed)],
        positions=places.shape[1] + unseen.shape[1],
        unseen=unseen.shape[1],
        warnings=_warnings(misfit, dead),
    )


def _with_the_last_zero(loads: Loads, X: Array, levels: Array) -> Array:
    """The coefficients, with a steady drift fitted beside them and the offsets as they ended."""
    times = loads.spans.mean(axis=1)
    since_last = np.pad(times - times.max(), (0, len(X) - len(times)))
    return (Factorisation(np.column_stack([X, since_last])).inverse @ levels)[:-1]


def _check_told_apart(loads: Loads, levels: Array, noise: Array) -> None:
    count = len(loads.unknowns)
    centred = loads.values - loads.values.mean(axis=0)
    changes = centred @ (Factorisation(centred).inverse @ (levels / noise)) if len(noise) else None
    if (
        changes is None
        or len(noise) < count
        or np.linalg.svd(changes)[1][count - 1] < _LEAST_RESPONSE
    ):
        raise InputError(
            f"the sensors cannot tell {listed(loads.unknowns)} apart under these loads. Check the "
            "loads' times, make the loads differ by more, or add a sensor"
        )


def _regression(
    loads: Loads, levels: Array, responses: Responses, places: Array, noise: Array
) -> tuple[Array, Array]:
    """X and the levels. One more row for each disturbance holds its slope near what is known."""
    X = np.column_stack([loads.values, responses.means, places, np.ones(len(levels))])
    weights = np.min(noise[:, None] / np.maximum(responses.slope_stds, 1e-100), axis=0)
    known = np.zeros((len(weights), X.shape[1]))
    known[:, len(loads.unknowns) :][np.diag_indices(len(weights))] = np.minimum(weights, 1e9)
    X = np.vstack([X, known])
    if Factorisation(X).undetermined:
        raise InputError(
            "what the second sensor reads does not change enough in this recording to learn how "
            "the cells answer it. Record while it changes, and repeat a load"
        )
    return X, np.vstack([levels, np.zeros((len(weights), levels.shape[1]))])


def _unseen(felt: Array, live: Array) -> Array:
    found = unseen_columns(felt[live])
    columns = np.zeros((len(felt), found.shape[1]))
    columns[live] = found
    return columns


def _discord(rest: Array, weighted: Factorisation, spare_loads: int) -> float:
    """The part of the levels that no y can explain, as a multiple of their noise."""
    freedom = (len(weighted.rows) - weighted.rank) * spare_loads
    if not freedom:
        return 1.0
    ratio = math.sqrt(float(np.sum(rest**2)) / freedom)
    return max(1.0, ratio * _FEW_SPARE.get(freedom, 1.0) / 2)


def _scatter(misfit: Misfit, at: int) -> tuple[float, float]:
    """The error of one known load in this unknown, and the part of it that later loads have too."""
    if not misfit.is_significant()[at]:
        return float(misfit.noise[at]), 0.0
    length = float(np.linalg.norm(misfit.residuals[:, at]))
    lasting = length / math.sqrt(len(misfit.X))
    if (
        misfit.spare > 1 and misfit.of_unknown(at).curve().left < misfits.EXPLAINED
    ):  # no matter of chance
        return lasting, lasting
    return _FEW_SPARE.get(misfit.spare, 1.0) * length / math.sqrt(misfit.spare), lasting


def _calibrated(misfit: Misfit, at: int, unseen: int) -> Calibrated:
    """Each row e of its errors adds (e . [y, 1])^2 to this unknown's variance."""
    inverse, (of_a_load, lasting) = Factorisation(misfit.X).inverse, _scatter(misfit, at)
    errors = [of_a_load * inverse.T, lasting * np.eye(len(inverse))[-1:]]
    if (load := misfits.lone_suspect(misfit)) is not None:  # the bar reaches to the fit without it
        errors.append(misfit.by_load()[load].sizes[at] / 2 * inverse.T[load : load + 1])
    whole = np.insert(np.vstack(errors), [-1] * unseen, 0.0, axis=1)
    of_unseen = _UNSEEN_ERROR * np.eye(whole.shape[1])[-1 - unseen : -1]
    known = misfit.loads.values[:, at]
    return Calibrated((float(known.min()), float(known.max())), np.vstack([whole, of_unseen]))


def _warnings(misfit: Misfit, dead: list[str]) -> list[str]:
    warnings = [
        f"{name} does not answer the loads, and is not used; is it plugged in?" for name in dead
    ]
    if not misfit.spare:
        warnings.append("no load is spare, so a mistake in one cannot show; add another")
    if words := misfits.describe(misfit):
        warnings.append(words)
    return warnings
