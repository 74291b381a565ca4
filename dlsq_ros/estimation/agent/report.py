"""What an agent says of itself."""

from dataclasses import dataclass, field

from ..sensing.channel import ChannelReport


@dataclass(frozen=True)
class AgentReport:
    """An agent's answer and how far to trust it."""

    #: "ok", "warn", "error" or "stopped", and why.
    status: str
    message: str
    #: Of y, in the user's units; None if the agent has none.
    estimate: tuple[float, ...] | None = None
    #: Of each unknown. None means that the agent does not vouch for the estimate.
    std_error: tuple[float, ...] | None = None
    channels: tuple[ChannelReport, ...] = ()
    #: Level minus fitted value, for each own row that has a level.
    residual: tuple[float, ...] = ()
    #: Seconds since each neighbour was heard, and since the last sample; None for never.
    neighbour_ages: dict[str, float | None] = field(default_factory=dict)
    sensor_age: float | None = None
    sensor_rate: float | None = None
    #: Counts by cause.
    dropped_samples: dict[str, int] = field(default_factory=dict)
    dropped_messages: dict[str, int] = field(default_factory=dict)
    ticks: int = 0
    #: Ticks that a live timer could not make in time.
    missed_ticks: int = 0
    #: Of each unknown, per second; under `motion`, from the solvers that know it.
    rate: tuple[float, ...] | None = None
    #: Of the first two unknowns, row by row; None unless the agent vouches for them.
    covariance: tuple[float, ...] | None = None
    #: x, y and z of where each of its `measures` was last taken.
    places: tuple[tuple[float, ...], ...] = ()
    #: Of y: the scenario's, or else that of its poses. Empty if neither is known.
    frame: str = ""
    #: By its cause, a standard error for each unknown. Their squares add up to `std_error`'s.
    error_budget: dict[str, tuple[float, ...]] = field(default_factory=dict)
