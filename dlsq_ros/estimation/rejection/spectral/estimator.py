"""Streams samples past the candidates, and refits the tones and the candidates now and then."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...core.options import option
from ...core.reading import aged
from ..interface import TOO_FEW, RejectionOptions, Rejector, Tone
from . import schedule
from .changes import Changes, with_a_suspected_change
from .constants import (
    DEFAULT_SAMPLES,
    DEFAULT_SECONDS,
    FEWEST_SAMPLES,
    FIRST_BAR,
    MOST_PERIODS,
    REST,
    SIGMAS,
    TAPS,
)
from .outliers import Gate, Timed
from .review import Review
from .sinusoids import Sliced
from .start_up import Allowance, allow_for
from .tones import Tones, find_tones
from .verdict import Verdict
from .window import Blocks, Window, usual_step

#: Between verdicts, a running mean of the residual may reach so many deviations of a sample.
#: Once it has, the limit rises to this many times that mean.
_WATCH_LIMIT = 1.5
_WATCH_RAISED = 1.2
#: After a drift, the level is not taken to stand still for so many windows.
_WINDOWS_OF_CREEP = 2
#: A slope is ignored if it moves the level by less than this share of its error, over its span.
_NEGLIGIBLE = 0.1


@dataclass(frozen=True)
class SpectralOptions(RejectionOptions):
    method = "spectral"
    follows_motion = filters_solutions = True

    window: float | None = option(
        None,
        "positive",
        f"Seconds of signal to fit. Unset: {DEFAULT_SECONDS:g} s or {DEFAULT_SAMPLES} samples, "
        "whichever is longer.",
    )
    max_tones: int = option(8, "count", "The most tones to fit.")

    def build(self) -> Rejector:
        return Estimator(self.window, self.max_tones)

    def build_moving(self, motion: float) -> Rejector:
        period = math.tau / motion
        window = min(self.window or max(DEFAULT_SECONDS, 1.5 * period), MOST_PERIODS * period)
        return Estimator(window, self.max_tones, motion)


class Gap(NamedTuple):
    """The longest recent gap in the samples."""

    slots: int = 0
    ended_at: float = -math.inf
    #: How far the sample after it was from what was expected.
    surprise: float = 0.0


class _Latest(NamedTuple):
    """The last verdict, which is carried forward until the next."""

    time: float
    level: float
    std: float


class Estimator(Rejector):
    """`window` is in seconds, or None for the default. `motion` is in rad/s, or 0."""

    def __init__(self, window: float | None, max_tones: int, motion: float = 0.0) -> None:
        self._seconds = window
        self._max_tones = max_tones
        self._motion = motion
        #: Set by a caller that gives the mean of so many samples as one.
        self.samples_a_value = 1
        self._start_afresh()

    def update(self, time: float, value: float) -> None:
        if self._blocks.size == 1 or self._review is None:
            self._take(time, value)
            return
        for block in self._blocks.add(time, value, self._review.step):
            self._take(*block)
        if self._latest:
            self.level = self._latest.level + self.rate * (time - self._latest.time)

    def _take(self, time: float, value: float) -> None:
        """Take one sample, or the mean of a block of them."""
        if self._review and self._has_lost_the_tones(self._review, time, value):
            self._start_afresh()
        if self._window.is_overfull and not self._gate.held:
            self._thin()
        self._time = time
        self._window.append(time, value)
        if self._review:
            self._admit(self._review, Timed(time, value, value - self._tones.at(time)))
        self._fit_a_little()
        if self._review is None:
            self.level = value
        elif self._latest is None or (self._due.verdict <= 0 and not self._gate.held):
            self._take_verdict(self._review)
        else:
            self._carry_forward(self._latest)

    def tones(self) -> tuple[Tone, ...]:
        return self._tones.named

    @property
    def noise(self) -> float:
        """The deviation of a sample without its tones."""
        return self._review.scatter if self._review and not self._tones.unexplained else 0.0

    def suspect_change(self) -> None:
        if self._changes.suspect(self._time, self._window_seconds):
            self._due.verdict = 0

    def _start_afresh(self) -> None:
        self._window = Window(self._seconds)
        self._blocks = Blocks()
        self._tones = Tones()
        self._gate = Gate()
        self._due = schedule.Schedule()
        self._stir = schedule.Stir()
        self._onset = schedule.Onset()
        self._changes = Changes()
        self._allowance = Allowance()
        self._gap = Gap()
        self._review: Review | None = None
        self._latest: _Latest | None = None
        self._fitting: Sliced[None] | None = None
        self._is_fit_put_off = False
        #: Whether a long candidate has won, with its usual bar, ever since the last backtest.
        self._is_uneventful = False
        #: Of the newest sample, and of the newest that was no outlier.
        self._time = self._admitted_at = 0.0
        self._window_seconds = 0.0
        self._drifted_at = -math.inf
        self._mean_residual = self._watch_limit = 0.0
        self.level_std = None
        self.doubt = TOO_FEW

    # Taking a sample.

    def _has_lost_the_tones(self, review: Review, time: float, value: float) -> bool:
        """After an outage, or a gap that was really a clock being set, their phases are wrong."""
        gap = time - self._time
        tones = self._tones
        if gap < TAPS / 2 * review.step:
            return False
        is_out_of_phase = abs(value - tones.at(time) - self.level) > SIGMAS * self._watch_limit
        had_tones = tones.calm and bool(tones.steady)
        return (had_tones and is_out_of_phase) or gap > self._window_seconds / 2

    def _thin(self) -> None:
        """From now on, average twice as many samples. That changes fast tones, so fit again."""
        self._window.thin()
        self._blocks.size *= 2
        self._fitting = None
        self._due.fit = 0
        self._tones = replace(self._tones, steady=(), calm=False)
        self._backtest()

    def _admit(self, review: Review, newest: Timed) -> None:
        held = len(self._gate.held)
        passed = self._gate.admit(newest)
        if len(passed) == 1:  # the signal has returned, so those that were held are outliers
            self.outliers += held
        for sample in passed:
            if not (slots := review.append(sample)):
                self._backtest()
                return
            if (missing := slots - 1) > self._gap.slots:
                expected = self.level + self.rate * missing * review.step
                self._gap = Gap(missing, sample.time, abs(sample.toneless - expected))
            self._due.verdict -= slots
            self._admitted_at = sample.time
            self._keep_watch(review, sample)

    def _keep_watch(self, review: Review, sample: Timed) -> None:
        """Verdicts are costly, so between them a running mean of the residual watches for steps."""
        self.residual = sample.toneless - self.level
        if review.record.is_resting and self._onset.is_recent(self.residual):
            self._due.verdict = 0
        self._mean_residual += (self.residual - self._mean_residual) / FEWEST_SAMPLES
        if abs(self._mean_residual) > self._watch_limit:
            self._due.verdict = 0
            self._watch_limit = _WATCH_RAISED * abs(self._mean_residual)
            if not self._tones.is_rounding(self._mean_residual):
                self._prepare_for_a_change(review, sample.time)

    def _prepare_for_a_change(self, review: Review, time: float) -> None:
        if self._tones.calm:
            self._due = with_early_relearning(self._due, review, self._window_seconds)
        is_far = abs(self._mean_residual) > SIGMAS * review.scatter
        if is_far and not (self.doubt or self._motion):
            self._is_uneventful = False
            self._stir.note(time, self._window_seconds)
            self._look_for_rests(review)

    def _look_for_rests(self, review: Review) -> None:
        if not review.record.is_resting:
            seconds = self._stir.seconds_until_backtest(self._time, self._window_seconds)
            self._due.backtest = with_a_new_stir(self._due.backtest, seconds / review.step)

    # Fitting the tones, and backtesting the candidates.

    def _fit_a_little(self) -> None:
        """A few slices of the fit with each sample, so that it holds up no timer."""
        due = self._due
        due.fit -= 1
        due.backtest -= 1
        if due.backtest <= 0:
            self._backtest_between_fits()
        if self._fitting is None and self._due.fit <= 0:
            self._fitting = self._fit()
        if self._fitting is not None:
            self._advance(self._fitting)

    def _advance(self, fitting: Sliced[None]) -> None:
        for _ in range(self._due.slices):
            if next(fitting, True):
                self._fitting = None
                return

    def _fit(self) -> Sliced[None]:
        times, values = self._window.snapshot(len(self._gate.held))
        if len(times) < FEWEST_SAMPLES:
            return
        until_first_bar = self._samples_until_first_bar(len(times))
        self._due.fit = schedule.samples_until_fit(values, bool(self.doubt), until_first_bar)
        self._is_fit_put_off = False
        tones = yield from find_tones(times, values, self._max_tones, self._motion, self._tones)
        is_window_full = tones.seconds > (1 - REST) * self._window_seconds > 0
        self._take_tones(tones, is_window_full)
        yield
        self._backtest()
        self._due.backtest = math.inf
        if self._review and not self.doubt:
            self._plan_after_a_fit(self._review, len(times), is_window_full)
        if self._review and not self._review.record.is_calm:
            self._look_for_rests(self._review)

    def _take_tones(self, tones: Tones, is_window_full: bool) -> None:
        if tones.degree and not len(tones.steps) and is_window_full:
            self._drifted_at = -math.inf if tones.exact else self._time
        self._tones = with_recent_creep(tones, self._time - self._drifted_at, self._window_seconds)

    def _samples_until_first_bar(self, count: int) -> float:
        if not (self._review and self.doubt):
            return math.inf
        return FIRST_BAR * self._window_seconds / self._review.step - count

    def _plan_after_a_fit(self, review: Review, count: int, is_window_full: bool) -> None:
        """Puts off what the `count` samples of this fit show to be needless."""
        due = self._due
        if self._is_foreseen:
            due.fit = count
        elif is_window_full and review.record.is_calm and self._tones.are_lasting:
            due.fit *= schedule.CALM_PATIENCE
        if review.has_only_moves:
            due.fit = schedule.IDLE_WAIT * self._window_seconds / review.step
            due.backtest = schedule.samples_until_backtest(count, has_rhythm=True)
            self._is_fit_put_off = True
        elif not review.record.is_calm:
            due.backtest = due.fit // 2

    def _backtest_between_fits(self) -> None:
        if self._is_uneventful and not (self._tones.calm or self._motion or self._is_fit_put_off):
            self._due.backtest = math.inf
            return
        self._tones = replace(self._tones, calm=False)
        if self._is_fit_put_off:  # the tones were false, and their phases have gone stale
            self._tones = replace(self._tones, steady=())
        self._backtest()
        if self._review is None:
            return
        if self._is_fit_put_off and not self._review.has_only_moves:
            self._due.fit = 0
        wait = schedule.samples_until_backtest(
            len(self._review.toneless), self._review.has_only_moves
        )
        self._due.backtest = wait if self._due.fit > 1.5 * wait else math.inf
        self._look_for_rests(self._review)

    def _backtest(self) -> None:
        times, values = self._window.snapshot(len(self._gate.held))
        if len(times) < FEWEST_SAMPLES:
            self._start_afresh()
            return
        window = self._window_seconds = self._window.seconds(usual_step(times))
        tones = self._tones
        is_vetted = self._review is not None
        review = self._review = Review(times, values, tones, window, self._motion, is_vetted)
        wild_share = float(review.outliers.mean())
        averaged = self.samples_a_value * self._blocks.size
        self._gate.adjust(review.toneless, tones.rounding, wild_share, averaged)
        self._latest = None
        self._is_uneventful = tones.seconds > (1 - REST) * window and not review.record.is_resting
        self._admitted_at = float(times[-1])
        self._watch_limit = _WATCH_LIMIT * review.scatter + SIGMAS * tones.rounding
        self._due.slices = schedule.slices_a_sample(len(times))
        seen = tones.seconds + review.step
        self._allowance = allow_for(seen, window, tones, self._motion, review.record.is_resting)
        self.doubt = "" if self._allowance.is_ready else TOO_FEW

    @property
    def _is_foreseen(self) -> bool:
        """A noise-free signal needs no new fit until a sample differs from the prediction."""
        return self._tones.exact and self._tones.calm

    # Giving the level.

    def _take_verdict(self, review: Review) -> None:
        verdict = review.verdict()
        step = review.step
        self.rate = verdict.rate / step if self._motion or _is_moving(verdict) else 0.0
        self.span = verdict.length * step
        self._is_uneventful &= verdict.is_settled and self.span > self._window_seconds / 4
        self.level = verdict.level + self.rate * (self._time - self._admitted_at)
        if self._time - self._gap.ended_at > self.span:
            self._gap = Gap()
        std = with_a_bridged_gap(verdict.std * self._allowance.widening, self._gap, review, verdict)
        std = max(std, self._allowance.least_std)
        self._latest = _Latest(self._admitted_at, verdict.level, std)
        if not (self._motion or self.doubt):
            self.changes += self._changes.has_changed(
                self._time, self.level, std, self._window_seconds
            )
            samples_since = 1 + (self._time - self._changes.suspected_at) / step
            std = with_a_suspected_change(std, samples_since, verdict.length)
        self.level_std = None if self.doubt else std
        self.growth = max(self._motion, _growth_a_sample(verdict, std) / step)
        self._due.verdict = schedule.samples_until_verdict(
            length=min(verdict.length, review.usual_length),
            window=self._window_seconds / step,
            rest=review.rhythm,
            is_settled=verdict.is_settled,
            is_calm=review.record.is_calm,
            is_foreseen=self._is_foreseen,
            moves=bool(self._motion),
        )

    def _carry_forward(self, latest: _Latest) -> None:
        age = self._time - latest.time
        self.level = latest.level + self.rate * age
        if self._gate.held and self._motion and self.level_std:
            self.level_std = aged(latest.std, age, self.growth)


def with_early_relearning(
    due: schedule.Schedule, review: Review, window: float
) -> schedule.Schedule:
    """A calm signal has stepped, and may ring. Bring the next backtest and fit forward."""
    due.backtest = min(due.backtest, REST * window / review.step)
    due.fit = min(due.fit, len(review.toneless) // 10 * 2)
    return due


def with_a_new_stir(until_backtest: float, while_it_is_new: float) -> float:
    """A line may have started. Backtest again soon, to see its first items come to rest."""
    return min(until_backtest, while_it_is_new)


def with_recent_creep(tones: Tones, since_drift: float, window: float) -> Tones:
    """A level that has drifted may go on creeping, too slowly for one window to show."""
    is_recent = since_drift < _WINDOWS_OF_CREEP * window
    return replace(tones, calm=False, has_drifted=True) if is_recent else tones


def with_a_bridged_gap(std: float, gap: Gap, review: Review, verdict: Verdict) -> float:
    """The line across a gap has the error of its ends throughout."""
    of_the_ends = max(review.record.noise, gap.surprise / 2)
    return math.hypot(std, of_the_ends * min(1.0, 2 * gap.slots / verdict.length))


def _is_moving(verdict: Verdict) -> bool:
    """Otherwise the level stands still until the next verdict, which spares solving again."""
    return abs(verdict.rate) * verdict.length > _NEGLIGIBLE * verdict.std


def _growth_a_sample(verdict: Verdict, std: float) -> float:
    """For `aged`. Carried x times its length on, a line's bias grows as 1 + 6 x + 6 x^2."""
    of_the_bend = math.sqrt(abs(verdict.acceleration) / (2 * std))
    return min(max(5 / verdict.length, of_the_bend), 1e4)
