"""Streams samples past the judge, and refits the tones and the candidates now and then."""

import math
import zlib
from dataclasses import dataclass, replace

import numpy as np

from ...core.options import option
from ...core.reading import aged
from ..interface import TOO_FEW, RejectionOptions, Rejector, Tone
from .constants import (
    DEFAULT_SAMPLES,
    DEFAULT_SECONDS,
    FEWEST_SAMPLES,
    FIRST_BAR,
    MOST_PERIODS,
    REST,
    REVIEWS,
    SIGMAS,
    TAPS,
)
from .outliers import Gate
from .review import Review
from .sinusoids import Sliced
from .tones import Tones, find_tones
from .window import Window, usual_step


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


class Estimator(Rejector):
    """`window` is in seconds, or None for the default. `motion` is in rad/s, or 0."""

    def __init__(self, window: float | None, max_tones: int, motion: float = 0.0) -> None:
        self._seconds, self._max_tones, self._motion = window, max_tones, motion
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._window, self._tones, self._gate = Window(self._seconds), Tones(), Gate()
        self._review: Review | None = None
        self._fitting: Sliced[None] | None = None
        self._until_fit, self._until_verdict, self._slices = FEWEST_SAMPLES, 0, 1 << 30
        self._time = self._span = self._level = self._std = 0.0
        self._innovation = self._watch_limit = 0.0
        self._judged_at: float | None = None
        self._admitted_at, self._until_renewal = 0.0, math.inf
        #: The longest recent gap: its slots, when it ended, and the innovation then.
        self._gap = 0, -math.inf, 0.0
        self._changed_at = self._suspected_at = self._crept_at = -math.inf
        #: A time, level and error of a short while ago.
        self._earlier = -math.inf, 0.0, math.inf
        self.level_std, self.doubt = None, TOO_FEW

    @property
    def _is_foreseen(self) -> bool:
        """With no noise there is nothing to learn until the watch sees a sample differ."""
        return self._tones.exact and self._tones.calm

    def tones(self) -> tuple[Tone, ...]:
        return self._tones.named

    @property
    def noise(self) -> float:
        """The deviation of a sample without its tones."""
        return self._review.scatter if self._review and not self._tones.unexplained else 0.0

    def suspect_change(self) -> None:
        if self._time - self._changed_at > self._span / REVIEWS:  # or it has seen that itself
            self._suspected_at, self._until_verdict = self._time, 0

    def update(self, time: float, value: float) -> None:
        if self._review and self._is_out_of_phase(self._review, time, value):
            self._start_afresh()
        self._time = time
        self._window.append(time, value)
        if self._review:
            self._admit(self._review, time, value)
        self._work()
        if self._review is None:
            self.level = value
        elif (self._until_verdict <= 0 and not self._gate.held) or self._judged_at is None:
            self._take_verdict(self._review)
        else:
            self.level = self._level + self.rate * (time - self._judged_at)
            if self._gate.held and self._motion and self.level_std:
                self.level_std = aged(self._std, time - self._judged_at, self.growth)

    def _is_out_of_phase(self, review: Review, time: float, value: float) -> bool:
        """After an outage, or a gap that was really a clock being set, the tones are lost."""
        if time - self._time < TAPS / 2 * review.step:
            return False
        miss = abs(value - self._tones.at(time) - self.level)
        is_lost = (
            self._tones.calm and bool(self._tones.steady) and miss > self._watch_limit * SIGMAS
        )
        return is_lost or time - self._time > self._span / 2

    def _admit(self, review: Review, time: float, value: float) -> None:
        held = len(self._gate.held)
        passed = self._gate.admit((time, value, value - self._tones.at(time)))
        self.outliers += held if len(passed) == 1 else 0
        for sample in passed:
            if not (slots := review.append(sample)):
                self._renew()
                return
            if slots - 1 > self._gap[0]:
                expected = self.level + self.rate * (slots - 1) * review.step
                self._gap = slots - 1, sample[0], abs(sample[2] - expected)
            self._until_verdict, self._admitted_at = self._until_verdict - slots, sample[0]
            # Verdicts are dear, so between them a running mean of the innovation keeps watch.
            self.residual = sample[2] - self.level
            self._innovation += (self.residual - self._innovation) / FEWEST_SAMPLES
            if abs(self._innovation) > self._watch_limit:
                self._until_verdict, self._watch_limit = 0, 1.2 * abs(self._innovation)
                if self._tones.calm:  # no longer: learn soon how it rings
                    self._until_renewal = min(self._until_renewal, REST * self._span / review.step)
                    self._until_fit = min(self._until_fit, len(review.toneless) // REVIEWS * 2)

    def _work(self) -> None:
        """A few slices of the fit with each sample. They are counted, so runs repeat exactly."""
        self._until_fit, self._until_renewal = self._until_fit - 1, self._until_renewal - 1
        if self._fitting is None:
            if self._until_renewal <= 0:
                self._tones, self._until_renewal = replace(self._tones, calm=False), math.inf
                self._renew()
            if self._until_fit > 0:
                return
            self._fitting = self._refit()
        for _ in range(self._slices):
            if next(self._fitting, True):
                self._fitting = None
                return

    def _refit(self) -> Sliced[None]:
        times, values = self._window.snapshot(len(self._gate.held))
        if len(times) < FEWEST_SAMPLES:
            return
        # Rows that started together must not all work in one tick, so the wait varies by a third.
        stagger = 0.85 + 0.3 * (zlib.crc32((values[-16:] > values[-1]).tobytes()) % 64) / 64
        wait = stagger * len(times) * max(2 / REVIEWS, 0.5 if self.doubt else 0)
        if self._review and self.doubt:
            wait = min(wait, FIRST_BAR * self._span / self._review.step - len(times))
        self._until_fit = max(round(wait), FEWEST_SAMPLES // 2, len(times) // (2 * REVIEWS))
        tones = yield from find_tones(times, values, self._max_tones, self._motion, self._tones)
        # After a drift, do not assume a constant level for two windows.
        if tones.degree and not len(tones.steps) and np.ptp(times) > (1 - REST) * self._span > 0:
            self._crept_at = -math.inf if tones.exact else self._time
        has_crept = self._time - self._crept_at < 2 * self._span
        self._tones = replace(tones, calm=tones.calm and not has_crept)
        yield
        self._renew()
        if self._is_foreseen and not self.doubt:
            self._until_fit = len(times)
        self._until_renewal = math.inf if self._tones.calm or self.doubt else self._until_fit // 2

    def _renew(self) -> None:
        """Backtest the candidates on the window as it is now."""
        times, values = self._window.snapshot(len(self._gate.held))
        if len(times) < FEWEST_SAMPLES:
            self._start_afresh()
            return
        self._span = self._window.seconds(usual_step(times))
        tones, vetted = self._tones, self._review is not None
        self._review = review = Review(times, values, tones, self._span, self._motion, vetted)
        self._gate.adjust(review.toneless, tones.rounding, float(review.outliers.mean()))
        self._judged_at, self._admitted_at = None, float(times[-1])
        self._watch_limit = 1.5 * review.scatter + SIGMAS * tones.rounding
        self._slices = math.ceil(2 * TAPS**2 / len(times))
        self._allow_for_a_short_past(max(0.0, tones.origin - times[0]) + review.step)

    def _allow_for_a_short_past(self, seen: float) -> None:
        """In part of a window, a tone's flank looks like a slope and its crest like a level."""
        tones, filled = self._tones, min(1.0, seen / self._span)
        self._widening, self._least_std = 1.0, 0.0
        if self._motion:
            ready = seen > 0.9 * min(math.tau / self._motion, self._span)
        else:
            ready = filled >= FIRST_BAR
            self._widening = 1.0 if tones.exact else max(1.0, 0.5 / filled) ** 2
            # A trend that ends near its start may be one cycle of a tone: allow for it for longer.
            extent, (first, last) = tones.unexplained, tones.drift or (0.0, math.inf)
            if filled < (1 - REST if abs(last - first) < extent / 2 else 1 - 2 / REVIEWS):
                # The largest tone, no slower than the window, that shows so little of itself.
                self._least_std = extent / (1 - math.cos(math.pi * filled) + 1e-12) / SIGMAS
            if filled < 0.5:
                self._least_std = max(self._least_std, tones.unsteady / SIGMAS)
        ready |= tones.exact and not tones.unexplained and not 0 < seen * self._motion < 1
        self.doubt = "" if ready else TOO_FEW

    def _take_verdict(self, review: Review) -> None:
        verdict, step = review.judge.verdict(), review.step
        self._level, self.rate, self._judged_at = (
            verdict.level,
            verdict.rate / step,
            self._admitted_at,
        )
        self.level = self._level + self.rate * (self._time - self._judged_at)
        self.span = verdict.length * step
        carried = (
            min(verdict.length, review.judge.usual_length, 2 * self._span / step / REVIEWS) / TAPS
        )
        carried *= TAPS if self._is_foreseen else 0.25 if self._motion else 1
        self._until_verdict = int(carried)
        if self._time - self._gap[1] > verdict.length * step:
            self._gap = 0, -math.inf, 0.0
        # A bridged gap has the error of its ends throughout.
        bridged = max(review.judge.noise, self._gap[2] / 2) * min(
            1.0, 2 * self._gap[0] / verdict.length
        )
        std = self._std = max(math.hypot(verdict.std * self._widening, bridged), self._least_std)
        if not (self._motion or self.doubt):
            self._look_for_change(std)
            if (since := 1 + (self._time - self._suspected_at) / step) < verdict.length:
                std *= math.sqrt(verdict.length / since)
        self.level_std = None if self.doubt else std
        bend = math.sqrt(abs(verdict.acceleration) / (2 * std))
        # Extrapolated by x times its length, a line fit's bias grows as 1 + 6 x + 6 x^2.
        self.growth = max(self._motion, min(max(5 / verdict.length, bend), 1e4) / step)

    def _look_for_change(self, std: float) -> None:
        then, level, its_std = self._earlier
        if changed := abs(self.level - level) > 2 * SIGMAS * math.hypot(std, its_std):
            self.changes, self._changed_at = self.changes + 1, self._time
        if changed or (self._time - then > self._span / REVIEWS * std / its_std):
            self._earlier = self._time, self.level, std
