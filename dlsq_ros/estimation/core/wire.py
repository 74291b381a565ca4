"""A message between agents: one array of doubles, `estimate | payload | trailer`.

The trailer comes last so that `data[:m]` is the estimate, yet a reader can find m.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from .arrays import Array

#: Marks the layout. A different layout must take a different mark.
MARK = 7_351_001.0

_BYTES_PER_DOUBLE = 6


class MalformedPayload(Exception):
    """Part of a neighbour's message does not have the layout that it should."""


class ForeignPayload(Exception):
    """A neighbour's message belongs to another problem."""


@dataclass(slots=True)
class Trailer:
    unknowns: float
    status: float
    fingerprint: float
    incarnation: float
    sequence: float
    mark: float


TRAILER_SIZE = len(fields(Trailer))
#: Counted from the end of a message.
INCARNATION_AT = [one.name for one in fields(Trailer)].index("incarnation") - TRAILER_SIZE


def read_trailer(message: Array) -> Trailer | None:
    """None if the message is not ours, or holds a number that is not finite or absurdly large."""
    before = len(message) - TRAILER_SIZE
    if before <= 0 or not math.isfinite(np.vdot(message, message)):
        return None
    trailer = Trailer(*message[before:].tolist())
    fits = 0 < trailer.unknowns <= before and trailer.unknowns.is_integer()
    return trailer if trailer.mark == MARK and fits else None


def split(numbers: Array) -> tuple[Array, Array]:
    """Two parts that were sent as the length of the first, the first, and the second."""
    count = len(numbers)
    if not (count and 1 <= (end := 1 + int(numbers.item(0))) <= count):
        raise MalformedPayload
    return numbers[1:end], numbers[end:]


def is_count(number: float) -> bool:
    return number >= 0 and number.is_integer()


def digest(*parts: object, bits: int = 48) -> float:
    """A hash of plain values that a double holds exactly, and that every machine agrees on."""
    hashed = hashlib.blake2b(repr(parts).encode(), digest_size=8).digest()
    return float(int.from_bytes(hashed, "big") >> (64 - bits))


@lru_cache(maxsize=256)
def pack_text(text: str) -> tuple[float, ...]:
    raw = text.encode()
    return tuple(
        float(int.from_bytes(raw[at : at + _BYTES_PER_DOUBLE], "little"))
        for at in range(0, len(raw), _BYTES_PER_DOUBLE)
    )


@lru_cache(maxsize=64)
def pack_name(name: str, size: int) -> tuple[float, ...]:
    """In exactly `size` numbers. One that is too long ends in a digest, to stay distinct."""
    if len(raw := name.encode()) > size * _BYTES_PER_DOUBLE:
        start = raw[: size * _BYTES_PER_DOUBLE - 7].decode(errors="ignore")
        name = f"{start}~{int(digest(name, bits=24)):x}"
    return (*pack_text(name), *[0.0] * size)[:size]


def unpack_text(numbers: Sequence[float]) -> str:
    """Never fails, and drops control characters, since the numbers come from a peer."""
    raw = b"".join(
        (int(number) % 256**_BYTES_PER_DOUBLE).to_bytes(_BYTES_PER_DOUBLE, "little")
        for number in numbers
    )
    return "".join(filter(str.isprintable, raw.decode(errors="replace")))
