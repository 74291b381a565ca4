"""One row's samples on their way to its rejector, and the reading that comes of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..core.arrays import Array
from ..core.reading import Reading, Recent, aged
from ..rejection.interface import Rejector, Tone
from ..rejection.spectral.estimator import Estimator
from ..timing.gate import Timed
from ..timing.lateness import Lateness
from .calibration import Converter
from .intake import ABSENT, Intake
from .means import BlockMeans
from .placement import Placement
from .recent import RecentSamples, Scatter
from .screen import BUNCHED, Screen
from .steadiness import Look, Rest, Steadiness
from .strays import strays_of

#: Radians of `motion` after which a level is too old to be carried forward.
_OLDEST = 2.0
#: While held readings may be a real step, they are so many standard errors from the level.
_RIVAL_SIGMAS = 3.0

_FOR_A_STALE_POSE = "check its publisher, or set `hold` if it sends poses only while moving"
_TOO_SLOW = "the samples are too far apart for this `motion`: raise the sensor's rate"


@dataclass(frozen=True)
class ChannelReport:
    """A signal's level (None before any sample), its standard error if known, and its tones."""

    name: str
    level: float | None
    level_std: float | None = None
    tones: tuple[Tone, ...] = ()
    #: Why the level should not be trusted; empty if it can be.
    doubt: str = ""


