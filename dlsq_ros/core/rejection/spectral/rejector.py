"""Streams samples into a window, and refits it a slice at a time."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...options import option
from ..interface import CHANGING, TOO_FEW, RejectionOptions, Rejector, Tone
from .anomalies import shortest_step
from .fitting import fit_model
from .moving import MovingRejector
from .pacing import Pacer, Sliced, at_once
from .search import Guess
from .signal_model import Model
from .window import DEFAULT_SAMPLES, DEFAULT_SECONDS, Window
from .witness import Witness

_REFITS_PER_WINDOW = 10
_REFITS_WHILE_FILLING = 4
#: Fits of fewer say little, and would come in every other tick while DDS is busy with discovery.
_FEW_SAMPLES = 24
_REFITS_PER_FULL_SEARCH = 8
#: In half windows from the oldest sample: a step this early will be gone by the next refit.
_LEAVING = 0.3
#: After a change, the newest parts of the window that take turns at being fitted alone.
_FRESH_SHARES = (0.5, 0.7)
#: In a short window the crest of a slow tone looks like a level. So there is no error bar before
#: the first share of the window is seen, and a widened one before the second.
_TRUSTED_SHARE, _SURE_SHARE = 0.25, 0.5
#: A fit can speak for a change once it has seen so many samples of it.
_SAMPLES_OF_A_CHANGE = 16
#: Tones that first appear after a change must predict this share of the window to be believed.
_PROBATION = 0.125


@dataclass(frozen=True)
class SpectralOptions(RejectionOptions):
    method = "spectral"
    follows_motion = True

    window: float | None = option(
        None,
        "positive",
        f"Seconds of signal to fit. Unset: {DEFAULT_SECONDS:g} s or {DEFAULT_SAMPLES} samples, "
        "whichever is longer.",
    )
    max_tones: int = option(8, "count", "The most tones to fit.")

    def build(self) -> Rejector:
        return SpectralRejector(self)

    def build_moving(self, motion: float) -> Rejector:
        return MovingRejector(motion, self.window, self.max_tones)

    def fit(self, times: Array, values: Array) -> Model:
        """What the rejector makes of one window, at once. Times (n,) rise; values are finite."""
        return at_once(fit_model(times, values, self.max_tones))


class SpectralRejector(Rejector):
    """Between refits the level holds, and a witness checks each sample against the model."""

    def __init__(self, options: SpectralOptions) -> None:
        self._max_tones = options.max_tones
        self._window = Window(options.window)
        self.model = Model(0.0)
        self._model_doubt = TOO_FEW
        self._pacer = Pacer(self._refit)
        self._time = math.nan
        self._samples = self._refits = 0
        #: None once it has objected to the present model.
        self._witness: Witness | None = None
        #: The number of the sample at which a change was seen that no fit has yet explained.
        self._change: int | None = None
        self._objected_at = self._probation_ends = -math.inf
        #: How many tones the last trusted model had.
        self._trusted_tones: int | None = None
        #: A change of the tones may lie between these two times.
        self._suspect_from = self._suspect_until = -math.inf
        self._fresh_shares = deque(_FRESH_SHARES)

    def update(self, time: float, value: float) -> None:
        self._window.append(time, value)
        elapsed, self._time = time - self._time, time
        self._samples += 1
        if len(self._window) == 1:  # the start, or the end of a long outage
            self._witness, self._model_doubt = None, TOO_FEW
            self._pacer.start_over()
        elif self._witness and self._witness.objects(time, value):
            self._note_change()
        self._pacer.work(elapsed)
        unexplained = self._change is not None or time < self._probation_ends
        self.doubt = self._model_doubt or (CHANGING if unexplained else "")
        if not self.doubt:
            self._trusted_tones = len(self.model.omegas)

    def tones(self) -> tuple[Tone, ...]:
        return self.model.tones

    def _note_change(self) -> None:
        self._witness, self._objected_at = None, self._time
        if self._change is None:
            self._change = self._samples
        if not self._model_doubt:
            self._pacer.hasten(shortest_step(self.model.count))
        if not self.model.trend and self._model_doubt != TOO_FEW:
            if self._suspect_until < self._time - self._window.span:
                self._suspect_from = self._time
            self._suspect_until = self._time

    def _refit(self) -> Sliced[None]:
        self._forget_old_levels()
        times, values = self._window.snapshot()
        seen, filled, held = self._samples, self._window.filled(), self.model
        self._pacer.plan_next(_samples_to_next_refit(len(times), filled), values[-1])
        model = yield from self._fit_since_change(times, values)
        if model is None:
            review = filled >= _TRUSTED_SHARE
            model = yield from fit_model(times, values, self._max_tones, self._guess(), review)
        if self._window.capacity and len(model.omegas) != len(held.omegas):
            self._suspect_until = self._time
        if model.changing:
            self._pacer.hasten(shortest_step(model.count) // 2)
        elif model.steps:  # the newest level rests on few samples, so it improves quickly
            since_step = int(np.count_nonzero(times > model.steps[-1][0]))
            self._pacer.hasten(since_step // 2)
        if self._change is not None and seen - self._change >= _SAMPLES_OF_A_CHANGE:
            self._change = None
        self._adopt(model, filled, float(times[-1]))

    def _forget_old_levels(self) -> None:
        """A step about to leave the window is hard to fit, and a small shift is not fitted."""
        model = self.model
        start = model.origin - model.half_span
        for time, _ in model.steps:
            if self._window.capacity and time < start + _LEAVING * model.half_span:
                self._window.forget_before(time)
        if model.shifted_at is not None and model.shifted_at < model.origin - model.half_span / 4:
            self._window.forget_before(model.shifted_at + model.half_span / 8)

    def _guess(self) -> Guess:
        model = self.model
        self._refits += 1
        steady = not (self.doubt or self._refits % _REFITS_PER_FULL_SEARCH == 0)
        coloured = steady and model.slow_noise > model.noise
        return Guess(model.omegas, tuple(time for time, _ in model.steps), coloured)

    def _adopt(self, model: Model, filled: float, fitted_until: float) -> None:
        self.model, self.level, self.level_std = model, model.level, model.level_std
        whole_cycles = all(omega * model.half_span > math.pi for omega in model.omegas)
        early = filled < _TRUSTED_SHARE and not (model.exact and whole_cycles)
        self._model_doubt = TOO_FEW if early else model.doubt
        if self.level_std is not None and not (early or model.exact):
            self.level_std *= max(1.0, _SURE_SHARE / filled) ** 2
        self._witness = witness = Witness(model)
        if any(witness.objects(*sample) for sample in self._window.since(fitted_until)):
            self._note_change()
        self._probation_ends = -math.inf
        if self._trusted_tones is not None and len(model.omegas) > self._trusted_tones:
            self._probation_ends = self._objected_at + _PROBATION * self._window.span

    def _fit_since_change(self, times: Array, values: Array) -> Sliced[Model | None]:
        """No set of tones fits both sides of a change: forget the older, if that clearly helps."""
        held, capacity = self.model, self._window.capacity
        if self._suspect_until < times[0] or held.changing or capacity < DEFAULT_SAMPLES:
            return None
        # A share of the full window, or short windows that fit anything would shrink for ever.
        first = len(times) - round(self._fresh_shares[0] * capacity)
        if first > 0 and times[first] < self._suspect_from:
            return None  # too early: that part holds the change as well
        self._fresh_shares.rotate(-1)
        if first <= 0:
            return None
        recent = yield from fit_model(
            times[first:], values[first:], self._max_tones, Guess(changed=True)
        )
        # One weak tone that only the whole window can see is no reason to drop half of it.
        simpler = len(recent.omegas) + 1 < len(held.omegas) and recent.noise < 1.05 * held.noise
        as_sure = not recent.doubt and (recent.level_std or 0.0) < 4 * (held.level_std or 0.0)
        if as_sure and (simpler or recent.noise < 0.7 * held.noise):
            self._window.forget_before(float(times[first]))
            return recent
        return None


def _samples_to_next_refit(count: int, filled: float) -> int:
    """Short windows are the hardest to fit, and those of a start are soon outgrown."""
    if filled > _SURE_SHARE:
        return count // _REFITS_PER_WINDOW
    if count < _FEW_SAMPLES and filled < _TRUSTED_SHARE / 3:
        return count
    return count // _REFITS_WHILE_FILLING
