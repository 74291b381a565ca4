"""The least-squares answer of weighted rows, with its covariance and each row's misfit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.health import Alarm, Trouble
from ..core.least_squares import Factorisation
from ..core.text import listed
from .interface import MISFIT_SIGMAS


@dataclass
class Answer:
    """The y (m,) that minimises |z - H y|, for the weighted rows H (r, m) of `problem`."""

    #: None if the rows plainly do not determine y.
    problem: Factorisation | None
    estimate: Array
    z: Array
    #: Gives z's standard errors (r,), or a root (r, k) of its covariance. Few ticks ask for them.
    find_deviations: Callable[[], Array]
    #: Of y, per second.
    rate: "Array | None" = None
    #: Why it must not be vouched for, if so.
    flaw: Alarm | None = None
    #: (m, k): extra errors from the model's curvature, which linearising leaves out.
    bends: "Array | None" = None
    #: Which of the solver's rows these are, if it keeps them apart, and their weights.
    lines: Any = None
    weights: Any = None

    @classmethod
    def solve(
        cls,
        problem: Factorisation,
        z: Array,
        find_deviations: Callable[[], Array],
        unknowns: tuple[str, ...],
        rates: "Array | None" = None,
    ) -> "Answer":
        y = problem.inverse.dot(z)
        rate = None if rates is None else problem.inverse.dot(rates)
        return cls(problem, y, z, find_deviations, rate, rank_lost(problem.undetermined, unknowns))

    @property
    def is_determined(self) -> bool:
        return self.problem is not None and not self.problem.undetermined

    @cached_property
    def deviations(self) -> Array:
        return self.find_deviations()

    @cached_property
    def covariance(self) -> Array:
        """P = G R G', for the pseudo-inverse G of H and the covariance R of z."""
        assert self.problem is not None
        G = self.problem.inverse
        root = self.deviations
        errors = G * root if root.ndim == 1 else G @ root
        if self.bends is not None:
            errors = np.hstack([errors, self.bends])
        return errors @ errors.T

    @cached_property
    def variances(self) -> Array:
        """The diagonal of the covariance, where possible without forming the whole matrix."""
        assert self.problem is not None
        if self.deviations.ndim > 1 or self.bends is not None:
            return self.covariance.diagonal()
        return self.problem.inverse**2 @ self.deviations**2

    @property
    def residuals(self) -> Array:
        assert self.problem is not None
        return self.z - self.problem.rows.dot(self.estimate)

    @cached_property
    def misfits(self) -> Array:
        """The absolute studentised residuals (r,). Only valid if every row has a `sigma`."""
        assert self.problem is not None
        residuals = self.residuals
        misfits = np.abs(residuals) * self.problem.studentiser
        if misfits.max() < MISFIT_SIGMAS / 2 or self.deviations.max() <= 1:
            return misfits
        # Some row's standard error exceeds its sigma, which raises every residual's variance.
        fitted = fitted_variances(self.problem.rows, self.covariance)
        corrected = studentised(residuals, self.deviations, fitted, self.problem.leverages)
        return np.minimum(misfits, corrected)


def fitted_variances(H: Array, P: Array) -> Array:
    """The diagonal of H P H'."""
    return np.sum((H @ P) * H, axis=1)


def studentised(residuals: Array, deviations: Array, fitted: Array, leverages: Array) -> Array:
    """Each residual over its standard deviation. A row that is not in the fit has no leverage."""
    variances = deviations**2 * (1 - 2 * leverages) + fitted
    return np.abs(residuals) / np.sqrt(np.maximum(variances, 1e-9))


def rank_lost(undetermined: list[int], unknowns: tuple[str, ...]) -> Alarm | None:
    if not undetermined:
        return None
    return Alarm(Trouble.RANK_LOST, listed(unknowns[at] for at in undetermined))
