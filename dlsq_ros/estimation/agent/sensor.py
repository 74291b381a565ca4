"""The source of factors for rows that are fixed, and for ranges and bearings."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.factor import Factor, Row, source_id, source_name, table_of
from ..core.health import Alarm, Trouble
from ..core.reading import Reading, Recent
from ..models import MODELS
from ..rejection.interface import TOO_FEW
from ..sensing.calibration import Calibration
from ..sensing.channel import Channel, ChannelReport
from ..sensing.intake import Intake
from ..sensing.placement import Placement
from ..sensing.poses import PoseTrack
from ..sensing.steadiness import Rest
from .settings import AgentSettings
from .weighting import Weighting

#: A change is announced for so many ticks, so that a lossy link delivers it.
_TICKS_ANNOUNCED = 5


class Sensor:
    """With `keeps_samples`, it has each row's newest `samples` too."""

    def __init__(self, settings: AgentSettings, keeps_samples: bool) -> None:
        self._settings = settings
        self.enabled = True
        self.enable_rejection = True
        self.dropped: Counter[str] = Counter()
        self._announced_until = -math.inf
        #: By topic.
        self.tracks = {
            one.topic: PoseTrack(one.topic, one.hold, settings.shares_clock)
            for one in settings.measures
            if one.topic
        }
        self.channels: list[Channel] = []
        #: As of the last factor; None for a row that is sick or left out.
        self.samples: list[Recent | None] = []
        self._weightings: list[Weighting] = []
        self._names = {
            source_id(settings.name, at): source_name(settings.name, at)
            for at in range(len(settings.channels))
        }
        tick = 1 / settings.timing.rate if keeps_samples else 0.0
        for at, name in enumerate(settings.channels):
            measure = settings.measures[at] if settings.measures else None
            calibration = settings.calibrations[at] if settings.calibrations else Calibration()
            track = self.tracks.get(measure.topic) if measure else None
            placement = Placement(measure, track, settings.frame) if measure else None
            sigma = settings.sigma[at] if settings.sigma else 0.0
            may_be_constant = calibration.hold or not calibration.screen
            source = source_id(settings.name, at)
            self._weightings.append(Weighting(source, sigma, settings.auto_sigma, may_be_constant))
            intake = Intake(calibration, settings.timing.timeout, self.dropped)
            self.channels.append(
                Channel(
                    name,
                    intake,
                    placement,
                    settings.new_rejector,
                    settings.motion,
                    tick,
                    settings.shares_clock,
                )
            )

    def sense(
        self, now: float, stamp: float, values: Sequence[float], causes: Sequence[str], doubt: str
    ) -> None:
        if len(values) != len(self.channels):
            self.dropped["malformed"] += 1
            return
        for at, channel in enumerate(self.channels):
            channel.sense(now, stamp, values[at], causes[at] if causes else "", doubt)

    def factor(self, now: float, estimate: "Array | None", alarms: list[Alarm]) -> Factor:
        """Call once a tick. Whatever is wrong is added to `alarms`.

        The `estimate` tells how much an uncertain pose matters.
        """
        settings = self._settings
        readings = [self._reading(now, channel, estimate, alarms) for channel in self.channels]
        if self.enabled and now < self._announced_until:
            alarms.append(Alarm(Trouble.CHANGED))
        self.samples = [reading.recent if reading else None for reading in readings]
        rows: list[Row] = [
            weighting.row(now, reading, channel.latest or 0.0) if reading else weighting.absent()
            for weighting, reading, channel in zip(
                self._weightings, readings, self.channels, strict=True
            )
        ]
        places = self._places() if settings.measures else None
        return Factor(
            settings.rows, table_of(rows), bool(settings.motion), self._names.__getitem__, places
        )

    def suspect_change(self) -> None:
        for channel in self.channels:
            channel.rejector.suspect_change()

    def is_starting(self, now: float) -> bool:
        """Whether samples come, but too few have come yet."""
        return any(one.doubt(now) == TOO_FEW and not one.is_silent(now) for one in self.channels)

    def reports(self, now: float) -> tuple[ChannelReport, ...]:
        return tuple(channel.report(now) for channel in self.channels)

    def is_silent(self, now: float) -> bool:
        return self.enabled and any(channel.is_silent(now) for channel in self.channels)

    @property
    def heard_at(self) -> float:
        return min((channel.heard_at for channel in self.channels), default=-math.inf)

    @property
    def rate(self) -> float | None:
        interval = min((channel.interval for channel in self.channels), default=0.0)
        return 1 / interval if interval else None

    def places(self) -> tuple[tuple[float, ...], ...]:
        """Where each measure was last taken."""
        sampled = (one for one in self.channels if one.latest is not None)
        return tuple(one.placement.place[:3] for one in sampled if one.placement)

    @property
    def frame(self) -> str:
        """Of y: the scenario's, or else that of the poses. Empty if neither is known."""
        return self._settings.frame or next((one.frame for one in self.tracks.values()), "")

    def residuals(self, now: float, estimate: Array) -> tuple[float, ...]:
        residuals = []
        for channel, row in zip(self.channels, self._settings.rows, strict=True):
            if channel.latest is not None:
                level = channel.reading(now).present_level
                placement = channel.placement
                residuals.append(
                    placement.residual(level, estimate)[0]
                    if placement
                    else level - float(row @ estimate)
                )
        return tuple(residuals)

    def set_tare(self, offsets: Sequence[float]) -> None:
        for channel, offset in zip(self.channels, offsets, strict=True):
            channel.tare = offset

    def offsets(self) -> list[float]:
        """The calibration's, with the tare."""
        return [channel.offset for channel in self.channels]

    def rest(self, now: float) -> Rest:
        """Whether every level is steady enough for a tare."""
        if not (self.enabled and self.enable_rejection):
            return Rest("its sensor or its rejection is switched off")
        rests = [channel.rest(now) for channel in self.channels]
        objection = next((one.objection for one in rests if one.objection), "")
        return Rest(objection, max((one.share_of_bar for one in rests), default=1.0))

    def keep_switches_of(self, earlier: "Sensor") -> None:
        self.enabled = earlier.enabled
        self.enable_rejection = earlier.enable_rejection
        for topic, track in earlier.tracks.items():
            if track.hold:  # its publisher will not send it again
                vars(self.tracks[topic]).update(vars(track))
        for channel, other in zip(self.channels, earlier.channels, strict=True):
            channel.held = other.held

    def _reading(
        self, now: float, channel: Channel, estimate: "Array | None", alarms: list[Alarm]
    ) -> Reading | None:
        """None for a row that is left out."""
        name = self._settings.name
        if not self.enabled:
            return None
        if channel.tick(now):
            self._announced_until = now + _TICKS_ANNOUNCED / self._settings.timing.rate
        if channel.is_silent(now):
            alarms.append(Alarm(Trouble.SILENT_SENSOR, name))
            return None
        reading = channel.reading(now, estimate)
        if not self.enable_rejection:
            alarms.append(Alarm(Trouble.REJECTION_OFF, name))
            raw = (channel.latest or 0.0) + channel.tare
            reading = reading._replace(level=raw, rate=0.0, trusted=False, recent=None)
        elif not reading.trusted:
            alarms.append(Alarm(Trouble.DOUBTFUL_LEVEL, name))
        return reading

    def _places(self) -> Array:
        placements = [channel.placement for channel in self.channels if channel.placement]
        return np.transpose(
            [(*one.numbers(), MODELS.index(one.measure.model)) for one in placements]
        )
