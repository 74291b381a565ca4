"""One row's samples on their way to its rejector, and the reading that comes of them."""

import math
from collections import Counter
from dataclasses import dataclass

from ..core.arrays import LARGEST, Array
from ..core.lateness import Lateness
from ..core.reading import Reading, aged
from ..rejection.interface import RejectionOptions, Rejector, Tone
from .calibration import Calibration, Unwrapper
from .placement import Placement
from .screen import BUNCHED, Screen
from .stamps import StampGate

#: The cause of a missing value that is no loss: the message was about something else.
ABSENT = "absent"

_LOSS_MEMORY = 100
_MOST_LOST = 0.75
#: Radians of `motion` after which a level is too old to be carried forward.
_OLDEST = 1.0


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
    """A bearing's level is in the world's frame: the sensor's own yaw is added to each sample."""

    def __init__(
        self, setup: ChannelSetup, dropped: Counter[str], placement: Placement | None
    ) -> None:
        self._setup, self._dropped, self.placement = setup, dropped, placement
        self._track = placement.track if placement else None
        self.gate = StampGate(setup.timeout, dropped)
        self.latest: float | None = None
        #: Under `hold`, the reading that stands.
        self.held: float | None = None
        #: Added to the level, by `tare`.
        self.tare = 0.0
        #: The doubt of whoever reads the messages, about where they come from.
        self.source_doubt = ""
        self.changes_announced = 0
        self._offered, self._lost, self._cause = 0, 0.0, ""
        #: On the agent's clock: when the last sample was taken, and when it would have come.
        self._sampled_at = self._due_at = 0.0
        self._start_afresh()

    def take(self, now: float, stamp: float, raw: float, cause: str = "") -> None:
        """A sample stamped by the sensor's clock. With a `cause`, its message disowns it."""
        if cause == ABSENT:
            return
        low, high = self._setup.calibration.valid
        if not (cause or (abs(raw) < LARGEST and abs(stamp) < LARGEST)):
            cause = "non-finite"
        elif not (cause or low <= raw <= high):
            cause = "outside `valid`"
        if cause:
            self._dropped[cause] += 1
            self.held = None
        elif self._setup.calibration.hold:
            self.held = raw
        else:
            admitted = self.gate.admit((now, stamp, raw))
            if self.gate.jump:
                self._start_afresh()
            for sample in admitted:
                self._feed(*sample)
            cause = "their stamps repeat or go back" if self.gate.lost else ""
        self._offered += 1
        self._lost += (bool(cause) - self._lost) / min(self._offered + 10, _LOSS_MEMORY)
        self._cause = cause or self._cause

    def repeat(self, now: float) -> None:
        """Under `hold`, each tick takes the standing reading as a sample."""
        if self.held is not None:
            for sample in self.gate.admit((now, now, self.held)):
                self._feed(*sample)

    def is_silent(self, now: float) -> bool:
        return now > self.gate.silent_at

    def doubt(self, now: float) -> str:
        if self._track and self._track.is_stale(now):
            return f"no fresh pose on {self._track.topic}"
        if doubt := self.source_doubt or self._screen.doubt:
            return doubt
        if self._lost > _MOST_LOST:
            return f"most samples are dropped: {self._cause}"
        if self._screen.bunched and self.rejector.tones():
            return BUNCHED
        motion = self._setup.motion
        if motion and now - self._due_at > max(_OLDEST / motion, 2 * self.gate.step):
            return "the last sample is too old for a level that moves"
        return self.rejector.doubt

    def reading(self, now: float, estimate: "Array | None" = None) -> Reading:
        rejector, trusted = self.rejector, not self.doubt(now)
        level, std = rejector.level + self.tare - self._turns, rejector.level_std or 0.0
        rate = age = haste = 0.0
        if self._setup.motion:
            rate, age, haste = rejector.rate, max(0.0, now - self._sampled_at), rejector.haste
        if self.placement is None:
            return Reading(level, std, trusted, rate, age, haste)
        if variance := self.placement.pose_variance(estimate):  # which does not grow with age
            std = math.hypot(std, math.sqrt(variance) / aged(1.0, age, haste))
        return Reading(level, std, trusted, rate, age, haste, self.placement.numbers())

    def report(self, now: float) -> ChannelReport:
        name, rejector = self._setup.name, self.rejector
        if self.latest is None:
            return ChannelReport(name, None)
        level = rejector.level + self.tare - self._turns
        return ChannelReport(name, level, rejector.level_std, rejector.tones(), self.doubt(now))

    @property
    def offset(self) -> float:
        """The calibration's, with the tare."""
        return self._setup.calibration.offset + self.tare

    def _start_afresh(self) -> None:
        setup = self._setup
        period = setup.calibration.period
        self.rejector: Rejector = (
            setup.rejection.build_moving(setup.motion) if setup.motion else setup.rejection.build()
        )
        self._screen = Screen(
            bool(period or (self.placement and self.placement.measure.model.is_angle)),
            setup.calibration.hold,
        )
        self._lateness = Lateness()
        self._unwrapper = Unwrapper(period) if period else None
        #: Whole turns taken off the level. They are settled when it is first trusted.
        self._turns, self._turns_settled = 0.0, False

    def _feed(self, now: float, stamp: float, raw: float) -> None:
        calibration, track = self._setup.calibration, self._track
        self._screen.take(stamp, raw)
        if self._unwrapper:
            raw = self._unwrapper.unwrap(raw)
        value = max(-LARGEST, min(LARGEST, calibration.scale * raw + calibration.offset))
        if self.placement or self._setup.motion:
            self._sampled_at = self._due_at = self._lateness.sent_at(now, stamp)
        if track:
            if track.is_stale(now):
                self._dropped["no pose"] += 1
                return
            self._sampled_at -= max(0.0, track.latency(self._lateness.offset) or 0.0)
        if self.placement:
            value = self.placement.in_the_world(value, stamp, self._lateness.offset)
        outliers = self.rejector.outliers
        self.rejector.update(stamp, value)
        if self.rejector.outliers > outliers:
            self._dropped["outlier"] += self.rejector.outliers - outliers
        self.latest = value
        if self._unwrapper and not self._turns_settled:
            raw_level = (self.rejector.level - calibration.offset) / calibration.scale
            self._turns = calibration.scale * self._unwrapper.excess(raw_level)
            self._turns_settled = not self.rejector.doubt
