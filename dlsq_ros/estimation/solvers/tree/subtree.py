"""What goes up the tree: the rows of a whole subtree, merged into a few, and their layout."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core import wire
from ...core.arrays import Array
from ...core.factor import (
    ABSENT,
    DOUBTFUL,
    FIELDS,
    SOURCE,
    TIME,
    TRUST,
    TRUSTED,
    UNCHANGED,
    Factor,
    merged,
    stacked,
)
from ...core.tables import pack_table, unpack_table
from ...core.wire import MalformedPayload

CHECKSUM_MODULUS = 2**48
_HEADER = 2
_NAME_DOUBLES = 12


class Subtree(NamedTuple):
    factor: Factor
    #: Zero over a whole network that is counted exactly once: see `Tree._checksum`.
    checksum: int
    #: Whether every agent in it has kept its suspects apart.
    has_suspects: bool
    #: Of those, by `source_id`.
    names: dict[float, str]


def joined(own: Subtree, children: Sequence[Subtree]) -> Subtree:
    """All their rows, not yet merged."""
    parts = [own, *children]
    factor = stacked([part.factor for part in parts])
    names = {source: name for part in parts for source, name in part.names.items()}
    return Subtree(
        Factor(factor.H, factor.table, factor.moves, lambda source: names.get(source, "a sensor")),
        sum(part.checksum for part in parts) % CHECKSUM_MODULUS,
        all(part.has_suspects for part in parts),
        names,
    )


def reduced(now: float, whole: Subtree, suspects: "Array | None") -> Subtree:
    """The rows at the indices `suspects` keep their names. The rest are merged, by their trust."""
    factor = whole.factor
    trust = factor.table[TRUST]
    kinds = set(trust.tolist())
    if suspects is None and len(kinds) == 1 and ABSENT not in kinds:
        return whole._replace(factor=_nameless(merged(now, factor)), names={})
    kept = np.zeros(0, dtype=int) if suspects is None else suspects
    trust = trust.copy()
    trust[kept] = ABSENT
    parts = [factor.select(kept)]
    for kind in kinds & {DOUBTFUL, UNCHANGED, TRUSTED}:
        parts.append(_nameless(merged(now, factor.select(trust == kind))))
    names = {source: factor.name_of(source) for source in factor.table[SOURCE, kept].tolist()}
    return whole._replace(factor=stacked(parts), names=names)


def _nameless(factor: Factor) -> Factor:
    table = factor.table.copy()
    table[SOURCE] = 0.0
    return Factor(factor.H, table, factor.moves)


def pack(subtree: Subtree) -> Array:
    names: list[float] = []
    for source, name in subtree.names.items():
        names += [source, *wire.pack_name(name, _NAME_DOUBLES)]
    head = [subtree.checksum, subtree.has_suspects]
    factor = subtree.factor
    return np.concatenate([head, *pack_table(factor.table), factor.H.ravel(), names])


def unpack(numbers: Array, size: int, moves: bool, clock_offset: float) -> Subtree:
    """From a child whose clock is `clock_offset` behind."""
    table, rest = unpack_table(numbers[_HEADER:])
    fields, count = table.shape
    named, extra = divmod(len(rest) - count * size, 1 + _NAME_DOUBLES)
    if fields != FIELDS or named < 0 or extra:
        raise MalformedPayload
    if moves:
        table = table.copy()
        table[TIME] += clock_offset
    factor = Factor(rest[: count * size].reshape(count, size), table, moves)
    lines = rest[count * size :].reshape(named, 1 + _NAME_DOUBLES).tolist()
    names = {source: wire.unpack_text(name) for source, *name in lines}
    return Subtree(factor, int(numbers.item(0)), bool(numbers.item(1)), names)
