"""Tells from one agent's own state whether the iteration has come to rest."""

import math
from collections import deque

import numpy as np

from ...arrays import Array

_AT_REST = 1e-3  # movement per time constant, as a share of the state
_AGITATED = 0.2
_PLATEAU_CHECKS = 12


class Settling:
    """Settled means that the state barely moves, or that noise keeps it from moving less."""

    def __init__(self) -> None:
        self.settled = False
        self._previous: Array | None = None
        self._activity: deque[float] = deque(maxlen=_PLATEAU_CHECKS)

    def disturb(self) -> None:
        self.settled, self._previous = False, None
        self._activity.clear()

    def check(self, state: Array, disagreement: Array, least_scale: float) -> None:
        """Call once a time constant. A state below `least_scale` counts as that large."""
        previous, self._previous = self._previous, state
        if previous is None:
            return
        scale = max(float(np.linalg.norm(state)), least_scale) or math.inf
        moved = max(np.linalg.norm(state - previous), np.linalg.norm(disagreement))
        activity = float(moved) / scale
        if activity > _AGITATED:
            self.settled = False
            self._activity.clear()
            return
        self._activity.append(activity)
        recent, half = list(self._activity), _PLATEAU_CHECKS // 2
        if len(recent) >= 2 and max(recent[-2:]) <= _AT_REST:
            self.settled = True
        elif len(recent) == _PLATEAU_CHECKS:
            self.settled |= 0.7 * max(recent[:half]) < max(recent[half:]) < 1.1 * max(recent[:half])
