"""Solves aligned samples, or reduces them to a block for the next agent to solve.

With H = QR, the rows R with the samples Q'z have the same solution as H with z. What Q leaves of z
is the residual. One sum of its parts goes along as a row of zeros, to show rows that disagree.
"""

import zlib
from collections import deque
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.least_squares import Factorisation
from ..core.reading import RECENT_SAMPLES
from .alignment import Aligned, Aligner, Stream
from .block import Block


class Rows:
    """Those of some blocks together. It lasts as long as they do."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._H = np.array([row for block in blocks for row in block.rows])
        self.sensors = sum(block.sensors for block in blocks)
        self.spare = max(0, self.sensors - self._H.shape[1])
        self._stamps: deque[float] = deque(maxlen=RECENT_SAMPLES)
        self._values: deque[list[float]] = deque(maxlen=RECENT_SAMPLES)

    @cached_property
    def problem(self) -> Factorisation:
        return Factorisation(self._H)

    def solve(self, aligned: Aligned) -> list[list[float]]:
        """(n, m + 1): y at each moment, and the residual as one row would have it."""
        return list(np.dot(aligned.values, self._solver).tolist()) if aligned.values else []

    def reduce(self, aligned: Aligned) -> Block:
        """At most m + 1 rows, with their newest samples."""
        reducer, rows = self._reduction
        self._stamps.extend(aligned.stamps)
        if aligned.values:
            self._values.extend(np.dot(aligned.values, reducer).tolist())
        values = list(zip(*self._values, strict=True)) or [()] * len(rows)
        timing = list(self._stamps), aligned.clock_offset, aligned.step
        return Block(rows, values, *timing, self.sensors, aligned.skew)

    @cached_property
    def _reduction(self) -> tuple[Array, list[list[float]]]:
        count, size = self._H.shape
        if count <= size:
            return np.eye(count), self._H.tolist()
        Q, R = np.linalg.qr(self._H, mode="complete")
        # Irregular signs, so that no one row's fault cancels in the sum.
        signs = [(-1) ** zlib.crc32(bytes(at)) for at in range(count - size)]
        return np.column_stack([Q[:, :size], Q[:, size:] @ signs]), R[: size + 1].tolist()

    @cached_property
    def _solver(self) -> Array:
        residual = self._reduction[0][:, -1] * (self.spare and self.spare**-0.5)
        return np.column_stack([self.problem.inverse.T, residual])


class Gathered(NamedTuple):
    rows: Rows
    aligned: Aligned


class Gatherer:
    """Pieces each block's samples together over the ticks, and aligns them."""

    def __init__(self) -> None:
        self._aligner = Aligner()
        #: By the blocks' keys.
        self._rows_of: dict[float, object] = {}
        self._streams: dict[float, Stream] = {}
        self._rows: Rows | None = None

    def gather(self, blocks: Mapping[float, Block], is_one_sensor: bool) -> Gathered | None:
        """A block with no samples is of a sick sensor, and the others do not wait for it."""
        blocks = {key: block for key, block in blocks.items() if block.stamps}
        self._take_rows(blocks)
        streams = list(self._streams.values())
        for key, stream in self._streams.items():
            stream.extend(blocks[key])
        if self._rows is None:
            return None
        aligned = self._aligner.align(streams, is_one_sensor)
        skew = max([block.skew for block in blocks.values()])
        return Gathered(self._rows, aligned._replace(skew=skew) if skew > aligned.skew else aligned)

    def _take_rows(self, blocks: Mapping[float, Block]) -> None:
        """Forgets the samples of a block whose rows have changed."""
        rows_of: dict[float, object] = {
            key: (block.rows, block.sensors) for key, block in blocks.items()
        }
        if rows_of == self._rows_of:
            return
        keys = sorted(blocks)
        kept = {key for key in keys if self._rows_of.get(key) == rows_of[key]}
        self._streams = {key: self._streams[key] if key in kept else Stream() for key in keys}
        self._rows_of = rows_of
        self._rows = Rows([blocks[key] for key in keys]) if keys else None
