"""Weighted rows [H | z], with their source, time and trust: what sources give and solvers carry."""

from array import array
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from . import wire
from .arrays import Array
from .reading import FRAME_DOUBLES

#: How far a row is trusted. It has no level; its level has no error bar; it has one, but has read
#: the same since its start; it has one, and is alive.
ABSENT, DOUBTFUL, UNCHANGED, TRUSTED = range(4)


class Row(NamedTuple):
    """All that is known of a row beside its coefficients. Quantities are in the row's own unit."""

    level: float = 0.0
    weight: float = 1.0
    #: The level's standard error as measured, and the least that the user allows it.
    noise: float = 0.0
    sigma: float = 0.0
    #: `noise`, with the sign of the samples' recent residual. Errors that are shared have one sign.
    side: float = 0.0
    trust: float = ABSENT
    #: 1 if the level has ever moved by far more than its error.
    moved: float = 0.0
    #: Under `motion`: the level's change per second, when it was sampled on this agent's clock,
    #: and how fast its error grows from then on, in 1/s.
    rate: float = 0.0
    time: float = 0.0
    growth: float = 0.0
    #: Of a merged row: how many rows it stands for, and the largest weighted error among them.
    rows: float = 1.0
    peak: float = 0.0
    #: Its `source_id`; 0 if it is no single sensor's.
    source: float = 0.0


FIELDS = len(Row._fields)
LEVEL, WEIGHT, NOISE, SIGMA, SIDE, TRUST, MOVED = range(7)
RATE, TIME, GROWTH, ROWS, PEAK, SOURCE = range(7, FIELDS)

#: Of `Factor.places`: where a range or bearing was taken, that place's velocity, the constants of
#: its model, the packed name of its frame, and its model's index in `MODELS`.
POSITION = slice(0, 3)
VELOCITY = slice(3, 6)
CONSTANTS = slice(6, 9)
FRAME = slice(9, -1)
MODEL = -1
PLACE_FIELDS = 9 + FRAME_DOUBLES + 1


def source_id(agent: str, row: int) -> float:
    return 1 + wire.digest(agent, row, bits=52)


def source_name(agent: str, row: int) -> str:
    return f"{agent} (row {row + 1})"


@dataclass(slots=True, eq=False)
class Factor:
    """k rows, whose errors are independent.

    Its arrays are never written to. Whoever has no news gives the same object again, and so spares
    the next in line its work.
    """

    #: (k, m), not yet weighted.
    H: Array
    #: (FIELDS, k): a `Row` in each column.
    table: Array
    #: Whether the levels move along their rates.
    moves: bool = False
    #: Gives the `source_name` of a `source_id`.
    name_of: Callable[[float], str] = str
    #: A column for each row, if any is a range or a bearing. Such rows cannot be merged.
    places: "Array | None" = None
    #: If not None, it changes whenever H does. That saves comparing a large H.
    version: Hashable = None

    @classmethod
    def whitened(cls, rows: Array, size: int) -> "Factor":
        """From (k, m + 1) rows [R | d] with unit noise, padded with absent rows to `size`."""
        H = np.zeros((size, rows.shape[1] - 1))
        H[: len(rows)] = rows[:, :-1]
        present = [Row(level, noise=1.0, trust=TRUSTED) for level in rows[:, -1].tolist()]
        return cls(H, table_of([*present, *[Row()] * (size - len(rows))]))

    def __len__(self) -> int:
        return len(self.H)

    def select(self, rows: Array) -> "Factor":
        """The linear rows that a mask or a list of indices picks."""
        return replace(self, H=self.H[rows], table=self.table[:, rows], version=None)


def table_of(rows: Sequence[Row]) -> Array:
    numbers = array("d", list(chain(*rows)))  # numpy reads named tuples slowly
    return np.ndarray((FIELDS, len(rows)), buffer=numbers, order="F")


def levels_at(now: float, table: Array) -> Array:
    """Moving levels, carried forward along their rates."""
    return table[LEVEL] + table[RATE] * ages_at(now, table)


def ages_at(now: float, table: Array) -> Array:
    return np.minimum(np.maximum(now - table[TIME], -1e9), 1e9)


def stacked(factors: Sequence[Factor]) -> Factor:
    """The linear rows of them all, with the first one's `moves` and `name_of`."""
    first = factors[0]
    if len(factors) == 1:
        return first
    H = np.concatenate([one.H for one in factors])
    table = np.concatenate([one.table for one in factors], axis=1)
    return Factor(H, table, first.moves, first.name_of)


def merged(now: float, factor: Factor) -> Factor:
    """At most m + 1 rows with the same solution, covariance and residual norm. Trust must be equal.

    With the weighted H = QR, the rows [R | Q'z] have the same solution, and their errors have the
    covariance Q'DQ. Turning them by its eigenvectors makes those errors independent again. One
    last row, with H = 0, holds the norm of the residual that is left over, and its variance.
    """
    count, size = factor.H.shape
    if count <= size + 1:
        return factor
    given = factor.table
    weights = given[WEIGHT]
    measured = weights * given[NOISE]
    variances = np.maximum(measured, weights * given[SIGMA]) ** 2
    Q, R = np.linalg.qr(weights[:, None] * factor.H)
    kept = np.full(size, variances.max())
    if variances.min() < kept[0]:
        kept, turn = np.linalg.eigh((Q.T * variances) @ Q)
        Q, R = Q @ turn, turn.T @ R

    z = weights * (levels_at(now, given) if factor.moves else given[LEVEL])
    table = np.zeros((FIELDS, size + 1))
    table[LEVEL, :size] = z @ Q
    table[LEVEL, size] = np.linalg.norm(z - Q @ table[LEVEL, :size])
    table[SIDE, :size] = (weights * given[SIDE]) @ Q
    table[WEIGHT] = table[ROWS] = 1.0
    table[ROWS, size] = given[ROWS].sum() - size
    table[TRUST] = given[TRUST, 0]
    table[MOVED] = given[MOVED].sum() / (size + 1)
    table[PEAK] = largest_variance(variances, given) ** 0.5

    total = variances.sum()
    if total:
        stds = np.sqrt(np.maximum(np.append(kept, total - kept.sum()), 0.0))
        table[NOISE] = stds * (measured @ measured / total) ** 0.5
        table[SIGMA] = stds * given[SIGMA].any()
    if factor.moves:  # errors grow from the oldest sample on, so the levels go back to its time
        table[RATE, :size] = (weights * given[RATE]) @ Q
        table[TIME] = given[TIME].min()
        table[GROWTH] = given[GROWTH].max()
        table[LEVEL] -= table[RATE] * ages_at(now, table)
    return Factor(np.vstack([R, np.zeros(size)]), table, factor.moves, factor.name_of)


def largest_variance(variances: Array, table: Array) -> float:
    """Of any one sensor's weighted level, given those of these rows, which may be merged."""
    each = variances / np.maximum(table[ROWS], 1.0)
    return max(float(each.max()), float(table[PEAK].max()) ** 2)
