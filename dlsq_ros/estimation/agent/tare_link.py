"""When the record of tares goes along with a message. Its digest always does."""

import math

import numpy as np

from ..core.arrays import EMPTY, Array
from .tares import Tares


class TareLink:
    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._repeat_until = self._sent_at = -math.inf

    def repeat_record(self, now: float) -> None:
        """After a change, or on hearing a neighbour whose record differs."""
        self._repeat_until = now + self._timeout

    def section(self, now: float, tares: Tares) -> Array:
        if not tares.entries:
            return EMPTY
        # The slow repeat serves a listener that this agent does not hear.
        if now > self._repeat_until and now - self._sent_at < self._timeout / 2:
            return EMPTY
        self._sent_at = now
        return np.array(tares.packed, dtype=float)
