"""Inputs that are made up, and what a sensor with changing rows would read of the truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.inputs import rotations
from dlsq_ros.estimation.inputs.formula import Formula
from dlsq_ros.estimation.inputs.rows import ChangingRows

from .truth import Truth

TIME = "t"
POSE_KEYS = ("x", "y", "z", "roll", "pitch", "yaw")
#: Samples that are worked out at once.
_BLOCK = 250


@dataclass(frozen=True)
class EmulatedInput:
    #: Of the time: one for a number, or one for each of `POSE_KEYS`.
    formulas: tuple[Formula, ...]

    def over(self, times: Array) -> Array:
        """(n, 1), or (n, 7) for a pose."""
        with np.errstate(all="ignore"):
            values = [np.broadcast_to(one({TIME: times}), times.shape) for one in self.formulas]
            if len(values) == 1:
                return values[0][:, None]
            return np.column_stack([*values[:3], rotations.from_angles(*values[3:])])


class ChangingObserver:
    """For a sensor that is read `rate` times a second, from time 0."""

    def __init__(
        self, truth: Truth, rows: ChangingRows, inputs: Sequence[EmulatedInput], rate: float
    ) -> None:
        self._truth = truth
        self._rows = rows
        self._emulated = inputs
        self._rate = rate
        self._block = -1
        self._levels: list[list[float]] = []
        self._inputs: list[list[float]] = []

    def levels(self, time: float) -> list[float]:
        place = self._place_of(time)
        return self._levels[place]

    def inputs(self, time: float) -> list[float]:
        place = self._place_of(time)
        return self._inputs[place]

    def _place_of(self, time: float) -> int:
        """Within its block, which is worked out if need be."""
        block, place = divmod(round(time * self._rate), _BLOCK)
        if block != self._block:
            self._block = block
            times = (block * _BLOCK + np.arange(_BLOCK)) / self._rate
            inputs = np.hstack([one.over(times) for one in self._emulated])
            levels = np.einsum("nrm,nm->nr", self._rows.at(inputs), self._truth.over(times))
            self._levels = levels.tolist()
            self._inputs = inputs.tolist()
        return place
