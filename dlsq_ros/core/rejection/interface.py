"""What every rejector offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Tone:
    """A sinusoid found in a signal: `omega` in rad/s, `amplitude` in the signal's unit."""

    omega: float
    amplitude: float


class Rejector(ABC):
    #: The best estimate of the constant part, valid after the first sample.
    level = 0.0
    #: Its standard error, where the method knows one.
    level_std: float | None = None
    #: Why the level should not be trusted yet; empty when it can be.
    doubt = ""

    @abstractmethod
    def update(self, time: float, value: float) -> None:
        """Take one finite sample. Times are in seconds and strictly rising, but may be uneven."""

    def tones(self) -> tuple[Tone, ...]:
        """The tones being cancelled, slowest first."""
        return ()


@dataclass(frozen=True)
class RejectionOptions(ABC):
    method: ClassVar[str]

    @abstractmethod
    def build(self) -> Rejector:
        """A rejector with no memory."""