class Channel:
    """Joins the steps: intake, strays, screen, converter, placement, rejector.

    `tick` is the seconds between ticks if the solver wants the samples too, and otherwise 0.
    """

    def __init__(
        self,
        name: str,
        intake: Intake,
        placement: Placement | None,
        new_rejector: Callable[[], Rejector],
        motion: float,
        tick: float,
        shares_clock: bool,
    ) -> None:
        self._shares_clock = shares_clock
        self._name = name
        self._intake = intake
        self.placement = placement
        self._new_rejector = new_rejector
        self._motion = motion
        self._tick = tick
        self._gate = intake.gate
        self._calibration = intake.calibration
        self._drops_strays = self._calibration.screen and not self._calibration.hold
        #: Whether the level moves, and no samples travel that a spike could spoil.
        self._moves_alone = bool(motion) and not tick
        self._track = placement.track if placement else None
        #: Under `hold`, the last raw reading, which is repeated each tick.
        self.held: float | None = None
        self.latest: float | None = None
        #: Added to the level, by `tare`.
        self.tare = 0.0
        self._source_doubt = ""
        self._changes = 0
        #: On the agent's clock: when the last sample was taken, and when it would have come.
        self._sampled_at = self._due_at = 0.0
        self._released: Recent | None = None
        self._start_afresh()

    def sense(self, now: float, stamp: float, raw: float, cause: str, source_doubt: str) -> None:
        self._source_doubt = source_doubt
        if cause == ABSENT:
            return
        admitted = self._intake.admit(now, stamp, raw, cause)
        if self._calibration.hold:
            self.held = raw if admitted else None
        elif admitted:
            self._feed(admitted)

    def tick(self, now: float) -> bool:
        """Takes a held reading as a new sample. Returns whether the level has just changed."""
        if self.held is not None:
            self._feed(self._gate.admit(Timed(now, now, self.held)))
        if self._tick:
            self._release_samples()
        self._watch_steadiness(now)
        earlier = self._changes
        self._changes = self.rejector.changes
        return self._changes > earlier

    def is_silent(self, now: float) -> bool:
        return now > self._gate.silent_at

    @property
    def heard_at(self) -> float:
        return self._gate.heard_at

    @property
    def interval(self) -> float:
        """The usual seconds between samples; 0 until that is known."""
        return self._gate.interval

    def doubt(self, now: float) -> str:
        if self._track and self._track.is_stale(now):
            return f"no fresh pose on {self._track.topic}: {_FOR_A_STALE_POSE}"
        if doubt := self._sickness():
            return doubt
        if self._screen.bunched and self.rejector.tones():
            return BUNCHED
        if self._motion and now - self._due_at > max(_OLDEST / self._motion, 2 * self._gate.step):
            return _TOO_SLOW
        return self.rejector.doubt

    def rest(self, now: float) -> Rest:
        if why := "no samples" if self.is_silent(now) else self.doubt(now):
            return Rest(f"{self._name} cannot be tared: {why}")
        rest = self._steadiness.judge(self._look(now))
        return Rest(f"{self._name}: {rest.objection}") if rest.objection else rest

    def reading(self, now: float, estimate: "Array | None" = None) -> Reading:
        rejector = self.rejector
        trusted = not self.doubt(now)
        level = self._level()
        std = rejector.level_std or 0.0
        rate = age = growth = 0.0
        if self._motion:
            rate = rejector.rate
            age = now - self._sampled_at
            growth = rejector.growth
        if not trusted:
            std = max(std, self._scatter.about(rejector.level))
        if self._strays.held:
            std = math.hypot(std, self._error_while_held())
        if self.placement and (variance := self.placement.pose_variance(estimate)):
            std = math.hypot(std, math.sqrt(variance) / aged(1.0, age, growth))  # it does not age
        recent = None if self._sickness() else self._released
        return Reading(level, std, trusted, rate, age, growth, self._scatter.side, recent)

    def report(self, now: float) -> ChannelReport:
        name = self._name
        rejector = self.rejector
        if self.latest is None:
            return ChannelReport(name, None)
        level = self._level()
        tones = self._means.unalias(rejector.tones()) if self._means else rejector.tones()
        return ChannelReport(name, level, rejector.level_std, tones, self.doubt(now))

    @property
    def offset(self) -> float:
        """The calibration's, with the tare."""
        return self._calibration.offset + self.tare

    def _sickness(self) -> str:
        return self._source_doubt or self._screen.doubt or self._strays.doubt or self._intake.doubt

    def _level(self) -> float:
        return self.rejector.level + self.tare - self._converter.turns

    def _feed(self, admitted: list[Timed]) -> None:
        if self._gate.was_set:
            self._start_afresh()
        for sample in admitted:
            for kept in self._without_strays(sample) if self._drops_strays else (sample,):
                self._take(*kept)

    def _without_strays(self, sample: Timed) -> list[Timed]:
        strays = self._strays
        earlier = strays.dropped
        kept = strays.admit(sample)
        if strays.dropped > earlier:
            self._intake.dropped["outlier"] += strays.dropped - earlier
            if not earlier:
                self._screen.forget_the_spread()
        return kept

    def _take(self, now: float, stamp: float, raw: float) -> None:
        if self._calibration.screen:
            self._screen.watch(stamp, raw)
            if self._screen.stuck:  # stuck values would bias the level after the sensor recovers
                return
        if (value := self._place(now, stamp, self._converter.convert(raw))) is None:
            self._intake.dropped["no pose"] += 1
            return
        self.latest = value
        step = self._gate.step
        if self._tick:
            self._recent.add(stamp, value, step)
        if self._means:
            self._average(self._means, stamp, value, step)
        else:
            self._filter(stamp, value, step)

    def _average(self, means: BlockMeans, stamp: float, value: float, step: float) -> None:
        size = means.size
        if mean := means.add(stamp, value):
            self._filter(*mean, step * size)
        elif means.size != size:  # the rate is now known. The samples so far came singly
            self.rejector = self._new_rejector()
            self.rejector.level = value
            if isinstance(self.rejector, Estimator):
                self.rejector.samples_a_value = means.size

    def _filter(self, stamp: float, value: float, step: float) -> None:
        rejector = self.rejector
        outliers = rejector.outliers
        rejector.update(stamp, value)
        if rejector.outliers > outliers:
            self._intake.dropped["outlier"] += rejector.outliers - outliers
        self._converter.count_turns(rejector.level, not rejector.doubt)
        self._scatter.add(value, rejector.residual, step)

    def _error_while_held(self) -> float:
        """What the level may have missed: a real step, or a ramp since the last sample kept."""
        step = self._strays.rival * self._calibration.scale / _RIVAL_SIGMAS
        seconds = 0.0 if self._motion else len(self._strays.held) * self._gate.step
        return math.hypot(step, self.rejector.rate * seconds / 2)

    def _start_afresh(self) -> None:
        calibration = self._calibration
        self.rejector = self._new_rejector()
        self._scatter, self._recent = Scatter(), RecentSamples(self._tick)
        stands_still = not (self._motion or self.placement)
        may_average = self._tick and stands_still and isinstance(self.rejector, Estimator)
        self._means = BlockMeans(self._tick) if may_average else None
        self._released = None
        self._steadiness = Steadiness()
        is_bearing = bool(self.placement and self.placement.measure.model.is_angle)
        self._screen = Screen(is_bearing or bool(calibration.period), calibration.hold)
        self._strays = strays_of(calibration, is_bearing, self._moves_alone)
        self._converter, self._lateness = Converter(calibration), Lateness(self._shares_clock)

    def _watch_steadiness(self, now: float) -> None:
        if self._steadiness.is_due(now):
            is_sure = not (self.is_silent(now) or self.doubt(now))
            self._steadiness.add(self._look(now) if is_sure else None)

    def _look(self, now: float) -> Look:
        rejector = self.rejector
        return Look(now, rejector.level, rejector.level_std or 0.0, self._scatter.residual)

    def _release_samples(self) -> None:
        added = self.tare - self._converter.turns
        self._released = self._recent.release(self._lateness.offset, added)

    def _place(self, now: float, stamp: float, value: float) -> float | None:
        """Notes when a sample was taken. Returns it in the world's frame, or None with no pose."""
        if not (self.placement or self._motion or self._tick):
            return value
        self._sampled_at = self._due_at = self._lateness.sent_at(now, stamp)
        offset = self._lateness.offset
        if self._track:
            if self._track.is_stale(now):
                return None
            self._sampled_at -= max(0.0, self._track.latency(offset) or 0.0)
        return self.placement.in_the_world(value, stamp, offset) if self.placement else value
