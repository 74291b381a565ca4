"""How well `dlsq calibrate` knew each unknown, and what that adds to every later error bar."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.health import Alarm, Trouble

#: A value is far beyond the known loads when it is outside them by this many times their range.
_FAR = 1.0


@dataclass(frozen=True, eq=False)
class Calibrated:
    #: The least and the greatest known load.
    known: tuple[float, float]
    #: (n, m + 1). Each row e adds (e . [y, 1])^2 to the unknown's variance.
    errors: Array


class CalibrationErrors:
    def __init__(self, calibrated: Mapping[str, Calibrated], unknowns: tuple[str, ...]) -> None:
        size = len(unknowns)
        self._errors = np.zeros((size, size + 1, size + 1))
        for name, one in calibrated.items():
            padded = np.vstack([one.errors, np.zeros((size + 1, size + 1))])
            self._errors[unknowns.index(name)] = np.linalg.qr(padded, mode="r")
        # Only the first unknown, the mass, is checked for range. Off centre, moments exceed it.
        self._load = min(calibrated, key=unknowns.index)
        self._load_at, self._known = unknowns.index(self._load), calibrated[self._load].known
        #: Each unknown's variance where it is least, in the middle of the known loads.
        self._least = self._errors[:, -1, -1] ** 2

    def variances(self, y: Array, is_tared: bool) -> Array:
        """(m,). A tare takes away the error of the offsets, and leaves that of the slopes."""
        errors = self._errors[:, :, :-1] @ y
        if is_tared:
            return np.sum(errors**2, axis=1) + self._least
        return np.sum((errors + self._errors[:, :, -1]) ** 2, axis=1)

    def growth(self, y: Array, is_tared: bool) -> float:
        """How many times further the rows may be from fitting at y than among the known loads."""
        ratios = self.variances(y, is_tared) / np.maximum(self._least, 1e-290)
        return max(1.0, float(np.sqrt(ratios.max())))

    def alarms(self, y: Array) -> list[Alarm]:
        least, most = self._known
        margin = _FAR * (most - least)
        is_near = least - margin <= y[self._load_at] <= most + margin
        return [] if is_near else [Alarm(Trouble.EXTRAPOLATING, self._load)]
