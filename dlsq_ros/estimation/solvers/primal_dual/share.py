"""The layout of primal_dual's share: x | v | peaks | three figures | count | absences | alarms."""

from functools import lru_cache
from typing import NamedTuple

from ...core import wire
from .. import gossip
from ..interface import MalformedShare
from . import absences
from .bound import Peaks

#: Changes with the layout, so that versions refuse each other.
VERSION = 4
_PEAKS = len(Peaks._fields)
#: The numbers after x and v, while nothing is wrong.
TAIL = _PEAKS + 4


class Troubles(NamedTuple):
    absent: absences.Absences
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
        return [*numbers, 0.0]
    absent = absences.pack(tail.troubles.absent)
    return [*numbers, len(absent), *absent, *gossip.pack(tail.troubles.alarms)]


def unpack(numbers: list[float]) -> Tail:
    if len(numbers) < TAIL:
        raise MalformedShare
    largest_level, nearness, misfit, *rest = numbers[_PEAKS:]
    troubles = None if rest == [0.0] else _unpack_troubles(*rest)
    return Tail(Peaks(*numbers[:_PEAKS]), largest_level, nearness, misfit, troubles)


@lru_cache(maxsize=256)
def _unpack_troubles(count: float, *numbers: float) -> Troubles:
    if not (wire.is_count(count) and count <= len(numbers)):
        raise MalformedShare
    return Troubles(absences.unpack(numbers[: int(count)]), gossip.unpack(numbers[int(count) :]))
