"""From the fit to the factor, whose covariance is the noise's plus five named terms.

Each term is a matrix F (m, any), which adds F F'.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Array
from .fit import Fit
from .jackknife import jackknife
from .problem import EARLIER
from .steps import Verdict
from .triangles import flat, residuals, widened

#: Fewer residuals than this, beyond what the fit has used up, cannot tell the noise.
_FEWEST_SPARE = 4
#: In a brief record a slow disturbance passes for y. With so many blocks, the error is doubled.
_BRIEF = 12
#: The jackknife leaves out so many parts of the window.
_PARTS = 8
#: Even the slowest blocks may move, so the answer at rest lies further out than theirs.
_TO_REST = 1.7
#: The residuals are smoothed over so many blocks, and must then keep their sign for as many.
_PERSISTENCE = 12


def factor(verdict: Verdict, stepping: Array, blocks: int) -> Array:
    """Whitened rows [R | d] in y, one for each direction that the motion determines.

    `blocks` counts all that there have been.
    """
    fit = verdict.fit
    if fit.innovations.size - len(fit.solution.rows) < _FEWEST_SPARE:
        return np.zeros((0, len(fit.y) + 1))
    terms = [
        _lack_of_fit(fit),
        _input_noise(fit),
        _unconfirmed_step(verdict),
        _doubtful_step(verdict),
        _drift(fit, stepping),
    ]
    return widened(fit.rows, np.hstack(terms)) / (1 + (_BRIEF / blocks) ** 2)


def _lack_of_fit(fit: Fit) -> Array:
    """How much stretches of time disagree, and the sensor's rows, and slow and fast motion.

    The last shows what the rows leave out, such as an arm's own acceleration.
    """
    problem, unfolded = fit.problem, slice(fit.problem.window.folded, None)
    recent, paces = (problem.white * fit.amplitudes)[:, unfolded], fit.paces[unfolded]
    by_time, by_row, by_pace = (
        [problem.in_parameters(rows, EARLIER) for rows in parts]
        for parts in problem.history.partitions()
    )
    by_time += map(flat, np.array_split(recent, min(_PARTS, len(paces)), axis=1))
    by_row = [np.vstack(pair) for pair in zip(by_row, recent, strict=True)]
    by_pace = [np.vstack([rows, flat(recent[:, paces == at])]) for at, rows in enumerate(by_pace)]
    scatter = jackknife([by_time, by_row], fit.solution, fit.motion)
    trend = _TO_REST * jackknife([by_pace], fit.solution, fit.motion)
    return np.hstack([scatter, trend])[: problem.unknowns]


def _input_noise(fit: Fit) -> Array:
    """Noise N in the information A'A pulls x towards zero, by (A'A)^-1 N x."""
    root = fit.solution.root
    return root[: len(fit.y)] @ (root.T @ (fit.input_noise @ fit.x))[:, None]


def _unconfirmed_step(verdict: Verdict) -> Array:
    """The likeliest further step, as far as it explains more than chance would."""
    if (step := verdict.suspected) is None:
        return np.zeros((len(verdict.fit.y), 0))
    seen = max(len(step.size) - np.trace(step.covariance), 0.0)
    chance = seen + 3 * np.sqrt(2 * seen) + 2
    belief = np.clip(step.gain / chance - 1, 0, 1)
    # Where the rows cannot see it yet, the step may be as large as where they can.
    variances, directions = np.linalg.eigh(step.covariance)
    unseen = directions * np.sqrt(np.abs(variances)) * np.linalg.norm(step.size)
    return step.step.prior @ np.column_stack([step.size, unseen]) * belief / 2


def _doubtful_step(verdict: Verdict) -> Array:
    """The way back to the fit without the last step, while that fits nearly as well."""
    fit, rival = verdict.fit, verdict.rival
    if rival is None:
        return np.zeros((len(fit.y), 0))
    belief = np.clip(1 - (rival.cost - fit.cost) / fit.problem.steps[-1].penalty, 0, 1)
    return (rival.y - fit.y)[:, None] * np.sqrt(belief) / 2


def _drift(fit: Fit, stepping: Array) -> Array:
    """The least change of the unknowns that would explain a residual that persists.

    The autoregression takes a drift for a disturbance, and then no step is ever found.
    """
    problem, unknowns, span = fit.problem, len(fit.y), 2 * _PERSISTENCE
    if len(fit.weights) < span:
        return np.zeros((unknowns, 0))
    weights = sliding_window_view(fit.weights[-span:], _PERSISTENCE)
    weights = weights * np.hanning(_PERSISTENCE + 2)[1:-1]
    recent = sliding_window_view(residuals(problem.raw[:, -span:], fit.x), _PERSISTENCE, axis=1)
    smooth = np.sum(recent * weights, axis=2) / weights.sum(axis=1)
    noise = problem.noise.scale / np.sqrt(weights.sum(axis=1).min())
    above = np.maximum(smooth.min(axis=1) - noise, 0)
    below = np.minimum(smooth.max(axis=1) + noise, 0)
    if not (above + below).any():
        return np.zeros((unknowns, 0))

    root = np.zeros((unknowns, fit.solution.root.shape[1]))
    root[stepping] = fit.solution.root[stepping]
    rows = problem.window.means[:, -span:, :-1].mean(axis=1) @ root / noise[:, None]
    change = np.linalg.lstsq(rows, (above + below) / noise, rcond=1e-3)[0]
    return (root @ change)[:, None]
