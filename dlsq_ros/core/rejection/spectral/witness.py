"""Checks each new sample against a fitted model, to doubt it as soon as it stops fitting."""

import math

from .signal_model import Model

#: Running means over so many samples: the short sees large steps, the long small ones and ramps.
_MEMORIES = (8, 64, 512)
_SIGMAS = 5.5
#: One wild sample must not trip it, so a surprise counts for no more than this many bars.
_CLIP = 2.45
_ENERGY_MEMORY = 32


class Witness:
    def __init__(self, model: Model) -> None:
        self._predict = model.predict
        # A mean of slow noise falls off later than one of white noise.
        self._short_bar, self._middle_bar, self._long_bar = (
            _SIGMAS
            * math.hypot(min(model.noise, model.slow_noise / math.sqrt(2 * one)), model.forecast)
            + 1e-150
            for one in _MEMORIES
        )
        self._clip = _CLIP * self._short_bar
        self._energy_bar = model.noise**2 + 1.05 * self._short_bar**2
        self._short = self._middle = self._long = self._energy = 0.0

    def objects(self, time: float, value: float) -> bool:
        """Plain floats and no loop: this runs on every sample."""
        surprise = max(-self._clip, min(self._clip, value - self._predict(time)))
        self._short += (surprise - self._short) / _MEMORIES[0]
        self._middle += (surprise - self._middle) / _MEMORIES[1]
        self._long += (surprise - self._long) / _MEMORIES[2]
        self._energy += (surprise * surprise - self._energy) / _ENERGY_MEMORY  # a new, fast tone
        return (
            abs(self._short) > self._short_bar
            or abs(self._middle) > self._middle_bar
            or abs(self._long) > self._long_bar
            or self._energy > self._energy_bar
        )
