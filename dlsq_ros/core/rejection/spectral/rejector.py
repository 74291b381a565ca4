"""Streams samples into a window, and refits it a slice at a time."""

import math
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
#: After a change, the share of the window that must be new before the old part may go.
_FRESH_SHARE = 0.5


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
        self._changed_at: float | None = None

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
            if self._changed_at is None:
                self._changed_at = time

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
        refits = _REFITS_PER_WINDOW if self._window.is_full else _REFITS_WHILE_FILLING
        self._samples_to_refit = max(1, len(times) // refits)
        model = yield from fit_model(times, values, self._max_tones, self._model.omegas)
        if self._changed_at is None and len(model.omegas) != len(self._model.omegas):
            self._changed_at = float(times[-1])
        model = yield from self._leave_old_tones_behind(times, values, model)
        if model.changing:
            self._samples_to_refit = min(self._samples_to_refit, shortest_step(model.count) // 2)
        elif model.steps:  # the newest level rests on few samples, so it improves quickly
            since_step = int(np.count_nonzero(times > model.steps[-1][0]))
            self._samples_to_refit = min(self._samples_to_refit, since_step // 2)
        self._model, self._surprises = model, 0
        self.level, self.level_std, self.doubt = model.level, model.level_std, model.doubt

    def _leave_old_tones_behind(self, times: Array, values: Array, model: Model) -> Sliced[Model]:
        """No set of tones fits both sides of a change, so try the newer side alone."""
        if self._changed_at is None:
            return model
        first = int(np.searchsorted(times, self._changed_at))
        if len(times) - first < _FRESH_SHARE * len(times):
            return model
        self._changed_at = None
        if first == 0 or len(times) < DEFAULT_SAMPLES:
            return model
        recent = yield from fit_model(times[first:], values[first:], self._max_tones)
        simpler = len(recent.omegas) < len(model.omegas) and recent.noise < 1.05 * model.noise
        as_sure = (recent.level_std or 0.0) < 2 * (model.level_std or 0.0)
        if as_sure and (simpler or recent.noise < 0.7 * model.noise):
            self._window.forget_before(float(times[first]))
            return recent
        return model
