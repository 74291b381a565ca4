"""What the root makes of the whole network's triangle, and passes down."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...health import Alarm, Trouble, listed
from ...least_squares import Factorisation
from ...reading import aged
from ..interface import MalformedShare
from .summary import UNTRUSTED, UNWEIGHTED, Summary, square, upper

#: The squared misses may pass their mean by this many deviations, and by one row's worth more.
_MISFIT_SIGMAS = 5.0


@dataclass(frozen=True)
class Decision:
    estimate: Array
    trusted: bool
    rows: int
    #: The covariance's upper triangle, flattened; empty for zero.
    spread: Array
    #: Under `motion`. The covariance grows as `aged` says.
    rate: "Array | None" = None
    age: float = 0.0
    haste: float = 0.0

    def later(self, seconds: float) -> "Decision":
        assert self.rate is not None
        return replace(self, estimate=self.estimate + seconds * self.rate, age=self.age + seconds)

    def covariance(self) -> Array:
        size = len(self.estimate)
        if not len(self.spread):
            return np.zeros((size, size))
        half = square(self.spread, size)
        return (half + np.triu(half, 1).T) * aged(1.0, self.age, self.haste) ** 2


def decide(whole: Summary, unknowns: tuple[str, ...], moving: bool) -> tuple[Decision, list[Alarm]]:
    size, triangle = len(unknowns), whole.triangle
    factors = Factorisation(triangle[:size, :size])
    # Each level's error enters the estimate through (H'H)^-1 H'.
    errors = factors.inverse @ (whole.noise @ factors.inverse).T
    decision = Decision(
        estimate=factors.inverse @ triangle[:size, -1],
        trusted=not whole.flags & UNTRUSTED,
        rows=whole.rows,
        spread=(errors @ errors.T)[upper(size)] if whole.worst else np.zeros(0),
        rate=factors.inverse @ triangle[:size, size] if moving else None,
        age=whole.age,
        haste=whole.haste,
    )
    if factors.undetermined:
        missing = listed(unknowns[at] for at in factors.undetermined)
        return decision, [Alarm(Trouble.RANK_LOST, missing)]
    spare = max(0, whole.rows - size)
    allowed = spare + _MISFIT_SIGMAS * math.sqrt(2 * spare) + _MISFIT_SIGMAS**2
    misses = float(np.linalg.norm(triangle[size:, -1]))
    deviation = aged(whole.worst, whole.age, whole.haste)
    if (
        spare
        and not whole.flags & (UNWEIGHTED | UNTRUSTED)
        and misses > math.sqrt(allowed) * deviation
    ):
        return decision, [Alarm(Trouble.MISFIT, "some sensor")]
    return decision, []


def pack(decision: Decision) -> Array:
    """Without the estimate, which begins every message anyway."""
    parts = [np.array([2 * decision.rows + decision.trusted], dtype=float)]
    if decision.rate is not None:
        parts += [np.array([decision.age, decision.haste]), decision.rate]
    return np.concatenate([*parts, decision.spread])


def unpack(estimate: Array, numbers: Array, moving: bool) -> Decision:
    size = len(estimate)
    start = 3 + size if moving else 1
    if len(numbers) - start not in (0, size * (size + 1) // 2):
        raise MalformedShare
    counted, *ageing = numbers[: 3 if moving else 1].tolist()
    if not all(0 <= number <= 1e12 for number in (counted, *ageing)):
        raise MalformedShare
    rows, trusted = divmod(int(counted), 2)
    rate = numbers[3:start] if moving else None
    return Decision(estimate, bool(trusted), rows, numbers[start:], rate, *ageing)
