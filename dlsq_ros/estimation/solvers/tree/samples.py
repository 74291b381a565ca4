"""Folds time-aligned samples on their way up the tree, as the levels are folded.

With H = QR for the rows of a subtree, R u = Q'z has the same solution as H u = z. So a subtree
looks to its parent like a sensor with the m rows R and the samples Q'z.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.least_squares import Factorisation
from ...core.reading import RECENT_SAMPLES, Reading, Recent
from ..interface import MalformedShare
from ..role import Role
from ..solved import wire
from ..solved.alignment import Aligned, Aligner, Stream

_HEADER = 2


class Block(NamedTuple):
    """k weighted `rows` (k, m), which stand for `row_count` sensors' rows, and their samples."""

    rows: Array
    recents: Sequence[Recent]
    row_count: int
    skew: float = 0.0


class Fold:
    """Q and R of some blocks' rows together. It lasts as long as those rows do."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._rows = np.vstack([block.rows for block in blocks])
        self.row_count = sum(block.row_count for block in blocks)
        self._stamps: deque[float] = deque(maxlen=RECENT_SAMPLES)
        self._values: deque[Array] = deque(maxlen=RECENT_SAMPLES)

    @cached_property
    def problem(self) -> Factorisation:
        """For the root."""
        return Factorisation(self._rows)

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        Q, R = np.linalg.qr(self._rows)
        return Q, R

    def packed(self, aligned: Aligned) -> Array:
        """For the parent: the row count, the skew, R, and the newest Q'z."""
        Q, R = self._factors
        self._stamps.extend(aligned.stamps)
        self._values.extend(np.dot(z, Q) for z in aligned.values)
        by_row = np.reshape(self._values, (-1, len(R))).T.tolist()
        stamps = list(self._stamps)
        recents = [Recent(aligned.clock_offset, aligned.step, stamps, one) for one in by_row]
        return np.array([self.row_count, aligned.skew, *R.ravel().tolist(), *wire.pack(recents)])


def unpack(numbers: Array, size: int, clock_offset: float) -> Block:
    """From a child whose clock is `clock_offset` behind."""
    count, rest = divmod(len(numbers) - _HEADER - wire.size_of(rows=0), size + RECENT_SAMPLES)
    if rest or not 0 < count <= size or not 1 <= numbers[0] <= 1e12:
        raise MalformedShare
    end = _HEADER + count * size
    samples = numbers[end:].tolist()
    samples[wire.CLOCK_OFFSET] += clock_offset
    rows = numbers[_HEADER:end].reshape(count, size)
    return Block(rows, wire.unpack(samples), int(numbers[0]), abs(float(numbers[1])))


class SampleFolder:
    def __init__(self, role: Role) -> None:
        self._role = role
        self._aligner = Aligner()
        #: By source, which is this agent or a child: its rows as bytes, and a stream for each.
        self._sources: dict[str, tuple[bytes, list[Stream]]] = {}
        self._fold: Fold | None = None

    def own_block(self, readings: Sequence[Reading | None]) -> dict[str, Block]:
        """Empty if none of the agent's rows has samples."""
        recents = {at: one.recent for at, one in enumerate(readings) if one and one.recent}
        used = list(recents)
        weights = self._role.row_weights[used].tolist()
        weighted = [
            recents[at]._replace(values=[weight * value for value in recents[at].values])
            for at, weight in zip(used, weights, strict=True)
        ]
        block = Block(self._role.weighted_rows[used], weighted, len(used))
        return {self._role.name: block} if used else {}

    def align(self, blocks: Mapping[str, Block]) -> tuple[Fold, Aligned] | None:
        """None until every block has samples."""
        if self._take_sources(blocks) or self._fold is None:
            self._fold = Fold(list(blocks.values())) if blocks else None
        streams = [stream for _, own in self._sources.values() for stream in own]
        recents = (recent for block in blocks.values() for recent in block.recents)
        for stream, recent in zip(streams, recents, strict=True):
            stream.extend(recent)
        if self._fold is None or not all(stream.stamps for stream in streams):
            return None
        aligned = self._aligner.align(streams, is_one_sensor=len(blocks) == 1)
        skew = max(aligned.skew, *(block.skew for block in blocks.values()))
        return self._fold, aligned._replace(skew=skew)

    def _take_sources(self, blocks: Mapping[str, Block]) -> bool:
        """Forgets the samples of a block whose rows have changed. Returns whether any have."""
        earlier = self._sources
        self._sources = {}
        has_changed = list(earlier) != list(blocks)
        for name, block in blocks.items():
            rows = block.rows.tobytes()
            if name in earlier and earlier[name][0] == rows:
                self._sources[name] = earlier[name]
            else:
                self._sources[name], has_changed = (rows, [Stream() for _ in block.rows]), True
        return has_changed
