"""Says what the misfit of a calibration looks like, and stops for a load that is mistyped."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.least_squares import Factorisation
from dlsq_ros.estimation.core.text import listed

from .loads import Loads

#: A cause explains the misfit if no more than this share of its length is left.
EXPLAINED = 0.35
_FULLY_EXPLAINED = 0.1
#: Shares of an unknown's range. A load is mistyped only if it is off by the first, and leaves a
#: misfit of the second. A misfit of the third is more than any usable rig has.
_TYPO = 0.03
_TYPO_MISFIT = 0.015
_GROSS = 0.05
#: No usable sensor bows further from a straight line than this share of its range.
_MOST_BOW = 0.02


class Cause(NamedTuple):
    """One more column in the fit, and what it does."""

    #: The share of the misfit's length that is left.
    left: float
    #: (m,): how much of the column each typed unknown has.
    sizes: Array
    #: Whether what is left is noise.
    is_cure: bool


@dataclass(frozen=True)
class Misfit:
    """Of k loads. `X` and `residuals` have one more row for each disturbance."""

    loads: Loads
    #: (n, columns): what the levels were regressed on.
    X: Array
    #: (n, m): what the sensors read of each typed unknown, less what was typed.
    residuals: Array
    #: (m,): what their noise alone would make of that.
    noise: Array

    @property
    def spare(self) -> int:
        return int(self.X.shape[0] - self.X.shape[1])

    @property
    def shares(self) -> Array:
        """(m,): the length of each unknown's misfit, over its range."""
        return np.linalg.norm(self.residuals, axis=0) / np.ptp(self.loads.values, axis=0)

    def is_significant(self) -> Array:
        return _exceeds_noise(self.residuals, self.noise, self.spare)

    def explained_by(self, column: Array) -> Cause:
        """`column` (k,) has a value for each load."""
        column = np.pad(column, (0, len(self.X) - len(column)))
        new = column - self.X @ (Factorisation(self.X).inverse @ column)
        if new @ new <= 1e-12 * (column @ column):
            return Cause(1.0, np.zeros(len(self.noise)), is_cure=False)
        sizes = new @ self.residuals / (new @ new)
        rest = self.residuals - np.outer(new, sizes)
        weights = self.is_significant() / np.ptp(self.loads.values, axis=0)
        left = np.linalg.norm(rest * weights) / np.linalg.norm(self.residuals * weights)
        is_noise = not _exceeds_noise(rest, self.noise, self.spare - 1).any()
        return Cause(float(left), sizes, is_cure=bool(is_noise or left < _FULLY_EXPLAINED))

    def by_load(self) -> list[Cause]:
        return [self.explained_by(one) for one in np.eye(len(self.loads.values))]

    def curve(self) -> Cause:
        """Its sizes are the greatest distance from a straight line."""
        first = self.loads.values[:, 0]
        return self.explained_by((2 * (first - first.min()) / np.ptp(first) - 1) ** 2)

    def of_unknown(self, at: int) -> "Misfit":
        """With the others' misfits taken as noise."""
        noise = np.where(np.arange(len(self.noise)) == at, self.noise, np.inf)
        return replace(self, noise=noise)

    def drift(self) -> Cause:
        """Its sizes are the change from the first load to the last."""
        times = self.loads.spans.mean(axis=1)
        return self.explained_by(times / np.ptp(times))


def _exceeds_noise(residuals: Array, noise: Array, spare: int) -> Array:
    """A chi-square test of each column, at about 1 in 1000."""
    allowed = spare + 3 * math.sqrt(2 * spare) + 6
    return (np.sum(residuals**2, axis=0) > allowed * noise**2) & (spare > 0)


def lone_suspect(misfit: Misfit) -> int | None:
    """The one load that alone explains the misfit, if there is such a load."""
    if not misfit.is_significant().any() or misfit.spare < 2:
        return None
    causes = misfit.by_load()
    best, second = np.argsort([one.left for one in causes])[:2].tolist()
    is_gross = misfit.shares.max() > _GROSS and causes[best].left < EXPLAINED
    is_alone = causes[second].left > 2 * causes[best].left
    return best if (causes[best].is_cure or is_gross) and is_alone else None


def is_drift(misfit: Misfit) -> bool:
    """Whether a drifting zero explains the misfit, and nothing else does as well."""
    if not misfit.is_significant().any() or misfit.spare < 2:
        return False
    drift = misfit.drift()
    others = [misfit.curve(), *misfit.by_load()]
    return drift.is_cure and drift.left < min(one.left for one in others)


def refuse_a_typo(misfit: Misfit) -> None:
    """Raises `InputError` if a load is further off than any fault of a rig would put it."""
    if not misfit.is_significant().any():
        return
    ranges = np.ptp(misfit.loads.values, axis=0)
    causes = misfit.by_load()
    curve = misfit.curve()
    if curve.is_cure and np.abs(curve.sizes / ranges).max() < _MOST_BOW:
        return
    if (load := lone_suspect(misfit)) is not None:
        off = causes[load].sizes
        at = int(np.abs(off / ranges).argmax())
        if abs(off[at]) > _TYPO * ranges[at] and misfit.shares.max() > _TYPO_MISFIT:
            name = misfit.loads.unknowns[at]
            typed = misfit.loads.values[load, at]
            raise InputError(
                f"load {load + 1} does not fit the others: its {name} reads "
                f"{typed + off[at]:.4g}, not {typed:g}. Check its numbers and its times"
            )
    cures = [str(load + 1) for load, cause in enumerate(causes) if cause.is_cure]
    if misfit.shares.max() > _GROSS and len(cures) > 1:
        raise InputError(
            f"one of the loads {', '.join(cures)} does not fit the others; check their numbers "
            "and times, or add a load to tell which"
        )


def describe(misfit: Misfit) -> str:
    """For the user; empty if there is no more misfit than noise gives."""
    significant = misfit.is_significant()
    if not significant.any():
        return ""
    at = int(significant.argmax())
    size = np.linalg.norm(misfit.residuals[:, at]) / math.sqrt(misfit.spare)
    return (
        f"the loads miss by about {size:.2g} in {misfit.loads.unknowns[at]}, which the error bars "
        f"will include. {_likely_cause(misfit, at)}"
    )


def _likely_cause(misfit: Misfit, at: int) -> str:
    names = misfit.loads.unknowns
    load = lone_suspect(misfit)
    if misfit.spare < 2:
        return "Add a load to tell a curve from a drifting zero or a mistyped load"
    curve = misfit.of_unknown(at).curve()
    drift = misfit.of_unknown(at).drift()
    bow = abs(curve.sizes[at]) / np.ptp(misfit.loads.values[:, at])
    found = [
        (curve.left, f"the response looks curved, by {bow:.1%} of the range"),
        (drift.left, f"the zero seems to have drifted by {drift.sizes[at]:+.2g} meanwhile"),
    ]
    if load is not None:
        found.append((misfit.by_load()[load].left, f"load {load + 1} alone is off: check it"))
    limit = min(EXPLAINED, max(3 * min(found)[0], _FULLY_EXPLAINED))
    if likely := [words for left, words in sorted(found) if left < limit]:
        return "Most likely " + ", or else ".join(likely)
    if at > 0:
        off = listed(name for name, one in zip(names, misfit.is_significant(), strict=True) if one)
        return f"{names[0]} fits and {off} not, as when weights are off their marked positions"
    return "No curve, drifting zero or single load explains it; a load's position may matter"
