"""Streams samples into a window, and refits it a slice at a time."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...options import option
from ..interface import RejectionOptions, Rejector, Tone
from .anomalies import PERSISTENT, shortest_step
from .model import CHANGING, Model
from .search import fit_model
from .sinusoids import Sliced
from .window import DEFAULT_SAMPLES, DEFAULT_SECONDS, Window

#: Nominal seconds of fitting per second of signal. Counted, not timed, so runs repeat exactly.
_DUTY = 0.2
_REFITS_PER_WINDOW = 10
_REFITS_WHILE_FILLING = 4
_SURPRISE_SIGMAS = 6.0
#: After a change, the newest parts of the window that take turns at being fitted alone.
_FRESH_SHARES = (0.5, 0.7)


@dataclass(frozen=True)
class SpectralOptions(RejectionOptions):
    method = "spectral"

    window: float | None = option(
        None,
        "positive",
        f"Seconds of signal to fit. Unset: {DEFAULT_SECONDS:g} s or {DEFAULT_SAMPLES} samples, "
        "whichever is longer.",
    )
    max_tones: int = option(8, "count", "The most tones to fit.")

    def build(self) -> Rejector:
        return SpectralRejector(self)

    def fit(self, times: Array, values: Array) -> Model:
        """What the rejector makes of one window, at once. Times (n,) rise; values are finite."""
        job = fit_model(times, values, self.max_tones)
        while True:
            try:
                next(job)
            except StopIteration as finished:
                return finished.value


class SpectralRejector(Rejector):
    """Between refits the level holds, and each sample is checked against the fitted tones."""

    def __init__(self, options: SpectralOptions) -> None:
        self._max_tones = options.max_tones
        self._window = Window(options.window)
        self._model = Model(0.0)
        self._time = math.nan
        self._job: Sliced[None] | None = None
        self._credit = 0.0
        self._samples_to_refit = 1
        self._surprises = 0
        #: For how many more refits a change may still be inside the window.
        self._wary_refits = 0
        self._fresh_shares = deque(_FRESH_SHARES)

    def update(self, time: float, value: float) -> None:
        self._window.append(time, value)
        elapsed, self._time = time - self._time, time
        self._watch(time, value)
        self._samples_to_refit -= 1
        if self._job is None and self._samples_to_refit <= 0:
            self._job, self._credit = self._refit(), min(self._credit, 0.0)
        if self._job is not None:
            self._work(self._job, _DUTY * elapsed if elapsed > 0 else 1e-9)

    def tones(self) -> tuple[Tone, ...]:
        return self._model.tones()

    def _watch(self, time: float, value: float) -> None:
        model = self._model
        if abs(value - model.predict(time)) <= _SURPRISE_SIGMAS * model.noise:
            self._surprises = 0
            return
        self._surprises += 1
        if self._surprises == PERSISTENT and not model.doubt:
            self.doubt = CHANGING
            self._samples_to_refit = min(self._samples_to_refit, shortest_step(model.count))
            self._wary_refits = _REFITS_PER_WINDOW

    def _work(self, job: Sliced[None], earned: float) -> None:
        self._credit += earned
        while self._credit > 0:
            spent = next(job, None)
            if spent is None:
                self._job = None
                return
            self._credit -= spent

    def _refit(self) -> Sliced[None]:
        times, values = self._window.snapshot()
        # Short windows are the hardest to fit, and those of a start are soon outgrown.
        refits = _REFITS_PER_WINDOW if self._window.capacity else _REFITS_WHILE_FILLING
        self._samples_to_refit = max(1, len(times) // refits)
        model = yield from self._fit_since_change(times, values)
        if model is None:
            model = yield from fit_model(times, values, self._max_tones, self._model.omegas)
        if self._window.capacity and len(model.omegas) != len(self._model.omegas):
            self._wary_refits = _REFITS_PER_WINDOW
        if model.changing:
            self._samples_to_refit = min(self._samples_to_refit, shortest_step(model.count) // 2)
        elif model.steps:  # the newest level rests on few samples, so it improves quickly
            since_step = int(np.count_nonzero(times > model.steps[-1][0]))
            self._samples_to_refit = min(self._samples_to_refit, since_step // 2)
        self._model, self._surprises = model, 0
        self.level, self.level_std, self.doubt = model.level, model.level_std, model.doubt

    def _fit_since_change(self, times: Array, values: Array) -> Sliced[Model | None]:
        """No set of tones fits both sides of a change: forget the older, if that clearly helps."""
        held, capacity = self._model, self._window.capacity
        if not self._wary_refits or held.changing or capacity < DEFAULT_SAMPLES:
            return None
        self._wary_refits -= 1
        self._fresh_shares.rotate()
        # A share of the full window, or short windows that fit anything would shrink for ever.
        if (first := len(times) - round(self._fresh_shares[0] * capacity)) <= 0:
            return None
        recent = yield from fit_model(times[first:], values[first:], self._max_tones)
        # One weak tone that only the whole window can see is no reason to drop half of it.
        simpler = len(recent.omegas) + 1 < len(held.omegas) and recent.noise < 1.05 * held.noise
        as_sure = not recent.doubt and (recent.level_std or 0.0) < 4 * (held.level_std or 0.0)
        if as_sure and (simpler or recent.noise < 0.7 * held.noise):
            self._window.forget_before(float(times[first]))
            return recent
        return None
