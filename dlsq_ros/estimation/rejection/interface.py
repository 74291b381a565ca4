"""What every rejector offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

TOO_FEW = "too few samples so far"


@dataclass(frozen=True)
class Tone:
    """A sinusoid found in a signal: `omega` in rad/s, `amplitude` in the signal's unit."""

    omega: float
    amplitude: float


class Rejector(ABC):
    #: The signal without its tones and noise, at the latest sample.
    level = 0.0
    #: Its standard error. None only while there is doubt.
    level_std: float | None = None
    #: Why the level should not be trusted; empty when it can be.
    doubt = TOO_FEW
    #: Under `motion`: the level's change per second, and the growth of `core.reading.aged`.
    rate = 0.0
    growth = 0.0
    #: The latest sample less the level and the tones.
    residual = 0.0
    #: The effective length of the filter, in seconds.
    span = 0.0
    #: How many samples it has dropped as outliers.
    outliers = 0
    #: How often the level has changed by far more than its error.
    changes = 0

    @abstractmethod
    def update(self, time: float, value: float) -> None:
        """Take one finite sample. Times are in seconds and strictly rising, but may be uneven."""

    def suspect_change(self) -> None:  # noqa: B027
        """Another sensor has seen a change: widen the error bar as if the past were lost."""

    def tones(self) -> tuple[Tone, ...]:
        """The tones being cancelled, slowest first."""
        return ()


@dataclass(frozen=True)
class RejectionOptions(ABC):
    method: ClassVar[str]
    follows_motion: ClassVar[bool] = False
    #: Whether it suits a mixture of sensors, and so may filter the solutions of their samples.
    filters_solutions: ClassVar[bool] = False

    @abstractmethod
    def build(self) -> Rejector:
        """A rejector with no memory, for a level that stands still or steps."""

    def build_moving(self, motion: float) -> Rejector:
        """The same for a level that moves at up to `motion` rad/s, if `follows_motion`."""
        raise NotImplementedError
