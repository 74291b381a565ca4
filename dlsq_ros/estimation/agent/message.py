"""The layout of an agent's message.

    y | solver | samples | items | tares | index | trailer

The index says where the first three sections end, and holds the sender's clock and the digest of
its tares. Tools outside the network read only y and the trailer: see `core/wire.py`.
"""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ..core.arrays import EMPTY, Array
from ..core.wire import TRAILER_SIZE, MalformedPayload

INDEX_SIZE = 5


@dataclass(slots=True)
class Contents:
    """Any section but the solver's may be empty."""

    solver: Array
    #: What the agent that filters for all has found, and the rows' newest samples.
    samples: Array
    items: Array
    #: The record of tares, now and then.
    tares: Array
    sent_at: float
    tares_digest: float


def pack(
    y: Array,
    solver: Sequence[Array],
    others: Sequence[Array],
    footer: Sequence[float],
) -> Array:
    """`solver` is the first section in parts, and `others` are the other three. All are contiguous.

    `footer` is the time, the digest of the tares, and the trailer.
    """
    *ends, _ = accumulate(map(len, others), initial=len(y) + sum(map(len, solver)))
    parts = [y, *solver, *filter(len, others), array("d", [*ends, *footer])]
    # Twice as quick as numpy's concatenate.
    return np.frombuffer(bytearray().join(parts))  # type: ignore[arg-type]


def unpack(message: Array, size: int) -> Contents:
    """Of a message with a valid trailer, and `size` unknowns."""
    end = len(message) - TRAILER_SIZE - INDEX_SIZE
    if end < size:
        raise MalformedPayload
    *ends, sent_at, tares_digest = message[end:-TRAILER_SIZE].tolist()
    solver, samples, items = map(int, ends)
    if not size <= solver <= samples <= items <= end:
        raise MalformedPayload
    return Contents(
        message[size:solver],
        message[solver:samples] if samples > solver else EMPTY,
        message[samples:items] if items > samples else EMPTY,
        message[items:end] if end > items else EMPTY,
        sent_at,
        tares_digest,
    )
