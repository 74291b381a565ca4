"""The source of factors for rows that are fixed, and for ranges and bearings."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.factor import Factor, Row, source_id, source_name, table_of
from ..core.health import Alarm, Trouble
from ..core.reading import Reading
from ..inputs.robot_poses import PoseFeed
from ..models import MODELS
from ..rejection.interface import TOO_FEW
from ..sensing.calibration import Calibration
from ..sensing.channel import Channel, ChannelReport
from ..sensing.intake import Intake
from ..sensing.placement import Placement
from ..sensing.poses import PoseTrack
from ..sensing.steadiness import Rest
from .settings import AgentSettings
from .source import Source
from .weighting import Weighting

#: A change is announced for so many ticks, so that a lossy link delivers it.
_TICKS_ANNOUNCED = 5


class Sensor(Source):
    """With `keeps_samples`, it has each row's newest `samples` too."""

    def __init__(self, settings: AgentSettings, keeps_samples: bool) -> None:
        super().__init__(settings)
        self._announced_until = -math.inf
        self.tracks = {
            one.topic: PoseTrack(one.topic, one.hold, settings.shares_clock)
            for one in settings.measures
            if one.topic
        }
        from_tf = {one.topic: one.tf for one in settings.measures if one.tf}
        self._pose_feeds = [
            PoseFeed(self.transforms, frames, self.tracks[key]) for key, frames in from_tf.items()
        ]
        self._names = {
            source_id(settings.name, at): source_name(settings.name, at)
            for at in range(len(settings.channels))
        }
        self._rows: list[Row] = []
        self._factor = self._factor_of(self._rows)
        tick = 1 / settings.timing.rate if keeps_samples else 0.0
        self._weighted_channels = [
            (self._new_channel(at, tick), self._new_weighting(at))
            for at in range(len(settings.channels))
        ]
        self.channels = [channel for channel, _ in self._weighted_channels]

    def sense(
        self, now: float, stamp: float, values: Sequence[float], causes: Sequence[str], doubt: str
    ) -> None:
        if len(values) != len(self.channels):
            self.dropped["malformed"] += 1
            return
        for at, channel in enumerate(self.channels):
            channel.sense(now, stamp, values[at], causes[at] if causes else "", doubt)

    def factor(self, now: float, estimate: "Array | None", alarms: list[Alarm]) -> Factor:
        """The `estimate` tells how much an uncertain pose matters."""
        for feed in self._pose_feeds:
            feed.update(now)
        rows = []
        self.samples = []
        for channel, weighting in self._weighted_channels:
            if reading := self._reading(now, channel, estimate, alarms):
                rows.append(weighting.row(now, reading, channel.latest or 0.0))
            else:
                rows.append(weighting.absent())
            self.samples.append(reading.recent if reading else None)
        if self.enabled and now < self._announced_until:
            alarms.append(Alarm(Trouble.CHANGED))
        if rows != self._rows or self._settings.measures:
            self._rows = rows
            self._factor = self._factor_of(rows)
        return self._factor

    def is_starting(self, now: float) -> bool:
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

    def rest(self, now: float) -> Rest:
        if not (self.enabled and self.enable_rejection):
            return Rest("its sensor or its rejection is switched off")
        rests = [channel.rest(now) for channel in self.channels]
        objection = next((one.objection for one in rests if one.objection), "")
        return Rest(objection, max((one.share_of_bar for one in rests), default=1.0))

    def _new_channel(self, at: int, tick: float) -> Channel:
        settings = self._settings
        placement = None
        if settings.measures:
            measure = settings.measures[at]
            placement = Placement(measure, self.tracks.get(measure.topic), settings.frame)
        return Channel(
            settings.channels[at],
            Intake(self._calibration_of(at), settings.timing.timeout, self.dropped),
            placement,
            settings.new_rejector,
            settings.motion,
            tick,
            settings.shares_clock,
        )

    def _new_weighting(self, at: int) -> Weighting:
        settings = self._settings
        calibration = self._calibration_of(at)
        sigma = settings.sigma[at] if settings.sigma else 0.0
        may_be_constant = calibration.hold or not calibration.screen
        return Weighting(source_id(settings.name, at), sigma, settings.auto_sigma, may_be_constant)

    def _calibration_of(self, at: int) -> Calibration:
        calibrations = self._settings.calibrations
        return calibrations[at] if calibrations else Calibration()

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

    def _factor_of(self, rows: list[Row]) -> Factor:
        settings = self._settings
        places = self._places() if settings.measures and rows else None
        name_of = self._names.__getitem__
        return Factor(settings.rows, table_of(rows), bool(settings.motion), name_of, places)

    def _places(self) -> Array:
        placements = [channel.placement for channel in self.channels if channel.placement]
        return np.transpose(
            [(*one.numbers(), MODELS.index(one.measure.model)) for one in placements]
        )
