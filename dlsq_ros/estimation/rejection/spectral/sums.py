"""The double running sums of a signal, from which any candidate is read at a fixed cost."""

import numpy as np

from ...core.arrays import Array


class RunningSums:
    """Of `raw` and `toneless`, both (n,) on an even grid. `room` more samples may be appended.

    They are taken less `offset`, so that a large level does not use up their digits.
    """

    def __init__(self, raw: Array, toneless: Array, room: int) -> None:
        self.count = len(raw)
        self.offset = float(toneless[-1])
        once = np.cumsum(np.array([raw, toneless]) - self.offset, axis=1)
        self._sums = np.zeros((2, 2 + self.count + room))
        np.cumsum(once, axis=1, out=self._sums[:, 2 : 2 + self.count])
        self._raw, self._toneless = self._sums
        self._flat, self._newest = self._sums.ravel(), self.count + 1
        self._running: list[float] = [*once[:, -1].tolist(), *self._sums[:, self._newest].tolist()]

    def append(self, raw: float, toneless: float) -> None:
        raw_once, toneless_once, raw_twice, toneless_twice = self._running
        raw_once += raw - self.offset
        toneless_once += toneless - self.offset
        raw_twice += raw_once
        toneless_twice += toneless_once
        self._running = [raw_once, toneless_once, raw_twice, toneless_twice]
        self._newest += 1
        self._raw[self._newest], self._toneless[self._newest] = raw_twice, toneless_twice

    @property
    def of_raw(self) -> Array:
        return self._raw[: self._newest + 1]

    @property
    def largest(self) -> float:
        return float(np.abs(self._sums).max())

    def places(self, ages: Array, is_toneless: Array) -> Array:
        """(K, reads, 1), for `read`. `ages` are (K, reads), and `is_toneless` (K,)."""
        return (is_toneless[:, None] * self._sums.shape[1] - ages)[:, :, None]

    def read(self, places: Array, ago: "Array | int" = 0) -> Array:
        """(K, reads, moments). `ago` is in samples, and (K, 1, moments) if there are several."""
        return self._flat.take(places + (self._newest - ago))
