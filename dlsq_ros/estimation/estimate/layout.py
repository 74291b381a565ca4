"""An estimate as numbers, for a solver that sends it from the agent that made it to the others.

header | y | rate, age and growth | sigma floor | terms | correlated | probe | excluded
"""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from ..core import wire
from ..core.arrays import Array
from ..core.reading import aged
from ..core.wire import MalformedPayload
from .covariance import Term, Terms
from .result import Estimate, Probe

_HEADER = 3
_LARGEST = 1e12
#: Flags, above a bit for each term.
_DETERMINED, _MOVES, _FLOOR, _CORRELATED, _PROBE = (1 << at + len(Term) for at in range(5))
_BITS = {term: 1 << at for at, term in enumerate(Term)}


def pack(estimate: Estimate) -> Array:
    """Without its alarms and its memory. What is zero is left out."""
    flags = _DETERMINED * estimate.is_determined
    parts: list[Array | list[float]] = [estimate.y]
    if estimate.rate is not None:
        flags |= _MOVES
        parts += [estimate.rate, [estimate.age, estimate.growth]]
    if estimate.sigma_floor:
        flags |= _FLOOR
        parts.append(list(estimate.sigma_floor))
    for term, bit in _BITS.items():
        if term in estimate.terms:
            flags |= bit
            parts.append(estimate.terms[term])
    upper = _upper(len(estimate.y))
    if estimate.terms and (correlated := estimate.correlated()).any():
        flags |= _CORRELATED
        parts.append(correlated[upper])
    if estimate.probe:
        flags |= _PROBE
        parts += [estimate.probe.y, estimate.probe.unit_covariance[upper]]
    head = [flags, estimate.live_rows, estimate.used_rows]
    return np.concatenate([head, *parts, estimate.excluded])


class _Reader:
    def __init__(self, numbers: Array) -> None:
        self._numbers = numbers
        self._at = 0

    def take(self, count: int) -> Array:
        start, self._at = self._at, self._at + count
        if self._at > len(self._numbers):
            raise MalformedPayload
        return self._numbers[start : self._at]

    def rest(self) -> Array:
        return self._numbers[self._at :]


def unpack(numbers: Array, size: int) -> Estimate:
    reader = _Reader(numbers)
    head = reader.take(_HEADER).tolist()
    if not all(map(wire.is_count, head)) or max(head) > _LARGEST:
        raise MalformedPayload
    flags, live_rows, used_rows = map(int, head)
    estimate = Estimate(reader.take(size), bool(flags & _DETERMINED))
    estimate.live_rows, estimate.used_rows = live_rows, used_rows
    if flags & _MOVES:
        estimate.rate = reader.take(size)
        estimate.age, estimate.growth = _read_ageing(reader)
    if flags & _FLOOR:
        estimate.sigma_floor = reader.take(size).tolist()
    estimate.terms = _read_terms(reader, flags, size)
    triangle = size * (size + 1) // 2
    correlated = reader.take(triangle) if flags & _CORRELATED else 0.0
    estimate.correlated = partial(_symmetric, correlated, size)
    if flags & _PROBE:
        estimate.probe = Probe(reader.take(size), _symmetric(reader.take(triangle), size))
    estimate.excluded = tuple(reader.rest().tolist())
    return estimate


def _read_ageing(reader: _Reader) -> tuple[float, float]:
    age, growth = reader.take(2).tolist()
    if not (0 <= age <= _LARGEST and 0 <= growth <= _LARGEST):
        raise MalformedPayload
    return age, growth


def _read_terms(reader: _Reader, flags: int, size: int) -> Terms:
    terms = {term: reader.take(size).tolist() for term, bit in _BITS.items() if flags & bit}
    if terms and (Term.NOISE not in terms or min(map(min, terms.values())) < 0):
        raise MalformedPayload
    return terms


def later(estimate: Estimate, seconds: float) -> Estimate:
    """One that moves, carried forward along its rate."""
    if estimate.rate is None:
        return estimate
    age = estimate.age + abs(seconds)
    growth = (aged(1.0, age, estimate.growth) / aged(1.0, estimate.age, estimate.growth)) ** 2
    step = seconds * estimate.rate
    return replace(
        estimate,
        y=estimate.y + step,
        terms={term: [growth * one for one in each] for term, each in estimate.terms.items()},
        correlated=lambda: growth * estimate.correlated(),
        age=age,
        probe=estimate.probe and estimate.probe._replace(y=estimate.probe.y + step),
    )


@lru_cache(maxsize=8)
def _upper(size: int) -> tuple[Array, ...]:
    return tuple(np.triu_indices(size))


def _symmetric(triangle: "Array | float", size: int) -> Array:
    matrix = np.empty((size, size))
    matrix[_upper(size)] = matrix.T[_upper(size)] = triangle
    return matrix
