"""Brings the samples of several rows to common times, whatever their rates and clocks."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from ...core.reading import Recent

#: Seconds. Stamps whose clocks seem nearer than this are taken to be of one clock.
SAME_CLOCK = 0.2
#: Up to this far apart they may still be, with one sensor that late.
_LONGEST_LATENCY = 2.0
#: The standard deviation of a delay that a sensor does not report, in seconds.
_UNREPORTED_DELAY = 0.008
#: Stamps this near are the same, in seconds. A double holds an epoch time to 2e-7.
_SAME_TIME = 1e-6
#: In steps: no value is interpolated across a longer gap, since nothing would cancel there.
_LONGEST_GAP = 2.5
#: Rates within this factor count as equal.
_SAME_RATE = 1.5
_MOST_KEPT = 1024


class Stream:
    """One row's samples, pieced together from messages that overlap."""

    def __init__(self) -> None:
        self.clock_offset = self.step = 0.0
        self.stamps: list[float] = []
        self.values: list[float] = []

    def extend(self, recent: Recent) -> None:
        stamps = self.stamps
        values = self.values
        if not recent.stamps:
            return
        has_jumped = abs(recent.clock_offset - self.clock_offset) > SAME_CLOCK
        if stamps and (has_jumped or recent.stamps[-1] < stamps[-1]):
            del stamps[:], values[:]
        self.clock_offset = recent.clock_offset
        self.step = recent.step
        first_new = bisect_right(recent.stamps, stamps[-1]) if stamps else 0
        stamps += recent.stamps[first_new:]
        values += recent.values[first_new:]
        if len(stamps) > 2 * _MOST_KEPT:
            del stamps[:_MOST_KEPT], values[:_MOST_KEPT]

    def at(self, stamp: float, half_width: float) -> float:
        """The mean within `half_width` of `stamp`, or if that is 0 the value there; else NaN."""
        stamps = self.stamps
        values = self.values
        if half_width:
            return self._mean(stamp, half_width)
        after = bisect_left(stamps, stamp - _SAME_TIME)
        if after == len(stamps):
            return math.nan
        if stamps[after] <= stamp + _SAME_TIME:
            return values[after]
        gap = stamps[after] - stamps[after - 1]
        if not 0 < gap <= _LONGEST_GAP * self.step:
            return math.nan
        slope = (values[after] - values[after - 1]) / gap
        return values[after] + slope * (stamp - stamps[after])

    def _mean(self, stamp: float, half_width: float) -> float:
        """Of evenly spaced values, so that it is centred on `stamp` wherever the samples fall."""
        count = min(1 + math.ceil(2 * half_width / self.step), 64)
        spacing = 2 * half_width / (count - 1)
        return sum(self.at(stamp - half_width + at * spacing, 0.0) for at in range(count)) / count


class Aligned(NamedTuple):
    """n new moments, at each of which all r rows have a value."""

    #: (n,), on the clock of the slowest row, which has this `clock_offset` and `step`.
    stamps: list[float]
    #: (n, r).
    values: list[list[float]]
    clock_offset: float
    step: float
    #: The standard deviation of each row's timing against the others, in seconds.
    skew: float


class Aligner:
    """The slowest row sets the times. Faster rows are averaged about them."""

    def __init__(self) -> None:
        self._lead: Stream | None = None
        self._clock_offset = 0.0
        self._last_stamp = -math.inf

    def align(self, streams: Sequence[Stream], is_one_sensor: bool) -> Aligned:
        """Each stream has samples. The rows of one sensor are known to be sampled together."""
        lead = self._follow_the_slowest(streams)
        #: For each stream: what to add to the lead's stamp, and how far around it to average.
        lookups = [(one, _shift(one, lead), _half_width(one, lead)) for one in streams]
        newest = min(one.stamps[-1] - shift - half for one, shift, half in lookups)
        first = bisect_right(lead.stamps, self._last_stamp + _SAME_TIME)
        last = bisect_right(lead.stamps, newest + _SAME_TIME)
        stamps = []
        values = []
        for stamp in lead.stamps[first:last]:
            self._last_stamp = stamp
            found = [one.at(stamp + shift, half) for one, shift, half in lookups]
            if not math.isnan(sum(found)):
                stamps.append(stamp)
                values.append(found)
        skew = 0.0 if is_one_sensor else _skew(streams, lead)
        return Aligned(stamps, values, lead.clock_offset, lead.step, skew)

    def _follow_the_slowest(self, streams: Sequence[Stream]) -> Stream:
        lead = self._lead
        slowest = max(streams, key=lambda one: one.step)
        if lead is None or lead not in streams or slowest.step > _SAME_RATE * lead.step:
            lead = self._lead = slowest
        jump = lead.clock_offset - self._clock_offset
        if abs(jump) > SAME_CLOCK:
            self._last_stamp -= jump
        self._clock_offset = lead.clock_offset
        return lead


def _shift(stream: Stream, lead: Stream) -> float:
    """Stamps of one clock give common times exactly. Otherwise times of arrival must serve."""
    apart = lead.clock_offset - stream.clock_offset
    return apart if abs(apart) > SAME_CLOCK else 0.0


def _half_width(stream: Stream, lead: Stream) -> float:
    is_faster = lead.step > _SAME_RATE * stream.step
    return (lead.step - stream.step) / 2 if is_faster else 0.0


def _skew(streams: Sequence[Stream], lead: Stream) -> float:
    """Where stamps and arrivals disagree a little, either may be right."""
    disagreements = (abs(one.clock_offset - lead.clock_offset) for one in streams)
    largest = max(one for one in disagreements if one < _LONGEST_LATENCY)
    return max(_UNREPORTED_DELAY, largest / 4)
