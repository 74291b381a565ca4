"""Measures how each candidate has been doing on this signal, and blends the best."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from . import candidates
from .candidates import ACCELERATION, FLAT, HANN, LEVEL, LINE, MISFITS, PARABOLA, RATE, TAPERED
from .constants import (
    BACKTESTS,
    CONTRAST,
    FEWEST_SAMPLES,
    MISFIT_TERMS,
    REST,
    SHARPNESS,
    SIGMAS,
    TOLERANCE,
)
from .outliers import MAD_TO_STD
from .sinusoids import EPSILON
from .tones import Tones
from .window import median

RAW, TONELESS = 0, 1
#: How far back each backtest lies, from 0 to 1. Half of them are in the newest quarter.
_MOMENTS = np.linspace(0, 1, BACKTESTS) ** 2
_SPACINGS = np.gradient(_MOMENTS)
#: Places among a candidate's sorted backtests.
_QUIET, _USUAL, _LOUD = BACKTESTS // 5, BACKTESTS // 2, -BACKTESTS // 10


class Verdict(NamedTuple):
    level: float
    std: float
    #: Per sample.
    rate: float
    acceleration: float
    #: The samples that the winner reaches back over.
    length: int


class Judge:
    """`signals` (2, n) lie on an even grid: as they came, and without the `tones`.

    `step` is in seconds. In samples: `window` is n once it is full, `period` is that of `motion`
    or 0, and `room` is how many more may be appended.
    """

    def __init__(
        self, signals: Array, tones: Tones, step: float, window: float, period: float, room: int
    ) -> None:
        count = signals.shape[1]
        self._offset = float(signals[TONELESS, -1])
        once = np.cumsum(signals - self._offset, axis=1)
        self._sums = np.zeros((2, 2 + count + room))
        np.cumsum(once, axis=1, out=self._sums[:, 2 : 2 + count])
        self._flat, self._now = self._sums.ravel(), count + 1
        self._raw_sums, self._toneless_sums = self._sums
        self._running: list[float] = [*once[:, -1].tolist(), *self._sums[:, self._now].tolist()]

        fits = _polynomials(count, window, period)
        parts = [fits]
        if not (tones.calm or period):  # or nothing rings
            parts += candidates.settlers(self._sums[RAW, : count + 2])
        elif tones.steady:  # only to see whether the tones are a level that rests and moves
            parts = [candidates.Candidates(*(one[fits.kinds[:, 1] == HANN[1]] for one in fits))]
        raws = sum(len(part.lengths) for part in parts)
        parts += [fits] if tones.steady else []
        every = candidates.joined(parts)
        order = np.argsort(every.lengths, kind="stable")
        self._all = candidates.Candidates(*(one[order] for one in every))
        if period:  # a mean lags a moving level by several times its misfit
            self._all.weights[self._all.kinds[:, 0] < 1, MISFITS] *= SIGMAS
        self._sources = np.where(order < raws, RAW, TONELESS)
        self._places = (self._sources[:, None] * self._sums.shape[1] - self._all.ages)[:, :, None]
        # A crest looks flat to a short candidate, so that must be far off to overrule a long one.
        self._brevity = np.maximum(1, REST * window / self._all.rests) ** 2
        self._reach = 2 * SIGMAS * self._brevity
        self._is_brief = self._all.rests < 2 * REST * window
        hiss = MAD_TO_STD * median(np.abs(np.diff(signals[TONELESS]))) / math.sqrt(2)
        self._backtest(count, hiss, tones, period, step)
        # In a calm signal the errors are well known, and so are chance differences.
        self._sharpening = 4 if tones.calm else 2
        self._chance = self._usual * (TOLERANCE if tones.calm else 0.0)

    def append(self, raw: float, toneless: float) -> None:
        once, toneless_once, twice, toneless_twice = self._running
        once, toneless_once = once + (raw - self._offset), toneless_once + (toneless - self._offset)
        self._running = [once, toneless_once, twice + once, toneless_twice + toneless_once]
        self._now = now = self._now + 1
        self._raw_sums[now], self._toneless_sums[now] = twice + once, toneless_twice + toneless_once

    def verdict(self) -> Verdict:
        outputs = (self._all.weights @ self._flat.take(self._places + self._now))[:, :, 0]
        levels, terms = outputs[:, LEVEL], outputs[:, MISFITS]
        misfits = np.sqrt(np.einsum("ij,ij->i", terms, terms) / MISFIT_TERMS)
        stds = np.maximum(self._usual, misfits)
        errors = np.where(misfits > self._tolerated, stds, self._usual)

        # Intersection of confidence intervals: one that lies outside a shorter one's is lagging.
        reach = self._reach * stds + self._leaks
        lags = np.maximum(
            np.maximum.accumulate(levels - reach) - levels,
            levels - np.minimum.accumulate(levels + reach),
        )
        errors = np.maximum(errors, lags / SIGMAS)
        best = int(errors.argmin())
        nearness = (errors[best] / errors) ** (SHARPNESS // 2)
        shares = nearness**self._sharpening
        shares /= shares.sum()
        blend = shares.dot(outputs).tolist()
        apart = np.abs(levels - blend[LEVEL])
        excess = np.maximum(apart - self._chance, 0.0)
        disagreement = math.sqrt(nearness.dot(excess * excess) / nearness.sum())
        std = math.hypot(shares.dot(np.maximum(errors, stds)), disagreement)
        # A step or a knock? Until the samples tell, the error bar reaches to the short candidates.
        ordinary = self._ordinary + abs(blend[RATE]) * self._all.lengths
        surprises = misfits * (misfits > self._surprising)
        news = float(np.maximum(apart - ordinary, surprises)[: best + 1].max())
        unproven = self._is_brief[best] or misfits[best] > TOLERANCE**2 * self._usual[best]
        if unproven and best < self._favourite:
            news = max(news, apart[self._favourite] / SIGMAS)  # it may be on the crest of a swing
        length = int(self._all.lengths[best])
        return Verdict(
            blend[LEVEL] + self._offset, max(std, news), blend[RATE], blend[ACCELERATION], length
        )

    def _backtest(self, count: int, hiss: float, tones: Tones, period: float, step: float) -> None:
        """Sets each candidate's usual error: its median misfit, and no less than noise gives."""
        lengths, _, kinds, _, weights, gains = self._all
        moments = self._now - (_MOMENTS * (count - lengths)[:, None]).astype(int)
        outputs = weights[:, :RATE] @ self._flat.take(self._places + moments[:, None, :])
        levels, misfits = outputs[:, LEVEL], np.sqrt(np.mean(outputs[:, MISFITS] ** 2, axis=1))
        ranked = np.sort(misfits)
        # Long candidates have too short a past to measure their own noise, so all share the least.
        measured = lengths <= max(count / FEWEST_SAMPLES, lengths[0])
        least = 2.5 * float(np.min(ranked[measured, _QUIET] / gains[measured]))
        # Under `motion` the minimum is over many short filters, so it underestimates the noise.
        self.noise = min(hiss, least * CONTRAST if period else least)
        rounding = np.abs(weights[:, LEVEL]).sum(axis=1) * np.abs(self._sums).max() + abs(
            self._offset
        )
        floor = np.hypot(self.noise * gains, self._sources * tones.error(lengths / count))
        floor += 4 * EPSILON * rounding + tones.rounding + 1e-140

        usual = np.maximum(floor, ranked[:, _USUAL] / (TOLERANCE if tones.calm else 1))
        swings, self._surprising = _swings(levels), 2 * SIGMAS * usual
        if period:  # lines and parabolas are too long to follow a tone, and swing with the motion
            swings[kinds[:, 0] > 0] = 0.0
        resting = None if period or tones.exact else self._resting(levels, misfits, floor, tones)
        # A candidate passes each tone whose period is longer than itself, unless it is subtracted.
        self._leaks = np.zeros(len(lengths))
        for tone in tones.lasting if resting is None else ():
            is_in_it = (self._sources == RAW) | (tone not in tones.steady)
            self._leaks += abs(tone[1]) * is_in_it * (tone[0] * step * lengths < math.tau)
        if resting is None:
            usual = np.maximum(usual, swings * (kinds[:, 0] > 0))
        if resting is None and len(tones.lasting) <= 3:
            usual = np.maximum(usual, self._leaks * (kinds[:, 0] >= 0))
        favourite = int(np.argmin(usual * self._brevity))
        if resting is not None:
            favourite = min(favourite, resting[0])
            usual = np.maximum(floor, np.minimum(usual, 2 * ranked[:, _QUIET]))
            if resting[1]:
                usual[self._sources == TONELESS] += np.ptp(levels)
        # What the favourite averages away is disturbance, however well a short one follows it.
        self._usual = np.maximum(usual, swings * (2 * lengths < lengths[favourite]))
        self.usual_length = int(lengths[favourite])
        self._favourite, self._tolerated = favourite, TOLERANCE ** (1 + tones.calm) * floor
        self._ordinary = (SIGMAS - 1) * self._usual + self._leaks
        if tones.steady and resting is None:  # detect changes only with the tones subtracted
            self._ordinary[self._sources == RAW] = self._surprising[self._sources == RAW] = math.inf

    def _resting(
        self, levels: Array, misfits: Array, floor: Array, tones: Tones
    ) -> tuple[int, bool] | None:
        """The Hann mean that best sees the signal rest at one level after another, if any does.

        Also whether those moves have been fitted as tones, as they are if they come in a rhythm.
        """
        order = np.argsort(misfits)
        ranked = np.take_along_axis(misfits, order, axis=1)
        # The 20th percentile of the misfit, by count or weighted by time, whichever is lower.
        fifths = np.minimum(_QUIET, np.sum(np.cumsum(_SPACINGS[order], axis=1) < 0.2, axis=1))
        quiet = ranked[np.arange(len(ranked)), fifths] + 1e-140
        lengths, loud = self._all.lengths, ranked[:, _LOUD]
        means = (self._all.kinds[:, 1] == HANN[1]) & (self._brevity <= 4)
        is_rhythm = tones.harmonics() > 2
        rests = (loud > CONTRAST / (1 + is_rhythm) * quiet) & (quiet < SIGMAS * floor)
        found = np.flatnonzero(means & (self._sources == RAW) & rests)
        for at in found[np.argsort(quiet[found])].tolist():
            moments = order[at, : fifths[at] + 1]
            spread = np.ptp(np.sort(levels[at, moments])[1:-1])
            # The crests of a sinusoid are quiet too, but bend by more than loud ** 2 / spread.
            if spread > 2 * loud[at] and (is_rhythm or spread < loud[at] ** 2 / quiet[at]):
                twins = means & (lengths == lengths[at])
                if np.ptp(levels[twins], axis=0).mean() < spread / CONTRAST:
                    return at, False
                if is_rhythm or misfits[twins][:, moments].mean() > TOLERANCE * quiet[at]:
                    return at, True  # or subtracting the tones leaves it as flat, and they are real
        return None


