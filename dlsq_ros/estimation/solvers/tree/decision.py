"""What the root makes of the whole network's triangle, and passes down."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.arrays import EMPTY, Array
from ...core.health import Alarm, Trouble
from ...core.least_squares import Factorisation
from ...core.reading import aged
from ..answer import Answer
from ..conclusion import Concluder, Evidence
from ..interface import MISFIT_SIGMAS, MalformedShare
from ..role import Role
from .summary import DOUBTFUL, HAS_SIGMA, UNWEIGHTED, Errors, Summary, merged, square, upper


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
        return replace(
            self, estimate=self.estimate + seconds * self.rate, age=self.age + abs(seconds)
        )

    def covariance(self) -> Array:
        size = len(self.estimate)
        if not len(self.spread):
            return np.zeros((size, size))
        half = square(self.spread, size)
        return (half + np.triu(half, 1).T) * aged(1.0, self.age, self.growth) ** 2


def decide(
    now: float,
    whole: Summary,
    role: Role,
    concluder: Concluder,
    some_are_silent: bool,
    has_all: bool,
    tolerance: float,
) -> tuple[Decision, list[Alarm]]:
    """`has_all` says that the concluder's filters are fed with every trusted row."""
    answer = _solve(whole.triangle, whole.noise, role)
    if answer.flaw:
        return _without_a_bar(answer, whole, role)
    ask = partial(_evidence, answer, whole, some_are_silent)
    found = concluder.conclude(now, answer, (whole.rows, some_are_silent), ask, has_all)
    decision = Decision(
        estimate=found.estimate,
        rows=whole.rows,
        spread=found.covariance[upper(role.dimension)] if found.covariance.any() else EMPTY,
        rate=found.rate,
        age=whole.age,
        growth=whole.growth,
    )
    fits, accused = _test_the_fit(whole, role.dimension, tolerance)
    if fits:
        return decision, []
    return replace(decision, accused=accused), [Alarm(Trouble.MISFIT, "some sensor")]


def _without_a_bar(answer: Answer, whole: Summary, role: Role) -> tuple[Decision, list[Alarm]]:
    """The trusted rows do not determine y, so the doubtful ones are used too."""
    if whole.flags & DOUBTFUL:
        answer = _solve(merged([whole.triangle, whole.doubtful]), whole.noise, role)
    decision = Decision(answer.estimate, whole.rows, EMPTY, rate=answer.rate)
    return decision, [answer.flaw or Alarm(Trouble.PROVISIONAL)]


def _test_the_fit(whole: Summary, size: int, tolerance: float) -> tuple[bool, float]:
    """Whether the rows fit each other. If one row alone explains a misfit, its tag; else 0."""
    spare = max(0, whole.rows - size)
    # Chi-square test: its mean, MISFIT_SIGMAS standard deviations, and a margin of one such row.
    allowed = spare + MISFIT_SIGMAS * math.sqrt(2 * spare) + MISFIT_SIGMAS**2
    allowed *= max(tolerance, aged(whole.worst, whole.age, whole.growth)) ** 2
    squares = _misfit(whole.triangle, size) ** 2
    if not spare or whole.flags & UNWEIGHTED or squares <= allowed:
        return True, 0.0
    # Leaving a row out takes its squared studentised residual off the sum of squares.
    first, second, tag = whole.suspects
    cures = [squares - allowed <= score**2 <= 1.1 * squares for score in (first, second)]
    return False, tag if spare > 1 and cures == [True, False] else 0.0


def _misfit(triangle: Array, size: int) -> float:
    """The 2-norm of the weighted least-squares residual."""
    return math.hypot(*triangle[size:, -1].tolist())


def _evidence(answer: Answer, whole: Summary, some_are_silent: bool) -> Evidence:
    assert answer.problem is not None
    size = len(answer.estimate)
    triangle = whole.triangle
    problem = answer.problem
    errors = whole.errors or Errors(0.0, 0.0, 0.0, np.zeros(size))
    solved_sides = problem.inverse @ (errors.sides @ problem.inverse)
    if whole.flags & DOUBTFUL:
        triangle = merged([triangle, whole.doubtful])
        problem = Factorisation(triangle[:size, :size])
    return Evidence(
        unit_variances=problem.unit_variances,
        misfit=math.hypot(_misfit(triangle, size), math.sqrt(errors.doubtful)),
        some_are_silent=some_are_silent,
        solved_sides=solved_sides,
        measured_share=errors.measured / (errors.assumed or 1.0),
        has_sigma=bool(whole.flags & HAS_SIGMA),
    )


def _solve(triangle: Array, noise: Array, role: Role) -> Answer:
    """R y = Q'z has the same solution as H y = z. The errors of Q'z are R^-T noise'."""
    size = role.dimension
    problem = Factorisation(triangle[:size, :size])
    z = triangle[:size, -1]
    rates = triangle[:size, size] if role.motion else None
    return Answer.solve(problem, z, lambda: (noise @ problem.inverse).T, role.names, rates)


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
