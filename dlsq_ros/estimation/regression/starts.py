"""A robust fit keeps to the explanation that it started from, so other starts are tried too."""

from dataclasses import replace

import numpy as np

from . import noise
from .fit import FEWEST_QUIET, Fit, noise_floor, solve, with_own_noise
from .problem import Problem

#: A fit whose standard errors are this many times smaller wins, whatever its cost.
_MUCH_SURER = 2.5


def afresh(problem: Problem) -> Fit:
    """With no steps, starting from ordinary least squares."""
    readings = problem.window.means[..., -1]
    scale = np.diff(readings).std(axis=1) + noise_floor(problem.window)
    start = replace(problem, steps=(), noise=noise.white(scale))
    return with_own_noise(with_own_noise(solve(start, np.ones(len(problem.window)), rounds=1)))


def from_rests(fit: Fit) -> Fit:
    """Starting from the slowest blocks alone.

    A machine that mostly moves may be far quieter at rest, and a fit of all blocks never sees it.
    """
    problem = fit.problem
    weights = np.full(len(fit.weights), 1e-6)
    weights[np.argsort(fit.speeds)[: max(len(weights) // 8, FEWEST_QUIET // 2)]] = 1.0
    start = solve(replace(problem, noise=noise.white(problem.noise.scale)), weights, rounds=1)
    scale = problem.noise.scale * np.sqrt(start.squares @ weights / weights.sum())
    model = noise.white(scale + noise_floor(problem.window))
    return with_own_noise(solve(replace(problem, noise=model), weights, rounds=2))


def better(fit: Fit, rival: Fit) -> Fit:
    """The likelier, unless one is much surer of y, and not just for having fewer steps.

    A model of the disturbed blocks can be likelier than one that ignores them, and learn far less.
    """
    for one, other in ((fit, rival), (rival, fit)):
        is_supported = one.weights.sum() >= FEWEST_QUIET / 2
        is_fair = len(one.problem.steps) >= len(other.problem.steps)
        if is_supported and is_fair and _is_much_surer(one, other):
            return one
    return min(fit, rival, key=lambda one: one.cost)


def _is_much_surer(fit: Fit, other: Fit) -> bool:
    """By the geometric mean over the directions that both determine."""
    if not len(fit.rows) == len(other.rows) > 0:
        return False
    ratios = fit.rows[:, :-1] @ other.solution.root[: len(other.y)]
    return bool(np.linalg.slogdet(ratios @ ratios.T)[1] / 2 > len(ratios) * np.log(_MUCH_SURER))
