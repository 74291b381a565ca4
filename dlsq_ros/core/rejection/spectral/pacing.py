"""Runs a long computation a slice at a time, so that it never holds up a timer."""

import random
from collections.abc import Callable, Generator
from typing import TypeVar

_Result = TypeVar("_Result")
#: A computation in slices. Each yields its nominal cost in seconds, so a caller can pace it.
Sliced = Generator[float, None, _Result]

#: Nominal seconds of fitting per second of signal. Counted, not timed, so runs repeat exactly.
_DUTY = 0.2
#: The share by which the wait for the next job varies.
_STAGGER = 0.3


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
    """Starts a `new_job` whenever one is due, and does a little of it with each sample."""

    def __init__(self, new_job: Callable[[], Sliced[None]]) -> None:
        self._new_job = new_job
        self._job: Sliced[None] | None = None
        self._credit = 0.0
        self._samples_to_wait = 0

    def start_over(self) -> None:
        self._job, self._samples_to_wait = None, 0

    def plan_next(self, samples: int, latest_value: float) -> None:
        """Rows that started together must not all work in one tick, so the wait varies.

        It is drawn from the signal, so that runs still repeat.
        """
        factor = random.Random(f"{latest_value:.9g}").uniform(1 - _STAGGER, 1 + _STAGGER)
        self._samples_to_wait = max(1, round(factor * samples))

    def hasten(self, samples: int) -> None:
        self._samples_to_wait = min(self._samples_to_wait, samples)

    def work(self, elapsed: float) -> None:
        """Call for each sample. Does the share that `elapsed` seconds of signal have earned."""
        self._samples_to_wait -= 1
        if self._job is None:
            if self._samples_to_wait > 0:
                return
            self._job, self._credit = self._new_job(), min(self._credit, 0.0)
        self._credit += _DUTY * elapsed if elapsed > 0 else 1e-9
        while self._job is not None and self._credit > 0:
            if (spent := next(self._job, None)) is None:
                self._job = None
            else:
                self._credit -= spent