def _polynomials(count: int, window: float, period: float) -> candidates.Candidates:
    """Lengths rise by the square root of 2 up to all the samples that there are."""
    steps = range(4, math.floor(2 * math.log2(count) - 0.5) + 1)
    # Under `motion`, a sixth of its period is short enough for it and too long for a tone.
    shortest_curve = max(period / 6 or REST * window, FEWEST_SAMPLES - 2)
    found = []
    for length in (*(round(2 ** (step / 2)) for step in steps), count):
        kinds = [FLAT, HANN, TAPERED] if length > window / 4 else [FLAT, HANN]
        if length >= shortest_curve:
            kinds += [LINE, PARABOLA] if period else [LINE]
        found += [(length, kind) for kind in kinds]
    return candidates.polynomials(tuple(found))


def _swings(levels: Array) -> Array:
    """How far each row goes out and back, at any pace. A step or a ramp counts for nothing."""
    swings = np.zeros(len(levels))
    for lag in (1, 2, 4, 8):
        rise, fall = (
            levels[:, lag:-lag] - one for one in (levels[:, : -2 * lag], levels[:, 2 * lag :])
        )
        peaks = np.maximum(np.minimum(rise, fall), -np.maximum(rise, fall))
        swings = np.maximum(swings, np.sort(peaks)[:, -peaks.shape[1] // 10] / 2)
    return swings
