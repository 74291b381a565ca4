"""A table of fields by rows, in a message. A field that is the same in all rows is sent once."""

import numpy as np

from .arrays import Array
from .wire import MalformedPayload

_HEADER = 3
_MOST_FIELDS = 52
_LARGEST = 4_000_000
_BITS = 1 << np.arange(_MOST_FIELDS)
#: With so few numbers, looking for such fields costs more than it saves.
_SMALL = 64


def pack_table(table: Array) -> list[Array]:
    """fields | rows | a bit for each field that is sent once | those | the other fields."""
    fields, rows = table.shape
    if table.size <= _SMALL or fields > _MOST_FIELDS:
        return [np.array([fields, rows, 0.0]), table.ravel()]
    is_same = (table == table[:, :1]).all(axis=1)
    header = np.array([fields, rows, is_same @ _BITS[:fields]], dtype=float)
    return [header, table[is_same, 0], table[~is_same].ravel()]


def unpack_table(numbers: Array) -> tuple[Array, Array]:
    """The table, which must not be written to, and the numbers that follow it."""
    if (count := len(numbers)) < _HEADER:
        raise MalformedPayload
    fields, rows, bits = map(int, numbers[:_HEADER].tolist())
    same = bits.bit_count()
    end = _HEADER + same + (fields - same) * rows
    if not (
        0 < fields <= _LARGEST
        and 0 <= rows <= _LARGEST
        and bits >= 0
        and same <= fields
        and end <= count
    ):
        raise MalformedPayload
    varying = numbers[_HEADER + same : end].reshape(fields - same, rows)
    if not bits:
        return varying, numbers[end:]
    if fields > _MOST_FIELDS or bits >> fields:
        raise MalformedPayload
    is_same = bits & _BITS[:fields] > 0
    table = np.empty((fields, rows))
    table[is_same] = numbers[_HEADER : _HEADER + same, None]
    table[~is_same] = varying
    return table, numbers[end:]
