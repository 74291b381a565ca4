"""The layout of relay's payload: header | memory | entries | catalogue."""

from typing import NamedTuple

import numpy as np

from ...core import wire
from ...core.arrays import Array
from ...core.tables import pack_table, unpack_table
from ...core.wire import MalformedPayload
from ...estimate.missing_rows import check_packed
from . import ledger

#: Changes with the layout, so that versions refuse each other.
VERSION = 6
HEADER = 4
_EDITION = 2


class Payload(NamedTuple):
    #: Of the unknowns' names; 0 if they have none.
    names_digest: float
    catalogue_digest: float
    #: `Ledger.edition`.
    edition: float
    #: The ledger, (width, lines).
    entries: Array
    #: The last two are packed, and may be empty: `Estimate.memory` and `Catalogue`.
    memory: Array
    catalogue: Array


def pack(payload: Payload) -> list[Array]:
    digests = payload.names_digest, payload.catalogue_digest
    header = np.array([*digests, payload.edition, len(payload.memory)])
    return [header, payload.memory, *pack_table(payload.entries), payload.catalogue]


def edition_of(numbers: Array) -> float:
    if len(numbers) < HEADER:
        raise MalformedPayload
    return numbers.item(_EDITION)


def unpack(numbers: Array, size: int) -> Payload:
    memory, rest = wire.split(numbers[HEADER - 1 :])
    if len(memory):
        check_packed(memory, size)
    entries, catalogue = unpack_table(rest)
    if not entries.size or len(entries) not in ledger.widths(size):
        raise MalformedPayload
    return Payload(
        numbers.item(0), numbers.item(1), numbers.item(_EDITION), entries, memory, catalogue
    )
