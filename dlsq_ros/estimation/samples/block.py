"""Some rows with their newest samples, and their layout in a message.

count | skew | clock offset | step | n | RECENT_SAMPLES stamps | for each row: H, and as many values
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..core.reading import RECENT_SAMPLES, Recent
from ..core.wire import MalformedPayload

CLOCK_OFFSET = 2
_HEADER = 5
_NO_SAMPLES = Recent(0.0, 1.0, (), ())


class Block(NamedTuple):
    """k weighted rows that are sampled together, at n moments."""

    #: (k, m), and (k, n).
    rows: Sequence[Sequence[float]]
    values: Sequence[Sequence[float]]
    #: (n,), on the sensor's clock, which is `clock_offset` behind the agent's.
    stamps: Sequence[float]
    clock_offset: float
    #: The usual seconds between samples.
    step: float
    #: How many sensors' rows they stand for, and the standard deviation of those rows' timing.
    sensors: int = 1
    skew: float = 0.0

    @classmethod
    def of_row(cls, row: Sequence[float], weight: float, recent: Recent | None) -> "Block":
        """`row` is weighted already."""
        clock_offset, step, stamps, values = recent or _NO_SAMPLES
        if weight != 1:
            values = [weight * value for value in values]
        return cls([row], [values], stamps, clock_offset, step)

    def packed(self) -> list[float]:
        padding = [0.0] * (RECENT_SAMPLES - len(self.stamps))
        head = self.sensors, self.skew, self.clock_offset, self.step, len(self.stamps)
        numbers = [*head, *self.stamps, *padding]
        for row, values in zip(self.rows, self.values, strict=True):
            numbers += [*row, *values, *padding]
        return numbers

    @classmethod
    def unpacked(cls, numbers: list[float], size: int, clock_offset: float) -> "Block":
        """From an agent whose clock is `clock_offset` behind. `size` is m."""
        count, rest = divmod(len(numbers) - length_of(0, size), size + RECENT_SAMPLES)
        if rest or count < 1:
            raise MalformedPayload
        sensors, skew, own_offset, step, taken = numbers[:_HEADER]
        if not (0 <= taken <= RECENT_SAMPLES and 1 <= sensors <= 1e12 and 1e-9 < step < 1e9):
            raise MalformedPayload
        starts = range(length_of(0, size), len(numbers), size + RECENT_SAMPLES)
        rows = [numbers[start : start + size] for start in starts]
        values = [numbers[start + size : start + size + int(taken)] for start in starts]
        stamps = numbers[_HEADER : _HEADER + int(taken)]
        return cls(rows, values, stamps, own_offset + clock_offset, step, int(sensors), abs(skew))


def length_of(rows: int, size: int) -> int:
    return _HEADER + RECENT_SAMPLES + rows * (size + RECENT_SAMPLES)
