"""Runs a long computation a slice at a time, so that it never holds up a timer."""

from collections.abc import Generator
from typing import TypeVar

_Result = TypeVar("_Result")
#: A computation in slices. Each yields its nominal cost in seconds, so a caller can pace it.
Sliced = Generator[float, None, _Result]

#: Nominal seconds of fitting per second of signal. Counted, not timed, so runs repeat exactly.
_DUTY = 0.2


def cost(numbers: int) -> float:
    """Nominal seconds for a slice that works through so many numbers."""
    return 1e-4 + 1e-8 * numbers


def at_once(job: Sliced[_Result]) -> _Result:
    while True:
        try:
            next(job)
        except StopIteration as finished:
            return finished.value


class Pacer:
    def __init__(self) -> None:
        self.job: Sliced[None] | None = None
        self._credit = 0.0

    def start(self, job: Sliced[None]) -> None:
        self.job, self._credit = job, min(self._credit, 0.0)

    def work(self, elapsed: float) -> None:
        """Do the share of the job that `elapsed` seconds of signal have earned."""
        self._credit += _DUTY * elapsed if elapsed > 0 else 1e-9
        while self.job is not None and self._credit > 0:
            if (spent := next(self.job, None)) is None:
                self.job = None
            else:
                self._credit -= spent
