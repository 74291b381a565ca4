"""Tells the neighbours which tares a message was made under, and passes the record on.

It ends each share: the record now and then, its digest, and how many numbers those are.
"""

import math
from typing import NamedTuple

from ..core import wire
from ..core.arrays import Array
from ..core.wire import MalformedPayload
from .tares import Tares

_NEVER_TARED = [0.0]


class Heard(NamedTuple):
    #: What is left for the solver.
    share: Array
    digest: float
    #: Packed; empty if it did not come with this message.
    record: Array


def split(numbers: Array) -> Heard:
    count = numbers.item(-1) if len(numbers) else -1.0
    if not (wire.is_count(count) and count < len(numbers)):
        raise MalformedPayload
    start = len(numbers) - 1 - int(count)
    return Heard(numbers[:start], numbers.item(-2) if count else 0.0, numbers[start:-2])


class TareLink:
    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._repeat_until = self._sent_at = -math.inf

    def repeat_record(self, now: float) -> None:
        """After a change, or on hearing a neighbour whose record differs."""
        self._repeat_until = now + self._timeout

    def numbers(self, now: float, tares: Tares) -> list[float]:
        if not tares.entries:
            return _NEVER_TARED
        # The slow repeat serves a listener that this agent does not hear.
        if now > self._repeat_until and now - self._sent_at < self._timeout / 2:
            return [tares.digest, 1.0]
        self._sent_at = now
        return [*tares.packed, tares.digest, len(tares.packed) + 1.0]
