"""The layout of relay's share: header | entries | samples | left out | catalogue."""

from typing import NamedTuple

import numpy as np

from ...core import wire
from ...core.arrays import Array
from ..interface import MalformedShare
from ..left_out import check_packed
from . import ledger
from .samples import LINE_SIZE

#: Changes with the layout, so that versions refuse each other.
VERSION = 4
HEADER = 7


class Share(NamedTuple):
    #: Of the unknowns' names; 0 if they have none.
    names_digest: float
    catalogue_digest: float
    #: The sender's.
    clock: float
    #: The ledger, (width, lines).
    entries: Array
    #: The last three are packed, and may be empty: `SampleTable`, `LeftOut` and `Catalogue`.
    samples: Array
    left_out: list[float]
    catalogue: Array


def pack(share: Share) -> list[Array]:
    width, count = share.entries.shape
    lengths = count, width, len(share.samples), len(share.left_out)
    header = np.array([share.names_digest, share.catalogue_digest, share.clock, *lengths])
    return [header, share.entries.ravel(), share.samples, np.array(share.left_out), share.catalogue]


def unpack(numbers: Array, size: int) -> Share:
    if len(numbers) < HEADER:
        raise MalformedShare
    names_digest, catalogue_digest, clock, *lengths = numbers[:HEADER].tolist()
    if not all(map(wire.is_count, lengths)):
        raise MalformedShare
    count, width, samples, left_out = map(int, lengths)
    samples_at = HEADER + width * count
    left_out_at = samples_at + samples
    catalogue_at = left_out_at + left_out
    if (
        not count
        or width not in ledger.WIDTHS
        or samples % LINE_SIZE
        or catalogue_at > len(numbers)
    ):
        raise MalformedShare
    remembered = numbers[left_out_at:catalogue_at].tolist()
    check_packed(remembered, size)
    return Share(
        names_digest,
        catalogue_digest,
        clock,
        entries=numbers[HEADER:samples_at].reshape(width, count),
        samples=numbers[samples_at:left_out_at],
        left_out=remembered,
        catalogue=numbers[catalogue_at:],
    )
