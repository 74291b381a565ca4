"""The robust fit. It and the noise model depend on each other, so they are found in turns."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from . import noise, robust
from .history import PACES
from .problem import Problem
from .triangles import Reduced, excited, flat, gram, reduced, residuals, triangle
from .window import Window

#: No row's noise is taken to be below this share of its readings.
_LEAST_NOISE = 1e-8
FEWEST_QUIET = 8
#: Rows that move by so many times their noise do move.
_NEW_MOTION = 4.0


@dataclass(frozen=True)
class Fit:
    problem: Problem
    #: Of the blocks, (b,), without their freshness.
    weights: Array
    solution: Reduced
    #: (n, n). The projection of the blocks onto the directions that their motion determines.
    motion: Array
    #: (n, n). The part of the information about x that is the inputs' noise.
    input_noise: Array

    @cached_property
    def x(self) -> Array:
        return self.solution.x

    @property
    def y(self) -> Array:
        return self.x[: self.problem.unknowns]

    @cached_property
    def rows(self) -> Array:
        """[R | d] in y alone. The steps' sizes are put first, and so eliminated."""
        unknowns, sizes = len(self.y), len(self.x) - len(self.y)
        order = [*range(unknowns, unknowns + sizes), *range(unknowns), -1]
        return triangle(self.solution.rows[:, order])[sizes:, sizes:]

    @cached_property
    def quiet(self) -> int:
        """About how many blocks are quiet. A few that fit by chance must not set the standard."""
        count = len(self.weights)
        return min(count, max(round(self.weights.sum()), count // 8, FEWEST_QUIET))

    @cached_property
    def amplitudes(self) -> Array:
        """(b, 1). What each whitened block was multiplied by."""
        return np.sqrt(self.weights * self.problem.freshness)[:, None]

    @cached_property
    def innovations(self) -> Array:
        """The whitened residuals, (r, b)."""
        return residuals(self.problem.white, self.x)

    @cached_property
    def squares(self) -> Array:
        """Of the studentised innovations, (r, b). A block that decides x cannot vouch for it."""
        spread = self.problem.white[..., :-1] @ (self.motion @ self.solution.root)
        leverage = np.einsum("rbk,rbk->rb", spread, spread) * self.amplitudes.T**2
        return self.innovations**2 / np.maximum(1 - leverage, 1e-3)

    @cached_property
    def roughness(self) -> Array:
        """(b,). How many times noisier than usual each block is inside.

        A noisy block may lie near the fit by chance. Its own samples show that it is no witness.
        """
        squares = self.problem.window.scatter.T / self.problem.noise.scale**2
        return np.mean(squares / noise.quiet_level(squares, self.quiet), axis=1)

    @cached_property
    def speeds(self) -> Array:
        """(b,). How fast the rows move, by the square of what that does to the readings."""
        window, scale = self.problem.window, self.problem.noise.scale[:, None]
        between = np.gradient(window.means[..., :-1] @ self.y, axis=1)
        within = window.probes[..., :-1] @ self.y
        return np.sum((between**2 + within**2) / scale**2, axis=0)

    @cached_property
    def paces(self) -> Array:
        """(b,). Each block's class of `PACES` by its speed. The classes weigh the same."""
        order = np.argsort(self.speeds)
        reached = np.cumsum(self.weights[order]) - self.weights[order] / 2
        paces = np.empty(len(order), int)
        paces[order] = np.minimum(PACES * reached / self.weights.sum(), PACES - 1)
        return paces

    @cached_property
    def cost(self) -> float:
        """-2 log likelihood, up to a constant."""
        problem = self.problem
        blocks = robust.cost(np.mean(self.innovations**2, axis=0)) * len(self.innovations)
        variances = -2 * np.log(problem.whitener.diagonal(axis1=1, axis2=2)).sum()
        others = np.sum(residuals(np.vstack([problem.earlier[0], problem.priors]), self.x) ** 2)
        return float(blocks + variances + others + sum(step.penalty for step in problem.steps))

    def usual_residuals(self) -> Array:
        """(r,). Their root mean square in the quiet blocks, with the tones left in."""
        squares = residuals(self.problem.raw, self.x) ** 2
        mean = squares @ self.weights / self.weights.sum()
        return np.maximum(np.sqrt(mean), self.problem.noise.scale)

    def next_weights(self) -> Array:
        """By each block's residuals, and never much more than its own noise allows."""
        squares = np.where(self._are_new_motion(), 1.0, self.squares.mean(axis=0))
        weights = robust.weights(np.maximum(squares, self.roughness))
        return weights / np.maximum(weights * self.roughness / 2, 1)

    def _are_new_motion(self) -> Array:
        """(b,). Which blocks move where x is not yet determined, so that no residual tells."""
        if self.motion.trace() > len(self.motion) - 0.5:
            return np.zeros(len(self.weights), bool)
        unseen = np.eye(len(self.motion)) - self.motion
        rows, noise = self.problem.white[..., :-1], self.problem.white_input_noise[..., :-1]
        moved, noisy = (np.sum((one @ unseen) ** 2, axis=0) for one in (rows, noise))
        magnitudes = np.abs(rows) @ (np.abs(self.motion) + np.abs(unseen))
        rounding = 1e-16 * np.sum(magnitudes**2, axis=0)
        usual = self.weights @ noisy / self.weights.sum()
        return (moved > _NEW_MOTION**2 * np.maximum(usual, noisy) + rounding).any(axis=1)


def solve(problem: Problem, weights: Array, rounds: int) -> Fit:
    """Iteratively reweighted least squares, starting from `weights` (b,)."""
    fit = _solve_once(problem, weights)
    for _ in range(rounds - 1):
        fit = _solve_once(problem, fit.next_weights())
    return fit


def with_own_noise(fit: Fit) -> Fit:
    """Identify the noise from the fit's residuals, and fit again."""
    problem, floor = fit.problem, noise_floor(fit.problem.window)
    model = noise.identify(residuals(problem.raw, fit.x).T, problem.window.runs, floor, fit.quiet)
    fit = _solve_once(replace(problem, noise=model), fit.next_weights())
    model = noise.rescaled(model, fit.squares, floor)
    return solve(replace(problem, noise=model), fit.weights, rounds=2)


def noise_in_probes(problem: Problem, weights: Array) -> Array:
    """(r, 1, m + 1). The share of each entry's probe that is noise, and not fast motion.

    The readings do not follow noise, so it shows in the residuals of a fit that trusts the rows.
    """
    trusting = replace(problem, input_noise=0 * problem.input_noise)
    fit = _solve_once(trusting, weights)
    shown = 2 * np.sum((fit.innovations * fit.amplitudes.T) ** 2, axis=1, keepdims=True)
    probes = problem.window.probes[..., :-1] * problem.gains[:, :, None] * fit.amplitudes
    together = np.sum((probes @ fit.y) ** 2, axis=1, keepdims=True)
    implied = np.minimum(np.sum(probes**2, axis=1) * fit.y**2, together)
    shares = np.sqrt((np.minimum(implied, shown) + 1e-200) / (implied + 1e-200))
    return np.column_stack([shares, np.zeros(len(shares))])[:, None]


def _solve_once(problem: Problem, weights: Array) -> Fit:
    amplitudes = np.sqrt(weights * problem.freshness)[:, None]
    earlier, earlier_noise = problem.earlier
    input_noise = gram(problem.white_input_noise * amplitudes) + earlier_noise
    solution = excited(np.vstack([flat(problem.white * amplitudes), earlier]), input_noise)
    kept = solution.projection
    if len(problem.priors):
        solution = reduced(np.vstack([solution.rows, problem.priors]))
    return Fit(problem, weights, solution, kept, kept.T @ input_noise @ kept)


def noise_floor(window: Window) -> Array:
    """(r,). It keeps the weights finite for data without noise, and for a row that reads zero."""
    largest = np.abs(window.means[..., -1]).max(axis=1)
    least = _LEAST_NOISE * np.maximum(largest, max(1e-3 * largest.max(), 1e-20))
    return least + np.sqrt(np.mean(window.rounding**2, axis=1))
