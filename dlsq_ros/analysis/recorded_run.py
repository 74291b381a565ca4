"""What a bag says about a run."""

from dataclasses import dataclass, field

from ..core.agent import AgentReport
from ..core.settings import unknown_names
from ..scenario.model import Scenario
from .series import Series


@dataclass(frozen=True)
class StatusChange:
    time: float
    status: str
    message: str


@dataclass
class Trace:
    """One agent's part of a run."""

    channels: tuple[str, ...] = ()
    estimates: Series = field(default_factory=Series)
    samples: Series = field(default_factory=Series)
    levels: Series = field(default_factory=Series)
    #: Of all its rows together, padded with NaN.
    omegas: Series = field(default_factory=Series)
    changes: list[StatusChange] = field(default_factory=list)
    report: AgentReport | None = None
    reported_at: float = 0.0

    def channel(self, row: int) -> str:
        return self.channels[row] if row < len(self.channels) else f"row {row + 1}"


@dataclass
class RecordedRun:
    name: str
    scenario: Scenario | None
    traces: dict[str, Trace]
    #: Whether any sample came from a real sensor's topic.
    real_sensors: bool = False
    duration: float = 0.0
    notes: list[str] = field(default_factory=list)

    def unknowns(self) -> tuple[str, ...]:
        if self.scenario:
            return self.scenario.unknown_names()
        return unknown_names((), max(trace.estimates.width for trace in self.traces.values()))
