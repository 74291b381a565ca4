"""The least-squares answer of some of the rows, with its covariance and each row's misfit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...core.health import Alarm
from ...core.least_squares import Factorisation
from ..interface import MISFIT_SIGMAS


class Factorised:
    """Weighted `rows` (r, m), ready for many right-hand sides."""

    def __init__(self, rows: Array) -> None:
        factors = Factorisation(rows)
        self.rows, self.inverse, self.undetermined = rows, factors.inverse, factors.undetermined
        self.spare = np.maximum(1 - factors.leverages, 1e-300)
        # No other row can contradict one that alone fixes an unknown.
        self.studentise = (self.spare > 1e-9) / np.sqrt(self.spare)


@dataclass
class Answer:
    """Every array over the rows is weighted."""

    #: Which of the ledger's lines are used.
    lines: Array
    estimate: Array
    #: None if the rows were not worth factorising.
    problem: Factorised | None
    #: Level minus fitted value.
    misses: Array
    #: Gives each level's standard error, which most ticks never ask for.
    find_deviations: Callable[[], Array]
    rate: "Array | None" = None
    #: Why nobody should vouch for it.
    flaw: Alarm | None = None
    #: (m, k): the errors that come of a curved problem, beside those of its linearisation.
    bends: "Array | None" = None

    @cached_property
    def deviations(self) -> Array:
        return self.find_deviations()

    @cached_property
    def covariance(self) -> Array:
        assert self.problem is not None
        errors = self.problem.inverse * self.deviations
        if self.bends is not None:
            errors = np.hstack([errors, self.bends])
        return errors @ errors.T

    @cached_property
    def scores(self) -> Array:
        """Each row's miss in its own standard deviations. Every row has a sigma."""
        assert self.problem is not None
        rows, spare = self.problem.rows, self.problem.spare
        scores = np.abs(self.misses) * self.problem.studentise
        if scores.max() > MISFIT_SIGMAS / 2 and self.deviations.max() > 1:
            # Some level is less sure than its sigma, and so are the misses that it sways.
            fitted = np.sum((rows @ self.covariance) * rows, axis=1)
            variances = self.deviations**2 * (2 * spare - 1) + fitted
            scores *= np.sqrt(spare / np.maximum(variances, spare))
        return scores
