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
        # A memoryview takes single numbers faster than an array does.
        self._raw = self._sums[0].data
        self._toneless = self._sums[1].data
        self._flat = self._sums.ravel()
        self._newest = self.count + 1
        self._raw_once, self._toneless_once = once[:, -1].tolist()

    def append(self, raw: float, toneless: float) -> None:
        last = self._newest
        self._newest = last + 1
        self._raw_once += raw - self.offset
        self._toneless_once += toneless - self.offset
        self._raw[last + 1] = self._raw[last] + self._raw_once
        self._toneless[last + 1] = self._toneless[last] + self._toneless_once

    @property
    def of_raw(self) -> Array:
        return self._sums[0, : self._newest + 1]

    @property
    def largest(self) -> float:
        return float(np.abs(self._sums).max())

    def places(self, ages: Array, is_toneless: Array) -> Array:
        """(K, reads, 1), for `read`. `ages` are (K, reads), and `is_toneless` (K,)."""
        return (is_toneless[:, None] * self._sums.shape[1] - ages)[:, :, None]

    def read(self, places: Array, ago: "Array | int" = 0) -> Array:
        """(K, reads, moments). `ago` is in samples, and (K, 1, moments) if there are several."""
        return self._flat.take(places + (self._newest - ago))
