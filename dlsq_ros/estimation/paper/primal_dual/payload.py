"""The layout of primal_dual's payload: x | v | peaks | three figures | what is wrong, if any."""

from functools import lru_cache
from typing import NamedTuple

from ...core import wire
from ...core.wire import MalformedPayload
from ...solvers import gossip
from . import absences, row_check
from .bound import Peaks

#: Changes with the layout, so that versions refuse each other.
VERSION = 6
_PEAKS = len(Peaks._fields)
#: The numbers after x and v, while nothing is wrong.
TAIL = _PEAKS + 3


class Troubles(NamedTuple):
    absent: absences.Absences
    residuals: row_check.Residuals
    alarms: gossip.Rumours


class Tail(NamedTuple):
    """What follows x and v."""

    peaks: Peaks = Peaks()
    #: The network's largest weighted level ever.
    largest_level: float = 0.0
    #: Falls by one with each hop from a live sensor; 0 if none is heard.
    nearness: float = 0.0
    #: The length of the sender's own weighted residual, for when it dies.
    misfit: float = 0.0
    troubles: Troubles | None = None


def pack(tail: Tail) -> list[float]:
    numbers = [*tail.peaks, tail.largest_level, tail.nearness, tail.misfit]
    if tail.troubles is None:
        return numbers
    absent = absences.pack(tail.troubles.absent)
    residuals = row_check.pack(tail.troubles.residuals)
    alarms = gossip.pack(tail.troubles.alarms)
    return [*numbers, len(absent), len(residuals), *absent, *residuals, *alarms]


def unpack(numbers: list[float]) -> Tail:
    if len(numbers) < TAIL:
        raise MalformedPayload
    largest_level, nearness, misfit, *rest = numbers[_PEAKS:]
    troubles = _unpack_troubles(*rest) if rest else None
    return Tail(Peaks(*numbers[:_PEAKS]), largest_level, nearness, misfit, troubles)


@lru_cache(maxsize=256)
def _unpack_troubles(*numbers: float) -> Troubles:
    counts, rest = numbers[:2], numbers[2:]
    if len(counts) < 2 or not all(map(wire.is_count, counts)) or sum(counts) > len(rest):
        raise MalformedPayload
    first, second = int(counts[0]), int(sum(counts))
    residuals = row_check.unpack(rest[first:second])
    return Troubles(absences.unpack(rest[:first]), residuals, gossip.unpack(rest[second:]))
