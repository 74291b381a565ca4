"""What the ledger tells of the rows beside their solution."""

import math

import numpy as np

from ...core.arrays import Array
from ..answer import Answer
from ..conclusion import Evidence
from . import ledger
from .catalogue import Catalogue
from .problem import Problem


def evidence_of(
    now: float,
    answer: Answer,
    with_doubtful: Problem | None,
    entries: Array,
    catalogue: Catalogue,
    some_are_silent: bool,
) -> Evidence:
    """`answer` is that of the trusted rows. `with_doubtful` is None if those are all."""
    whole = with_doubtful.solve(now, entries) if with_doubtful else answer
    assert answer.problem is not None and whole.problem is not None
    errors = answer.weights * np.abs(entries[ledger.STD, answer.lines])
    sides = np.sign(entries[ledger.SIDE, answer.lines])
    misfit = float(np.linalg.norm(whole.residuals))
    if with_doubtful:
        doubts = whole.weights * entries[ledger.STD, whole.lines]
        misfit = math.hypot(misfit, *doubts[~np.isin(whole.lines, answer.lines)].tolist())
    assumed = float(answer.deviations @ answer.deviations)
    return Evidence(
        unit_variances=whole.problem.unit_variances,
        misfit=misfit,
        some_are_silent=some_are_silent,
        solved_sides=answer.problem.inverse @ (sides * errors),
        measured_share=float(errors @ errors) / (assumed or 1.0),
        has_sigma=bool((catalogue.sigmas > 0).any()),
    )
