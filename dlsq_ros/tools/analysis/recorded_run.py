"""What a bag says about a run."""

from collections import deque
from dataclasses import dataclass, field

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.items.item import Item, ItemOptions
from dlsq_ros.estimation.role import unknown_names
from dlsq_ros.scenario.model import Scenario

from .series import Series

_SAMPLES_KEPT = 5000


@dataclass(frozen=True)
class StatusChange:
    time: float
    status: str
    message: str


@dataclass
class History:
    """One agent's part of a run."""

    channels: tuple[str, ...] = ()
    estimates: Series = field(default_factory=Series)
    #: The standard errors, NaN while there were none: at each tick, and in the diagnostics.
    bars: Series = field(default_factory=Series)
    reported_bars: Series = field(default_factory=Series)
    #: Calibrated readings, and then any inputs that they carry.
    samples: Series = field(default_factory=Series)
    #: Of each row: on the sensor's `residual_topic`, and in the diagnostics.
    residuals: Series = field(default_factory=Series)
    reported_residuals: Series = field(default_factory=Series)
    #: Not thinned: the time, then a value for each row.
    last_samples: deque[tuple[float, ...]] = field(
        default_factory=lambda: deque(maxlen=_SAMPLES_KEPT)
    )
    levels: Series = field(default_factory=Series)
    #: Of all its rows together, padded with NaN.
    omegas: Series = field(default_factory=Series)
    changes: list[StatusChange] = field(default_factory=list)
    report: AgentReport | None = None
    reported_at: float = 0.0

    def channel(self, row: int) -> str:
        return self.channels[row] if row < len(self.channels) else f"row {row + 1}"

    def label(self, row: int) -> str:
        """The agent's own name for the row. Only it knows the headings of a file that it played."""
        reported = self.report.channels if self.report else ()
        return reported[row].name if row < len(reported) else self.channel(row)


@dataclass
class RecordedRun:
    name: str
    scenario: Scenario | None
    histories: dict[str, History]
    #: Whether any sample came from a real sensor's topic.
    real_sensors: bool = False
    #: Whether the scenario's faults and stops really happened.
    simulated: bool = False
    truth: Series = field(default_factory=Series)
    #: By topic: x, y, z and yaw.
    poses: dict[str, Series] = field(default_factory=dict)
    #: Whether its agents told the time of their reports, as only those of a live run do.
    is_live: bool = False
    #: On the recorder's clock. All other times count from it, but those of the items.
    start: float = 0.0
    duration: float = 0.0
    items: list[Item] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def item_options(self) -> ItemOptions | None:
        return self.scenario.items if self.scenario else None

    @property
    def weighs_items(self) -> bool:
        return bool(self.items or self.item_options)

    def final_reports(self) -> dict[str, AgentReport]:
        """Of the agents that were running at the end."""
        return {
            name: one.report
            for name, one in self.histories.items()
            if one.report and one.changes[-1].status != "stopped"
        }

    def unknowns(self) -> tuple[str, ...]:
        if self.scenario:
            return self.scenario.unknown_names()
        return unknown_names(
            (), max(history.estimates.width for history in self.histories.values())
        )
