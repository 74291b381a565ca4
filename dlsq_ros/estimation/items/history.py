"""The recent solutions, in bounded memory however long an item stays."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array

_CAPACITY = 8192
#: When it is full, so many of the newest are kept as they are.
RECENT = _CAPACITY // 2
#: What is older, and still needed, is averaged down to so many.
_AVERAGED = _CAPACITY // 4


class History:
    def __init__(self, dimension: int) -> None:
        self._times = np.zeros(_CAPACITY)
        self._values = np.zeros((_CAPACITY, dimension))
        self._count = 0

    @property
    def times(self) -> Array:
        """(n,), rising."""
        return self._times[: self._count]

    @property
    def values(self) -> Array:
        """(n, m)."""
        return self._values[: self._count]

    def append(self, time: float, value: ArrayLike, needed_from: float) -> None:
        """Anything from before `needed_from` may be forgotten."""
        if self._count == _CAPACITY:
            self._make_room(needed_from)
        self._times[self._count] = time
        self._values[self._count] = value
        self._count += 1

    def between(self, start: float, end: float) -> tuple[Array, Array]:
        first = np.searchsorted(self.times, start)
        stop = np.searchsorted(self.times, end, side="right")
        return self._times[first:stop], self._values[first:stop]

    def _make_room(self, needed_from: float) -> None:
        times, values = self.between(needed_from, self._times[-RECENT - 1])
        if len(times) > _AVERAGED:
            edges = np.linspace(times[0], times[-1], _AVERAGED + 1)
            values = block_means(times, values, edges)
            times = (edges[:-1] + edges[1:]) / 2
        self._count = len(times) + RECENT
        self._values[: self._count] = np.concatenate([values, self._values[-RECENT:]])
        self._times[: self._count] = np.concatenate([times, self._times[-RECENT:]])


def block_means(times: Array, values: Array, edges: Array) -> Array:
    """The means of (n, m) values between neighbouring edges. Each holds until halfway to the next.

    So even samples, with edges halfway between them, come back as they are.
    """
    padded = np.concatenate([[2 * times[0] - times[1]], times, [2 * times[-1] - times[-2]]])
    bounds = (padded[:-1] + padded[1:]) / 2
    integral = np.zeros((len(bounds), values.shape[1]))
    np.cumsum((values - values[0]) * np.diff(bounds)[:, None], axis=0, out=integral[1:])
    at_edges = np.column_stack([np.interp(edges, bounds, column) for column in integral.T])
    means: Array = values[0] + np.diff(at_edges, axis=0) / np.diff(edges)[:, None]
    return means
