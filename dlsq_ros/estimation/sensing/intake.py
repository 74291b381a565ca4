"""Decides which of a row's raw samples count, and keeps track of those that do not."""

from collections import Counter

from ..core.arrays import LARGEST
from ..timing.gate import StampGate, Timed
from .calibration import Calibration

#: The cause of a missing value that is no loss: the message was about something else.
ABSENT = "absent"

#: The highest acceptable drop rate, and the number of samples that it is averaged over.
_MOST_LOST = 0.75
_LOSS_MEMORY = 100

_NON_FINITE = "non-finite"
_INVALID = "outside `valid`"
_BAD_STAMPS = "their stamps repeat or go back"
_ADVICE = {
    _NON_FINITE: "check that the driver fills this field",
    _INVALID: "check the sensor, and that `valid` is in its raw unit",
    _BAD_STAMPS: "have the driver stamp each sample when it is taken",
}


class Intake:
    def __init__(self, calibration: Calibration, timeout: float, dropped: Counter[str]) -> None:
        self.calibration = calibration
        self.dropped = dropped
        self.gate = StampGate(timeout, dropped)
        self._offered = 0
        self._lost = 0.0
        self._cause = ""
        self.doubt = ""

    def admit(self, now: float, stamp: float, raw: float, cause: str) -> list[Timed]:
        """The samples that may pass now. A `cause` says why this one is invalid.

        A reading that is held has no use for its stamp, and so skips the gate.
        """
        (low, high), admitted = self.calibration.valid, []
        if not (cause or (abs(raw) < LARGEST and abs(stamp) < LARGEST)):
            cause = _NON_FINITE
        elif not (cause or low <= raw <= high):
            cause = _INVALID
        if cause:
            self.dropped[cause] += 1
        elif self.calibration.hold:
            admitted = [Timed(now, stamp, raw)]
        else:
            admitted = self.gate.admit(Timed(now, stamp, raw))
            cause = _BAD_STAMPS if self.gate.lost else ""
        self._offered += 1
        if cause or self._lost:
            self._lost += (bool(cause) - self._lost) / min(self._offered + 10, _LOSS_MEMORY)
            self._cause = cause or self._cause
            is_bad = self._lost > _MOST_LOST
            self.doubt = _complaint(self._cause) if is_bad else ""
        return admitted


def _complaint(cause: str) -> str:
    return f"most samples are dropped ({cause}): {_ADVICE.get(cause, 'check the sensor')}"
