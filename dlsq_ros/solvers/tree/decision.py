"""What the root makes of the whole network's triangle, and passes down."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import EMPTY, Array
from ...core.health import Alarm, Trouble
from ...core.least_squares import Factorisation
from ...core.reading import aged
from ..answer import Answer
from ..interface import MISFIT_SIGMAS, MalformedShare
from .summary import DOUBTFUL, UNWEIGHTED, Summary, merged, square, upper


@dataclass(frozen=True)
class Decision:
    estimate: Array
    rows: int
    #: The covariance's upper triangle, flattened; empty for zero.
    spread: Array
    #: The tag of a row that the others single out as wrong, or 0.
    accused: float = 0.0
    #: Under `motion`. The covariance grows as `aged` says.
    rate: "Array | None" = None
    age: float = 0.0
    growth: float = 0.0

    def later(self, seconds: float) -> "Decision":
        assert self.rate is not None
        return replace(self, estimate=self.estimate + seconds * self.rate, age=self.age + seconds)

    def covariance(self) -> Array:
        size = len(self.estimate)
        if not len(self.spread):
            return np.zeros((size, size))
        half = square(self.spread, size)
        return (half + np.triu(half, 1).T) * aged(1.0, self.age, self.growth) ** 2


def decide(whole: Summary, unknowns: tuple[str, ...], moving: bool) -> tuple[Decision, list[Alarm]]:
    size, triangle = len(unknowns), whole.triangle
    answer, alarms = _solve(triangle, whole.noise, unknowns, moving), []
    if answer.flaw and whole.flags & DOUBTFUL:
        triangle, alarms = merged([triangle, whole.doubtful]), [Alarm(Trouble.PROVISIONAL)]
        answer = _solve(triangle, whole.noise, unknowns, moving)
    spread = answer.covariance[upper(size)] if whole.worst else EMPTY
    decision = Decision(
        answer.estimate, whole.rows, spread, 0, answer.rate, whole.age, whole.growth
    )
    if answer.flaw:
        return decision, [answer.flaw]
    spare = max(0, whole.rows - size)
    # Chi-square test: its mean, MISFIT_SIGMAS standard deviations, and a margin of one such row.
    allowed = spare + MISFIT_SIGMAS * math.sqrt(2 * spare) + MISFIT_SIGMAS**2
    misses = float(np.linalg.norm(triangle[size:, -1]))
    deviation = aged(whole.worst, whole.age, whole.growth)
    if alarms or not spare or whole.flags & UNWEIGHTED or misses <= math.sqrt(allowed) * deviation:
        return decision, alarms
    # Leaving a row out takes its squared studentised residual off the sum of squares.
    first, second, tag = whole.suspects
    cures = [
        misses**2 - allowed * deviation**2 <= score**2 <= 1.1 * misses**2
        for score in (first, second)
    ]
    if spare > 1 and cures == [True, False]:
        decision = replace(decision, accused=tag)
    return decision, [Alarm(Trouble.MISFIT, "some sensor")]


def _solve(triangle: Array, noise: Array, unknowns: tuple[str, ...], moving: bool) -> Answer:
    """R y = Q'z has the same solution as H y = z. The errors of Q'z are R^-T noise'."""
    size = len(unknowns)
    problem = Factorisation(triangle[:size, :size])
    z, rates = triangle[:size, -1], triangle[:size, size] if moving else None
    return Answer.solve(problem, z, lambda: (noise @ problem.inverse).T, unknowns, rates)


def pack(decision: Decision) -> Array:
    """Without the estimate, which begins every message anyway."""
    parts = [np.array([decision.rows, decision.accused], dtype=float)]
    if decision.rate is not None:
        parts += [np.array([decision.age, decision.growth]), decision.rate]
    return np.concatenate([*parts, decision.spread])


def unpack(estimate: Array, numbers: Array, moving: bool) -> Decision:
    size = len(estimate)
    start = 4 + size if moving else 2
    if len(numbers) - start not in (0, size * (size + 1) // 2):
        raise MalformedShare
    rows, accused, *ageing = numbers[: 4 if moving else 2].tolist()
    if not all(0 <= number <= 1e12 for number in (rows, *ageing)):
        raise MalformedShare
    rate = numbers[4:start] if moving else None
    return Decision(estimate, int(rows), numbers[start:], accused, rate, *ageing)
