"""Any number of rows, folded by QR into triangles whose size depends only on the unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...reading import Reading
from ...role import Role
from ..interface import MalformedShare

CHECKSUM_MODULUS = 2**48

#: Flags: some level is in doubt; some row has no sigma.
UNTRUSTED, UNWEIGHTED = 1, 2


@dataclass(frozen=True)
class Summary:
    #: Zero over a whole network that is counted exactly once: see `Tree._checksum`.
    checksum: int
    rows: int
    flags: int
    #: R of the weighted [H | z], or under `motion` of [H | rates | z]. It may have fewer rows.
    triangle: Array
    #: R of the weighted H with each row scaled by its weighted level's standard error.
    noise: Array
    #: The largest of those standard errors.
    worst: float
    #: Under `motion`: the oldest level's age, and the greatest haste.
    age: float = 0.0
    haste: float = 0.0

    def later(self, seconds: float) -> "Summary":
        """With every moving level carried forward along its rate."""
        triangle = self.triangle.copy()
        triangle[:, -1] += seconds * triangle[:, -2]
        return replace(self, triangle=triangle, age=self.age + seconds)


def summarise(role: Role, readings: Sequence[Reading | None], widening: float) -> Summary:
    """An agent's own rows, not yet folded. `widening` multiplies the levels' standard errors."""
    live = [at for at, reading in enumerate(readings) if reading]
    taken = [reading for reading in readings if reading]
    stds = np.array([one.std for one in taken])
    weights = 1 / stds if role.auto_sigma else role.row_weights[live]
    measured = widening * weights * stds
    deviations = np.maximum(measured, 1.0 if role.is_weighted else 0.0)
    sides = [[one.rate, one.present_level] if role.motion else [one.level] for one in taken]
    block = np.hstack([role.rows[live], np.reshape(sides, (len(live), 2 if role.motion else 1))])
    block *= weights[:, None]
    flags = 0 if all(one.trusted for one in taken) else UNTRUSTED
    flags |= UNWEIGHTED if taken and not role.is_weighted else 0
    # Where sigma is the larger, ageing shows in the error bar only that much later.
    hastes = np.array([one.haste for one in taken]) * measured / np.maximum(deviations, 1e-300)
    return Summary(
        checksum=0,
        rows=len(live),
        flags=flags,
        triangle=block,
        noise=deviations[:, None] * block[:, : role.dimension],
        worst=float(deviations.max(initial=0.0)),
        age=max((one.age for one in taken), default=0.0),
        haste=float(hastes.max(initial=0.0)),
    )


def fold(parts: Sequence[Summary], checksum: int) -> Summary:
    flags = 0
    for part in parts:
        flags |= part.flags
    worst = max(part.worst for part in parts)
    size = parts[0].noise.shape[1]
    return Summary(
        checksum=(checksum + sum(part.checksum for part in parts)) % CHECKSUM_MODULUS,
        rows=sum(part.rows for part in parts),
        flags=flags,
        triangle=_triangle([part.triangle for part in parts]),
        noise=_triangle([part.noise for part in parts]) if worst else np.zeros((0, size)),
        worst=worst,
        age=max(part.age for part in parts),
        haste=max(part.haste for part in parts),
    )


def _triangle(blocks: list[Array]) -> Array:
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
    """Noise-free levels need no second triangle."""
    head = [summary.checksum, 4 * summary.rows + summary.flags, summary.worst]
    if moving:
        head += [summary.age, summary.haste]
    triangles = [summary.triangle, summary.noise] if summary.worst else [summary.triangle]
    return np.concatenate([head, *(one[upper(len(one))] for one in triangles)])


def unpack(numbers: Array, size: int, moving: bool) -> Summary:
    width, start = (size + 2, 5) if moving else (size + 1, 3)
    end = start + width * (width + 1) // 2
    triangle = square(numbers[start:end], width)
    checksum, counted, worst, *ageing = numbers[:start].tolist()
    if min(checksum, counted, worst, *ageing) < 0 or max([counted, *ageing]) > 1e12:
        raise MalformedShare
    noise = square(numbers[end:], size) if worst else np.zeros((0, size))
    rows, flags = divmod(int(counted), 4)
    return Summary(int(checksum), rows, flags, triangle, noise, worst, *ageing)
