"""One row's samples on their way to its rejector, and the reading that comes of them."""

import math
from collections import Counter
from dataclasses import dataclass

from ..core.arrays import Array
from ..core.reading import Reading, aged
from ..rejection.interface import RejectionOptions, Rejector, Tone
from ..timing.gate import Timed
from ..timing.lateness import Lateness
from .calibration import Calibration, Converter
from .intake import Intake
from .placement import Placement
from .screen import BUNCHED, Screen

#: Radians of `motion` after which a level is too old to be carried forward.
_OLDEST = 2.0


@dataclass(frozen=True)
class ChannelReport:
    """A signal's level (None before any sample), its standard error if known, and its tones."""

    name: str
    level: float | None
    level_std: float | None = None
    tones: tuple[Tone, ...] = ()
    #: Why the level should not be trusted; empty if it can be.
    doubt: str = ""


@dataclass(frozen=True)
class ChannelSetup:
    name: str
    rejection: RejectionOptions
    timeout: float
    motion: float
    calibration: Calibration


class Channel:
    """Joins the steps: intake, screen, converter, placement, rejector."""

    def __init__(
        self, setup: ChannelSetup, dropped: Counter[str], placement: Placement | None
    ) -> None:
        self._setup, self._dropped, self.placement = setup, dropped, placement
        self._track = placement.track if placement else None
        self.intake = Intake(setup.calibration, setup.timeout, dropped)
        self.gate = self.intake.gate
        self.latest: float | None = None
        #: Added to the level, by `tare`.
        self.tare = 0.0
        #: The doubt of whoever reads the messages, about where they come from.
        self.source_doubt = ""
        self.changes_announced = 0
        #: On the agent's clock: when the last sample was taken, and when it would have come.
        self._sampled_at = self._due_at = 0.0
        self._start_afresh()

    def feed(self, admitted: list[Timed]) -> None:
        """Pass on what the `intake` has just let through."""
        if admitted and self.gate.was_set:
            self._start_afresh()
        for now, stamp, raw in admitted:
            self._screen.watch(stamp, raw)
            if self._screen.stuck:  # stuck values would bias the level after the sensor recovers
                continue
            if (value := self._place(now, stamp, self._converter.convert(raw))) is None:
                self._dropped["no pose"] += 1
                continue
            rejector, outliers, self.latest = self.rejector, self.rejector.outliers, value
            rejector.update(stamp, value)
            if rejector.outliers > outliers:
                self._dropped["outlier"] += rejector.outliers - outliers
            self._converter.count_turns(rejector.level, not rejector.doubt)

    def is_silent(self, now: float) -> bool:
        return now > self.gate.silent_at

    def doubt(self, now: float) -> str:
        if self._track and self._track.is_stale(now):
            return f"no fresh pose on {self._track.topic}"
        if doubt := self.source_doubt or self._screen.doubt or self.intake.doubt:
            return doubt
        if self._screen.bunched and self.rejector.tones():
            return BUNCHED
        motion = self._setup.motion
        if motion and now - self._due_at > max(_OLDEST / motion, 2 * self.gate.step):
            return "the last sample is too old for a level that moves"
        return self.rejector.doubt

    def reading(self, now: float, estimate: "Array | None" = None) -> Reading:
        rejector, trusted = self.rejector, not self.doubt(now)
        level, std = self._level(), rejector.level_std or 0.0
        rate = age = growth = 0.0
        if self._setup.motion:
            rate, age, growth = rejector.rate, max(0.0, now - self._sampled_at), rejector.growth
        if self.placement is None:
            return Reading(level, std, trusted, rate, age, growth)
        if variance := self.placement.pose_variance(estimate):  # which does not grow with age
            std = math.hypot(std, math.sqrt(variance) / aged(1.0, age, growth))
        return Reading(level, std, trusted, rate, age, growth, self.placement.numbers())

    def report(self, now: float) -> ChannelReport:
        name, rejector = self._setup.name, self.rejector
        if self.latest is None:
            return ChannelReport(name, None)
        level = self._level()
        return ChannelReport(name, level, rejector.level_std, rejector.tones(), self.doubt(now))

    @property
    def offset(self) -> float:
        """The calibration's, with the tare."""
        return self._setup.calibration.offset + self.tare

    def _level(self) -> float:
        return self.rejector.level + self.tare - self._converter.turns

    def _start_afresh(self) -> None:
        setup, calibration = self._setup, self._setup.calibration
        self.rejector: Rejector = (
            setup.rejection.build_moving(setup.motion) if setup.motion else setup.rejection.build()
        )
        wraps = calibration.period or (self.placement and self.placement.measure.model.is_angle)
        self._screen = Screen(bool(wraps), calibration.hold)
        self._converter, self._lateness = Converter(calibration), Lateness()

    def _place(self, now: float, stamp: float, value: float) -> float | None:
        """Notes when a sample was taken. Returns it in the world's frame, or None with no pose."""
        if not (self.placement or self._setup.motion):
            return value
        self._sampled_at = self._due_at = self._lateness.sent_at(now, stamp)
        offset = self._lateness.offset
        if self._track:
            if self._track.is_stale(now):
                return None
            self._sampled_at -= max(0.0, self._track.latency(offset) or 0.0)
        return self.placement.in_the_world(value, stamp, offset) if self.placement else value
