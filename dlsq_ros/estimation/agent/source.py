"""What an agent asks of whatever turns its samples into a factor."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence

from ..core.arrays import Array
from ..core.factor import Factor
from ..core.health import Alarm
from ..core.reading import Recent
from ..inputs.stream import RowStream
from ..inputs.transforms import TransformBuffer
from ..sensing.channel import Channel, ChannelReport
from ..sensing.poses import PoseTrack
from ..sensing.steadiness import Rest
from .settings import AgentSettings


class Source(ABC):
    def __init__(self, settings: AgentSettings) -> None:
        self._settings = settings
        self.enabled = True
        self.enable_rejection = True
        self.dropped: Counter[str] = Counter()
        self.transforms = TransformBuffer()
        #: One for each row that has a level of its own.
        self.channels: list[Channel] = []
        #: Of those, as of the last factor; None for a row that is sick or left out.
        self.samples: list[Recent | None] = []
        #: The poses of ranges and bearings, by topic.
        self.tracks: dict[str, PoseTrack] = {}
        #: The samples of rows that change, joined to their inputs.
        self.stream: RowStream | None = None

    @abstractmethod
    def sense(
        self, now: float, stamp: float, values: Sequence[float], causes: Sequence[str], doubt: str
    ) -> None:
        """Take one `Sample`."""

    @abstractmethod
    def factor(self, now: float, estimate: "Array | None", alarms: list[Alarm]) -> Factor:
        """Call once a tick, with the network's `estimate`. What is wrong is added to `alarms`."""

    @abstractmethod
    def is_starting(self, now: float) -> bool:
        """Whether samples come, but too few have come yet."""

    @abstractmethod
    def is_silent(self, now: float) -> bool:
        """Whether samples should come, and do not."""

    @abstractmethod
    def reports(self, now: float) -> tuple[ChannelReport, ...]:
        """One for each row."""

    @abstractmethod
    def residuals(self, now: float, estimate: Array) -> tuple[float, ...]:
        """What `estimate` leaves unexplained in each row that has a reading."""

    @abstractmethod
    def rest(self, now: float) -> Rest:
        """Whether every level is steady enough for a tare."""

    @property
    @abstractmethod
    def heard_at(self) -> float:
        """When the latest sample came."""

    @property
    @abstractmethod
    def rate(self) -> float | None:
        """Samples a second, once that is known."""

    @property
    def frame(self) -> str:
        """Of y: the scenario's, or else that of the poses. Empty if neither is known."""
        return self._settings.frame or next((one.frame for one in self.tracks.values()), "")

    def places(self) -> tuple[tuple[float, ...], ...]:
        """Where each measure was last taken."""
        sampled = (one for one in self.channels if one.latest is not None)
        return tuple(one.placement.place[:3] for one in sampled if one.placement)

    def suspect_change(self) -> None:
        for channel in self.channels:
            channel.rejector.suspect_change()

    def set_tare(self, offsets: Sequence[float]) -> None:
        for at, channel in enumerate(self.channels):
            channel.tare = offsets[at]

    def offsets(self) -> list[float]:
        """The calibration's, with the tare."""
        return [channel.offset for channel in self.channels]

    def keep_switches_of(self, earlier: "Source") -> None:
        """For an agent that starts afresh. It also keeps what no publisher will send again."""
        self.enabled = earlier.enabled
        self.enable_rejection = earlier.enable_rejection
        for topic, track in earlier.tracks.items():
            if track.hold:
                vars(self.tracks[topic]).update(vars(track))
        for channel, other in zip(self.channels, earlier.channels, strict=True):
            channel.held = other.held
