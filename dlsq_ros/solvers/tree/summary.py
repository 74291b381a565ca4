"""Any number of rows, folded by QR into triangles whose size depends only on the unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...core.arrays import Array
from ...core.reading import Reading
from ..interface import MalformedShare
from ..role import Role

CHECKSUM_MODULUS = 2**48

#: Flags: some level is in doubt; some row has no sigma; suspects follow.
DOUBTFUL, UNWEIGHTED, _SUSPECTS = 1, 2, 4
#: The two largest studentised residuals, and the tag of the row with the largest.
Suspects = tuple[float, float, float]
NO_SUSPECTS = 0.0, 0.0, 0.0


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
    suspects: Suspects = NO_SUSPECTS
    #: Under `motion`: the oldest level's age, and the fastest growth of an error with age.
    age: float = 0.0
    growth: float = 0.0

    def later(self, seconds: float) -> "Summary":
        """With every moving level carried forward along its rate."""
        triangle = self.triangle.copy()
        triangle[:, -1] += seconds * triangle[:, -2]
        return replace(self, triangle=triangle, age=self.age + seconds)


def weighted(
    role: Role, readings: Sequence[Reading | None], widening: float
) -> tuple[Array, Array, Array]:
    """For the rows that have a reading: their weighted block, errors, and those errors' growth."""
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
    return block * weights[:, None], deviations, growths


def summarise(
    role: Role, readings: Sequence[Reading | None], widening: float, suspects: Suspects
) -> Summary:
    """An agent's own rows, not yet folded. `widening` multiplies the levels' standard errors."""
    block, deviations, growths = weighted(role, readings, widening)
    trusted = np.array([one.trusted for one in readings if one], dtype=bool)
    flags = 0 if trusted.all() else DOUBTFUL
    flags |= UNWEIGHTED if trusted.any() and not role.is_weighted else 0
    return Summary(
        checksum=0,
        rows=int(trusted.sum()),
        flags=flags,
        triangle=block[trusted],
        doubtful=block[~trusted],
        noise=(deviations[:, None] * block[:, : role.dimension])[trusted],
        worst=float(deviations[trusted].max(initial=0.0)),
        suspects=suspects,
        age=max((one.age for one in readings if one and one.trusted), default=0.0),
        growth=float(growths[trusted].max(initial=0.0)),
    )


def fold(parts: Sequence[Summary], checksum: int) -> Summary:
    flags = 0
    for part in parts:
        flags |= part.flags
    worst, first = max(part.worst for part in parts), parts[0]
    ranked = sorted((part.suspects for part in parts), reverse=True)
    second = max([ranked[0][1], *(one[0] for one in ranked[1:])])
    return Summary(
        checksum=(checksum + sum(part.checksum for part in parts)) % CHECKSUM_MODULUS,
        rows=sum(part.rows for part in parts),
        flags=flags,
        triangle=merged([part.triangle for part in parts]),
        doubtful=merged([part.doubtful for part in parts]) if flags & DOUBTFUL else first.doubtful,
        noise=merged([part.noise for part in parts]) if worst else first.noise[:0],
        worst=worst,
        suspects=(ranked[0][0], second, ranked[0][2]),
        age=max(part.age for part in parts),
        growth=max(part.growth for part in parts),
    )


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
    suspects = summary.suspects if summary.suspects[0] else ()
    flags = summary.flags | (_SUSPECTS if suspects else 0)
    head = [summary.checksum, 8 * summary.rows + flags, summary.worst]
    if moving:
        head += [summary.age, summary.growth]
    triangles = [one for one in (summary.triangle, summary.doubtful, summary.noise) if len(one)]
    return np.concatenate([head, suspects, *(one[upper(len(one))] for one in triangles)])


def unpack(numbers: Array, size: int, moving: bool) -> Summary:
    width, start = (size + 2, 5) if moving else (size + 1, 3)
    length = width * (width + 1) // 2
    if len(numbers) < start + length:
        raise MalformedShare
    checksum, counted, worst, *ageing = numbers[:start].tolist()
    if min(checksum, counted, worst, *ageing) < 0 or max([counted, *ageing]) > 1e12:
        raise MalformedShare
    (rows, flags), suspects = divmod(int(counted), 8), NO_SUSPECTS
    if flags & _SUSPECTS:
        suspects, start = tuple(numbers[start : start + 3].tolist()), start + 3
    triangle, rest = square(numbers[start : start + length], width), numbers[start + length :]
    doubtful = np.zeros((0, width))
    if flags & DOUBTFUL:
        doubtful, rest = square(rest[:length], width), rest[length:]
    noise = square(rest, size) if worst else np.zeros((0, size))
    flags &= ~_SUSPECTS
    return Summary(int(checksum), rows, flags, triangle, doubtful, noise, worst, suspects, *ageing)
