"""The layout of recent samples in a message, for rows that share their stamps.

clock offset | step | count | RECENT_SAMPLES stamps | as many values, for each row
"""

from collections.abc import Sequence

from ...core.reading import RECENT_SAMPLES, Recent
from ..interface import MalformedShare

CLOCK_OFFSET = 0
_HEADER = 3
NO_SAMPLES = Recent(0.0, 1.0, (), ())


def size_of(rows: int) -> int:
    return _HEADER + RECENT_SAMPLES * (1 + rows)


def pack(rows: Sequence[Recent]) -> list[float]:
    clock_offset, step, stamps, _ = rows[0]
    padding = [0.0] * (RECENT_SAMPLES - len(stamps))
    numbers = [clock_offset, step, len(stamps), *stamps, *padding]
    for row in rows:
        numbers += [*row.values, *padding]
    return numbers


def unpack(numbers: Sequence[float]) -> list[Recent]:
    clock_offset, step, count = numbers[:_HEADER]
    if not (0 <= count <= RECENT_SAMPLES and (step > 1e-9 or not count)):
        raise MalformedShare
    stamps = numbers[_HEADER : _HEADER + int(count)]
    return [
        Recent(clock_offset, step, stamps, numbers[start : start + int(count)])
        for start in range(_HEADER + RECENT_SAMPLES, len(numbers), RECENT_SAMPLES)
    ]
