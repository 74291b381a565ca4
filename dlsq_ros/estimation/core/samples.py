"""Samples, and a recording of them played back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from .arrays import Array

#: Seconds. A sample that is due this much after a tick still belongs to it.
ROUNDING = 1e-9


class Sample(NamedTuple):
    #: In seconds, on the sensor's own clock.
    stamp: float
    #: One for each row.
    values: Sequence[float]
    #: For each row, why its message marks the value as invalid; empty if all are valid.
    causes: Sequence[str] = ()
    #: Why the source as a whole should not be trusted.
    doubt: str = ""
    #: Of a pose.
    frame: str = ""


class Source(Protocol):
    def due(self, elapsed: float) -> list[Sample]:
        """Those not yet handed out, up to `elapsed` seconds from the start."""


@dataclass(frozen=True)
class Recording:
    """Named channels over time: `times` (n,) in seconds, `values` (n, channels), NaN if missing.

    `arrivals` (n,) are the rising times at which the samples came in.
    """

    names: tuple[str, ...]
    times: Array
    values: Array
    arrivals: Array
    #: By index, the `causes`, `doubt` and `frame` of the samples that have any.
    remarks: Mapping[int, tuple[Sequence[str], str, str]] = field(default_factory=dict)


class Periodic:
    """Takes `rate` samples a second on an even grid, however late they are asked for."""

    def __init__(self, rate: float, read: Callable[[float], Sample]) -> None:
        self._rate = rate
        self._read = read
        self._count = 0

    def due(self, elapsed: float) -> list[Sample]:
        samples = []
        while (time := self._count / self._rate) <= elapsed + ROUNDING:
            samples.append(self._read(time))
            self._count += 1
        return samples


class Playback:
    """Hands out a recording's samples in their order, then falls silent."""

    def __init__(self, recording: Recording) -> None:
        self._times = recording.times
        self._values = recording.values
        self._arrivals = recording.arrivals
        self._remarks = recording.remarks
        self._next = 0
        self.duration = float(self._arrivals.max())

    def due(self, elapsed: float) -> list[Sample]:
        samples = []
        while self._next < len(self._times) and self._arrivals[self._next] <= elapsed + ROUNDING:
            stamp = float(self._times[self._next])
            values = self._values[self._next].tolist()
            samples.append(Sample(stamp, values, *self._remarks.get(self._next, ((), "", ""))))
            self._next += 1
        return samples
