"""Decides which of a row's raw samples count, and keeps track of those that do not."""

from collections import Counter

from ..core.arrays import LARGEST
from ..timing.gate import StampGate, Timed
from .calibration import Calibration

#: The cause of a missing value that is no loss: the message was about something else.
ABSENT = "absent"

#: The highest acceptable drop rate, and the number of samples that it is averaged over.
_MOST_LOST, _LOSS_MEMORY = 0.75, 100


class Intake:
    def __init__(self, calibration: Calibration, timeout: float, dropped: Counter[str]) -> None:
        self._calibration, self._dropped = calibration, dropped
        self.gate = StampGate(timeout, dropped)
        #: Under `hold`, the reading that stands.
        self.held: float | None = None
        self._offered, self._lost, self._cause = 0, 0.0, ""

    def admit(self, now: float, stamp: float, raw: float, cause: str) -> list[Timed]:
        """The samples that may pass now. With a `cause`, this one's message disowns it."""
        if cause == ABSENT:
            return []
        (low, high), admitted = self._calibration.valid, []
        if not (cause or (abs(raw) < LARGEST and abs(stamp) < LARGEST)):
            cause = "non-finite"
        elif not (cause or low <= raw <= high):
            cause = "outside `valid`"
        if cause:
            self._dropped[cause] += 1
            self.held = None
        elif self._calibration.hold:
            self.held = raw
        else:
            admitted = self.gate.admit((now, stamp, raw))
            cause = "their stamps repeat or go back" if self.gate.lost else ""
        self._offered += 1
        self._lost += (bool(cause) - self._lost) / min(self._offered + 10, _LOSS_MEMORY)
        self._cause = cause or self._cause
        return admitted

    @property
    def doubt(self) -> str:
        return f"most samples are dropped: {self._cause}" if self._lost > _MOST_LOST else ""
