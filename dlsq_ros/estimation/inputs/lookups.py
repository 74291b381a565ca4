"""An input that comes apart from the sensor's samples, and its value at their stamps."""

import math
from typing import Protocol

import numpy as np

from ..core.arrays import LARGEST, Array
from ..core.samples import Sample
from .rows import Input
from .timeline import Timeline
from .transforms import TransformBuffer, how_stale

#: Seconds. Once the sensor's clock is set back, values this far ahead of it are from before.
_AHEAD = 0.25


class Lookup(Protocol):
    def at(self, stamps: Array) -> Array:
        """(n, size) for rising `stamps`. NaN where it is not known, or not yet."""

    def interval(self) -> float:
        """The usual seconds between its values; 0 if that is not known."""

    def why_unknown(self, stamp: float) -> str:
        """A clause."""

    def clock_was_set(self, stamp: float) -> None:
        """Forget what would mix with the values of the new time."""


class TopicLookup:
    def __init__(self, described: Input) -> None:
        self._input = described
        self._timeline = Timeline(described.size, described.hold)
        self.holds = described.hold
        self._frame = ""
        #: Why the newest message was of no use.
        self._fault = ""

    def add(self, sample: Sample) -> None:
        values = list(sample.values)
        self._fault = sample.doubt or next(filter(None, sample.causes), "")
        if self._input.is_pose:
            if self._timeline.stamps and sample.frame != self._frame:
                self._fault = f"it changes from the frame {self._frame!r} to {sample.frame!r}"
            self._frame = sample.frame
            norm = math.hypot(*values[3:]) or math.nan
            values[3:] = [one / norm for one in values[3:]]
        if not abs(values[-1]) < LARGEST:
            self._fault = self._fault or "it holds no number"
        # The NaN keeps the values on either side from being joined.
        self._timeline.add(sample.stamp, [math.nan] * len(values) if self._fault else values)

    def clear(self) -> None:
        self._timeline.clear()

    def at(self, stamps: Array) -> Array:
        return self._timeline.at(stamps)

    def interval(self) -> float:
        return 0.0 if self.holds else self._timeline.interval()

    def why_unknown(self, stamp: float) -> str:
        topic = self._input.topic
        if not self._timeline.stamps:
            return f"nothing has come on {topic}"
        if self._fault:
            return f"{topic} is of no use: {self._fault}"
        if math.isfinite(self.at(np.array([stamp]))[0, -1]):
            return f"{topic} has an orientation, but no position"
        advice = "" if self.holds else ". If it sends only changes, give it `hold: true`"
        return f"{topic} {how_stale(self._timeline.stamps[-1], stamp)}{advice}"

    def clock_was_set(self, stamp: float) -> None:
        stamps = self._timeline.stamps
        if not stamps or stamps[-1] <= stamp + _AHEAD:
            return
        newest = self.at(np.array(stamps[-1:]))[0].tolist()
        self.clear()
        if self.holds:
            self._timeline.add(stamp, newest)


class TfLookup:
    def __init__(self, described: Input, transforms: TransformBuffer) -> None:
        self._parent, self._child = described.tf
        self._transforms = transforms

    def at(self, stamps: Array) -> Array:
        return self._transforms.lookup(self._parent, self._child, stamps)

    def interval(self) -> float:
        return max((one.interval() for one in self._timelines()), default=0.0)

    def why_unknown(self, stamp: float) -> str:
        return self._transforms.why_unknown(self._parent, self._child, stamp)

    def clock_was_set(self, stamp: float) -> None:
        if any(one.stamps[-1] > stamp + _AHEAD for one in self._timelines()):
            self._transforms.clear()

    def _timelines(self) -> list[Timeline]:
        return self._transforms.timelines(self._parent, self._child) or []
