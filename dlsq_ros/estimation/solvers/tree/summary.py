"""Any number of rows, folded by QR into triangles whose size depends only on the unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.reading import Reading
from ..interface import MalformedShare
from ..role import Role

CHECKSUM_MODULUS = 2**48

#: Flags: some level is in doubt; some row has no sigma; suspects follow.
DOUBTFUL = 1
UNWEIGHTED = 2
_SUSPECTS = 4
#: More flags: some row's sigma is given; some trusted row has no samples; `Errors` follow.
HAS_SIGMA = 8
UNSAMPLED = 16
_ERRORS = 32
_FLAG_VALUES = 64


class Suspects(NamedTuple):
    """The two largest studentised residuals, and the tag of the row with the largest."""

    largest: float = 0.0
    second: float = 0.0
    tag: float = 0.0


NO_SUSPECTS = Suspects()


class Errors(NamedTuple):
    """Sums over the rows, all weighted."""

    #: Of the trusted levels' variances: as measured, and with `sigma` as their least.
    measured: float
    assumed: float
    #: Of the doubtful levels' variances.
    doubtful: float
    #: (m,): H'e, where e is each trusted row's `side` times its standard error.
    sides: Array


@dataclass(frozen=True)
class Summary:
    #: Zero over a whole network that is counted exactly once: see `Tree._checksum`.
    checksum: int
    rows: int
    flags: int
    #: R of the weighted [H | z], or under `motion` of [H | rates | z]. It may have fewer rows.
    triangle: Array
    #: The same of the rows whose levels have no error bar, which count only if they must.
    doubtful: Array
    #: R of the weighted H with each row scaled by its weighted level's standard error.
    noise: Array
    #: The largest of those standard errors.
    worst: float
    #: None if every level is exact.
    errors: Errors | None
    suspects: Suspects = NO_SUSPECTS
    #: Under `motion`: the oldest level's age, and the fastest growth of an error with age.
    age: float = 0.0
    growth: float = 0.0

    def later(self, seconds: float) -> "Summary":
        """With every moving level carried forward along its rate."""
        triangle = self.triangle.copy()
        triangle[:, -1] += seconds * triangle[:, -2]
        return replace(self, triangle=triangle, age=self.age + abs(seconds))


class Weighted(NamedTuple):
    """The k rows that have a reading, times their weights."""

    #: (k, m + 1), or under `motion` (k, m + 2).
    block: Array
    #: Each (k,): the standard errors as measured, and with `sigma` as their least.
    measured: Array
    deviations: Array
    #: How fast those grow with age.
    growths: Array


def weighted(role: Role, readings: Sequence[Reading | None], widening: float) -> Weighted:
    live = [at for at, reading in enumerate(readings) if reading]
    taken = [reading for reading in readings if reading]
    stds = np.array([one.std for one in taken])
    weights = 1 / stds if role.auto_sigma else role.row_weights[live]
    measured = widening * weights * stds
    deviations = np.maximum(measured, 1.0 if role.is_weighted else 0.0)
    sides = [[one.rate, one.present_level] if role.motion else [one.level] for one in taken]
    block = np.hstack([role.rows[live], np.reshape(sides, (len(live), 2 if role.motion else 1))])
    # Where sigma is the larger, ageing shows in the error bar only that much later.
    growths = np.array([one.growth for one in taken]) * measured / np.maximum(deviations, 1e-300)
    return Weighted(block * weights[:, None], measured, deviations, growths)


def summarise(
    role: Role, readings: Sequence[Reading | None], widening: float, suspects: Suspects
) -> Summary:
    """An agent's own rows, not yet folded. `widening` multiplies the levels' standard errors."""
    rows = weighted(role, readings, widening)
    taken = [reading for reading in readings if reading]
    trusted = np.array([one.trusted for one in taken], dtype=bool)
    block = rows.block[trusted]
    deviations = rows.deviations[trusted]
    return Summary(
        checksum=0,
        rows=len(block),
        flags=_flags(role, taken),
        triangle=block,
        doubtful=rows.block[~trusted],
        noise=deviations[:, None] * block[:, : role.dimension],
        worst=float(deviations.max(initial=0.0)),
        errors=_errors(rows, taken, role.dimension),
        suspects=suspects,
        age=max((abs(one.age) for one in taken if one.trusted), default=0.0),
        growth=float(rows.growths[trusted].max(initial=0.0)),
    )


def _flags(role: Role, readings: list[Reading]) -> int:
    trusted = [one for one in readings if one.trusted]
    flags = DOUBTFUL if len(trusted) < len(readings) else 0
    if trusted and not role.is_weighted:
        flags |= UNWEIGHTED
    if trusted and role.sigma:
        flags |= HAS_SIGMA
    if not all(one.recent for one in trusted):
        flags |= UNSAMPLED
    return flags


def _errors(rows: Weighted, readings: list[Reading], size: int) -> Errors | None:
    if not rows.deviations.any():
        return None
    trusted = np.array([one.trusted for one in readings], dtype=float)
    variances = rows.measured**2
    sides = trusted * [one.side for one in readings] * rows.measured
    return Errors(
        measured=float(variances @ trusted),
        assumed=float(rows.deviations**2 @ trusted),
        doubtful=float(variances @ (1 - trusted)),
        sides=sides @ rows.block[:, :size],
    )


def fold(parts: Sequence[Summary], checksum: int) -> Summary:
    flags = 0
    for part in parts:
        flags |= part.flags
    worst = max(part.worst for part in parts)
    first = parts[0]
    errors = [part.errors for part in parts if part.errors]
    return Summary(
        checksum=(checksum + sum(part.checksum for part in parts)) % CHECKSUM_MODULUS,
        rows=sum(part.rows for part in parts),
        flags=flags,
        triangle=merged([part.triangle for part in parts]),
        doubtful=merged([part.doubtful for part in parts]) if flags & DOUBTFUL else first.doubtful,
        noise=merged([part.noise for part in parts]) if worst else first.noise[:0],
        worst=worst,
        errors=_summed(errors) if errors else None,
        suspects=_joined([part.suspects for part in parts]),
        age=max(part.age for part in parts),
        growth=max(part.growth for part in parts),
    )


def _summed(errors: list[Errors]) -> Errors:
    measured, assumed, doubtful, sides = zip(*errors, strict=True)
    return Errors(sum(measured), sum(assumed), sum(doubtful), np.sum(sides, axis=0))


def _joined(suspects: list[Suspects]) -> Suspects:
    worst, *others = sorted(suspects, reverse=True)
    return worst._replace(second=max([worst.second, *(one.largest for one in others)]))


def merged(blocks: list[Array]) -> Array:
    """Square, with zeros below the rows that there are."""
    size = blocks[0].shape[1]
    return np.asarray(np.linalg.qr(np.concatenate([*blocks, np.zeros((size, size))]), mode="r"))


@lru_cache(maxsize=8)
def upper(size: int) -> tuple[Array, ...]:
    """The indices of a square matrix's upper triangle."""
    return tuple(np.triu_indices(size))


