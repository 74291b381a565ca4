"""`spectral` under `motion`: subtracts the fitted tones from each sample, and tracks the rest."""

import math

import numpy as np

from ...arrays import Array
from ..interface import CHANGING, TOO_FEW, Rejector, Tone
from .moving_tones import fit_tones
from .pacing import Pacer, Sliced
from .signal_model import Model
from .tracker import Tracker
from .window import DEFAULT_SECONDS, Window

_TOO_FAST = "the signal moves faster than `motion` allows"
#: The window's least and greatest length, in periods of `motion`.
_SHORTEST, _LONGEST = 1.5, 12.0
_REFITS_PER_WINDOW = 12
#: A filter whose surprises have grown by this factor, in variance, meets something new. That
#: widens the error bar to the size of the surprises, and past the second factor withdraws it.
_STRAINED, _GRAVE = 5.0, 40.0
#: Of the signal's swing. Without it, every turn of a noise-free signal would be something new.
_LEAST_NOISE = 1e-4
_HASTIEST = 1e6
_SAMPLES_COMPARED = 50


class MovingRejector(Rejector):
    """`motion` is in rad/s, and `window` in seconds or None."""

    def __init__(self, motion: float, window: float | None, max_tones: int) -> None:
        self._motion, self._max_tones = motion, max_tones
        period = math.tau / motion
        self._seconds = min(window or max(DEFAULT_SECONDS, _SHORTEST * period), _LONGEST * period)
        #: In less time than this, a tone cannot be told from the motion.
        self._warm_up = min(period, self._seconds)
        self._window = Window(self._seconds)
        self._model = Model(0.0)
        self._model_doubt = TOO_FEW
        self._tracker = Tracker(motion)
        self._pacer = Pacer(self._refit)
        self._time = math.nan
        #: When something new began, and whether other tones have been fitted since.
        self._changed_at: float | None = None
        self._retuned = self._is_grave = False
        #: The filter in use when all was last calm, and its usual strain.
        self._calm: tuple[int, float] | None = None

    def update(self, time: float, value: float) -> None:
        self._window.append(time, value)
        elapsed, self._time = time - self._time, time
        if len(self._window) == 1:  # the start, or the end of a long outage
            self._model_doubt = TOO_FEW
            self._pacer.start_over()
        self._pacer.work(elapsed)
        tracker = self._tracker
        tracker.update(time, value - self._model.predict(time))
        self.level, std, self.rate, rate_std, acceleration = tracker.estimate()
        self.level_std = math.hypot(std, self._model.level_std or 0.0)
        if tracker.is_warm:
            self._watch(time)
        if self._changed_at is not None and self._calm is not None:
            self.level_std = max(self.level_std, math.sqrt(tracker.strain(self._calm[0])[0]))
        # How soon a straight line drawn from here on would miss by as much again.
        bend = math.sqrt(abs(acceleration) / 2 / (self.level_std or math.inf))
        self.haste = min(max(rate_std / (self.level_std or math.inf), bend), _HASTIEST)
        settled = tracker.is_warm and not (self._changed_at is not None and self._is_grave)
        self.doubt = self._model_doubt or ("" if settled else CHANGING)

    def tones(self) -> tuple[Tone, ...]:
        return self._model.tones

    def _watch(self, time: float) -> None:
        """A quick filter would follow a new tone as if it were motion: judge by the earlier one."""
        tracker = self._tracker
        if self._calm is None:
            self._calm = tracker.chosen, tracker.strain(tracker.chosen)[1]
        which, usual = self._calm
        strain = tracker.strain(which)[0] / max(usual, tracker.floor**2, 1e-300)
        grave = strain > _GRAVE or tracker.restarted_lately
        if self._changed_at is not None:
            self._is_grave = grave or self._retuned
            if strain < _STRAINED / 2 and not (self._retuned or tracker.restarted_lately):
                self._changed_at = None  # it was a manoeuvre, and is over
        elif (strain > _STRAINED or tracker.restarted_lately) and not self._model_doubt:
            self._changed_at, self._retuned, self._is_grave = time, False, grave
        elif strain < 1.5 or self._model_doubt:
            self._calm = None

    def _refit(self) -> Sliced[None]:
        outlived = self._changed_at is not None and self._time > self._changed_at + self._warm_up
        if self._changed_at is not None and outlived:
            self._window.forget_before(self._changed_at)
        times, values = self._window.snapshot()
        span, held = float(times[-1] - times[0]), self._model
        refits = _REFITS_PER_WINDOW if span > self._seconds / 4 else 4
        self._pacer.plan_next(len(times) // refits, values[-1])
        model = yield from fit_tones(times, values, self._motion, self._max_tones, held.omegas)
        if self._has_other_tones(model, times[-_SAMPLES_COMPARED:]):
            self._tracker = Tracker(self._motion)  # what it has learnt was of another signal
            self._calm, self._retuned, self._is_grave = None, True, True
            if self._changed_at is None and not (self._model_doubt or outlived):
                self._changed_at = float(times[-1])  # the tones were not what they seemed
        if outlived:
            self._changed_at = self._calm = None
        self._tracker.floor = _LEAST_NOISE * model.swing
        self._model = model
        if span < 0.9 * self._warm_up and not (model.exact and span > self._warm_up / 4):
            self._model_doubt = TOO_FEW
        else:
            self._model_doubt = _TOO_FAST if model.blurred else ""

    def _has_other_tones(self, model: Model, times: Array) -> bool:
        held, noise = self._model, max(model.noise, _LEAST_NOISE * model.swing)
        apart = model.curve(times) - held.curve(times)
        # Rough tones spoil the filters' scores for several periods of `motion`. So be strict while
        # the tones are still being learnt: there is no error bar to lose by starting again.
        if self._model_doubt or (self._changed_at is not None and self._retuned):
            return bool(np.mean(apart**2) > noise**2)
        unsure = min(held.level_std or 0.0, model.level_std or 0.0)
        return bool(apart.std() > 3 * max(noise, unsure))
