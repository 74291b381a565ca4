"""Whether the unknowns have stepped, as when a load is picked up."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from . import robust
from .fit import Fit, solve
from .problem import Step
from .triangles import MOST_NOISE

#: How many blocks ago a new step is looked for.
_AGES = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24, 31, 40, 52, 64])
#: Until a step is so many blocks old, it could be the start of any disturbance.
_YOUNGEST = 4
#: So many of them must fit well.
_SETTLED = 3
#: Until it is this old, it may be moved or taken back.
_REVISABLE = 40
#: -2 log of the chance of a step in any one block.
_RARITY = 24.0
#: A step may be so many times the size that would explain the readings by itself.
_LARGEST_STEP = 2.0


class Candidate(NamedTuple):
    """The step that would best explain the newest blocks."""

    step: Step
    #: In units of the step's prior, (s,), and its covariance.
    size: Array
    covariance: Array
    #: By how much it would lower the cost.
    gain: float
    #: Of all the blocks, if it were believed.
    weights: Array


class Verdict(NamedTuple):
    fit: Fit
    #: The further step that the data suggests most, but does not confirm.
    suspected: Candidate | None = None
    #: The fit without the last step, while that is young.
    rival: Fit | None = None


def revise(fit: Fit, stepping: Array, may_add: bool) -> Verdict:
    """The best of the fit, and of those with a step more, a step less, or the last one moved."""
    prior, steps = _prior(fit, stepping), fit.problem.steps
    bases = [fit]
    if steps and len(fit.weights) - steps[-1].at <= _REVISABLE:
        bases.append(_without_last_step(fit))

    verdicts = []
    for base, rival in zip(bases, [*bases[1:], None], strict=True):
        candidates = _candidates(base, prior)
        verdicts.append(Verdict(base, max(candidates, key=_gain, default=None), rival))
        ripe = [one for one in candidates if len(fit.weights) - one.step.at >= _YOUNGEST]
        best = max(ripe, key=_net_gain, default=None)
        if may_add and best and best.gain > best.step.penalty / 2:
            problem = replace(base.problem, steps=(*base.problem.steps, best.step))
            if _has_settled(stepped := solve(problem, best.weights, rounds=3)):
                verdicts.append(Verdict(stepped, None, base))
    return min(verdicts, key=lambda one: one.fit.cost)


def _has_settled(fit: Fit) -> bool:
    """Whether the newest blocks fit as well as their own noise allows. In a contact they do not."""
    newest = slice(-_SETTLED, None)
    return bool(fit.squares[:, newest].mean() < robust.QUIET * max(fit.roughness[newest].mean(), 1))


def _gain(candidate: Candidate) -> float:
    return candidate.gain


def _net_gain(candidate: Candidate) -> float:
    return candidate.gain - candidate.step.penalty


def _without_last_step(fit: Fit) -> Fit:
    *earlier, last = fit.problem.steps
    weights = fit.weights.copy()
    weights[last.at :] *= 1e-6
    return solve(replace(fit.problem, steps=tuple(earlier)), weights, rounds=3)


def _prior(fit: Fit, stepping: Array) -> Array:
    """(m, s). Each unknown's natural size: what would give the readings of the rows it is in."""
    means = fit.problem.window.means
    sizes = np.abs(means).max(axis=1)
    columns, readings = sizes[:, stepping], sizes[:, -1:]
    natural = np.sum(columns * readings, 0) / np.maximum(np.sum(columns**2, 0), 1e-200)
    return np.eye(len(sizes[0]) - 1)[:, stepping] * _LARGEST_STEP * natural


def _candidates(fit: Fit, prior: Array) -> list[Candidate]:
    """The robust fit of one more step at each age, with all else held as it is."""
    problem, count = fit.problem, len(fit.weights)
    earliest = max([problem.window.folded, *(step.at + 1 for step in problem.steps)]) + 1
    starts = count - _AGES[count - _AGES >= earliest]
    if not len(starts):
        return []

    tail = slice(max(starts[-1] - 2, 0), count)
    blocks = np.arange(count)[tail]
    effects, noise = _effects(fit, prior, tail, after=blocks >= starts[:, None])
    innovations = fit.innovations[:, tail]

    weights = np.where(blocks == starts[:, None], 0.1, 1.0)  # the first may straddle the step
    for turn in range(3):
        information = _weighted_gram(effects, weights, effects)
        # The prior has unit variance. Without noise in the data, rounding would swamp it.
        ridge = 1 + 1e-13 * np.einsum("aii->a", information)
        information += ridge[:, None, None] * np.eye(prior.shape[1])
        pulls = _weighted_gram(effects, weights, innovations[None, :, :, None])
        if turn < 2:
            sizes = np.linalg.solve(information, pulls)
        else:
            sizes = _excited_sizes(information, pulls, _weighted_gram(noise, weights, noise))
        squares = np.mean((innovations - (effects @ sizes[:, None])[..., 0]) ** 2, axis=1).T
        weights = robust.weights(squares).T

    as_it_is = robust.cost(np.mean(innovations**2, axis=0))
    gains = len(innovations) * (as_it_is - robust.cost(squares))
    penalties = _RARITY + np.linalg.slogdet(information)[1]
    covariances = np.linalg.inv(information)
    return [
        Candidate(
            Step(int(start), prior, penalties[at]),
            sizes[at, :, 0],
            covariances[at],
            gains[at],
            np.concatenate([fit.weights[: tail.start], weights[at]]),
        )
        for at, start in enumerate(starts)
    ]


def _effects(fit: Fit, prior: Array, tail: slice, after: Array) -> tuple[Array, Array]:
    """What a unit step adds to the innovations, and the noise in that: each (ages, r, b, s).

    `after` (ages, b) says which of the `tail`'s blocks come after the step.
    """
    problem, mask = fit.problem, after[:, None, :, None]
    raw = problem.window.means[:, tail, :-1] @ prior
    noise = problem.input_noise[:, tail, :-1] @ prior * problem.gains[:, tail, None]
    return problem.whitener[:, tail, tail] @ (raw * mask), noise * mask


def _weighted_gram(left: Array, weights: Array, right: Array) -> Array:
    """left' W right for each age, of arrays (ages, r, b, any) and `weights` (ages, b)."""
    weighted = (left * weights[:, None, :, None]).reshape(len(left), -1, left.shape[3])
    return weighted.transpose(0, 2, 1) @ right.reshape(len(right), -1, right.shape[3])


def _excited_sizes(information: Array, pulls: Array, noise: Array) -> Array:
    """As `triangles.excited`, for each age: no step along what only the inputs' noise excites."""
    inverse = np.linalg.inv(np.linalg.cholesky(information))
    shares, directions = np.linalg.eigh(inverse @ noise @ inverse.transpose(0, 2, 1))
    kept = directions.transpose(0, 2, 1) @ inverse * (shares < MOST_NOISE)[:, :, None]
    return kept.transpose(0, 2, 1) @ kept @ pulls