def square(numbers: Array, size: int) -> Array:
    """The upper triangle that `numbers` fill."""
    if len(numbers) != size * (size + 1) // 2:
        raise MalformedShare
    matrix = np.zeros((size, size))
    matrix[upper(size)] = numbers
    return matrix


def pack(summary: Summary, moving: bool) -> Array:
    """What is empty is left out."""
    suspects = summary.suspects if summary.suspects.largest else ()
    flags = summary.flags | (_SUSPECTS if suspects else 0)
    flags |= _ERRORS if summary.errors else 0
    head = [summary.checksum, _FLAG_VALUES * summary.rows + flags, summary.worst]
    if moving:
        head += [summary.age, summary.growth]
    head += suspects
    if errors := summary.errors:
        head += [errors.measured, errors.assumed, errors.doubtful, *errors.sides.tolist()]
    triangles = [one for one in (summary.triangle, summary.doubtful, summary.noise) if len(one)]
    return np.concatenate([head, *(one[upper(len(one))] for one in triangles)])


def unpack(numbers: Array, size: int, moving: bool) -> Summary:
    width, start = (size + 2, 5) if moving else (size + 1, 3)
    length = width * (width + 1) // 2
    if len(numbers) < start + length:
        raise MalformedShare
    checksum, counted, worst, *ageing = numbers[:start].tolist()
    if min(checksum, counted, worst, *ageing) < 0 or max([counted, *ageing]) > 1e12:
        raise MalformedShare
    (rows, flags), suspects = divmod(int(counted), _FLAG_VALUES), NO_SUSPECTS
    if flags & _SUSPECTS:
        suspects = Suspects(*numbers[start : start + 3].tolist())
        start = start + 3
    errors = None
    if flags & _ERRORS:
        sums = numbers[start : start + 3].tolist()
        sides = numbers[start + 3 : start + 3 + size]
        if len(sides) < size or min(sums) < 0:
            raise MalformedShare
        errors = Errors(sums[0], sums[1], sums[2], sides)
        start = start + 3 + size
    triangle = square(numbers[start : start + length], width)
    rest = numbers[start + length :]
    doubtful = np.zeros((0, width))
    if flags & DOUBTFUL:
        doubtful = square(rest[:length], width)
        rest = rest[length:]
    noise = square(rest, size) if worst else np.zeros((0, size))
    flags &= ~(_SUSPECTS | _ERRORS)
    return Summary(
        int(checksum), rows, flags, triangle, doubtful, noise, worst, errors, suspects, *ageing
    )
