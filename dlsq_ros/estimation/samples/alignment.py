"""Brings the samples of several rows to common times, whatever their rates and clocks."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from .block import Block

#: Seconds. Stamps whose clocks seem nearer than this are taken to be of one clock.
SAME_CLOCK = 0.2
#: Up to this far apart they may still be, with one sensor that late.
_LONGEST_LATENCY = 2.0
#: Separate sensors are never taken to be better timed than this, in seconds.
_LEAST_SKEW = 0.002
#: Stamps this near are the same, in seconds. A double holds an epoch time to 2e-7.
_SAME_TIME = 1e-6
#: In steps: no value is interpolated across a longer gap, since nothing would cancel there.
_LONGEST_GAP = 2.5
#: Rates within this factor count as equal.
_SAME_RATE = 1.5
_MOST_KEPT = 1024


class Stream:
    """One block's samples, pieced together from messages that overlap."""

    def __init__(self) -> None:
        self.clock_offset = self.step = 0.0
        self.stamps: list[float] = []
        #: For each stamp, a value of each row.
        self.values: list[Sequence[float]] = []

    def extend(self, block: Block) -> None:
        stamps = self.stamps
        values = self.values
        if not block.stamps:
            return
        has_jumped = abs(block.clock_offset - self.clock_offset) > SAME_CLOCK
        if stamps and (has_jumped or block.stamps[-1] < stamps[-1]):
            del stamps[:], values[:]
        self.clock_offset = block.clock_offset
        self.step = block.step
        first_new = bisect_right(block.stamps, stamps[-1]) if stamps else 0
        stamps += block.stamps[first_new:]
        values += zip(*[row[first_new:] for row in block.values], strict=True)
        if len(stamps) > 2 * _MOST_KEPT:
            del stamps[:_MOST_KEPT], values[:_MOST_KEPT]

    def at(self, stamp: float, half_width: float) -> Sequence[float]:
        """The means within `half_width` of `stamp`, or if that is 0 the values there; or none."""
        stamps = self.stamps
        if half_width:
            return self._means(stamp, half_width)
        after = bisect_left(stamps, stamp - _SAME_TIME)
        if after == len(stamps):
            return ()
        if stamps[after] <= stamp + _SAME_TIME:
            return self.values[after]
        gap = stamps[after] - stamps[after - 1]
        if not 0 < gap <= _LONGEST_GAP * self.step:
            return ()
        back = (stamps[after] - stamp) / gap
        pairs = zip(self.values[after - 1], self.values[after], strict=True)
        return [later + back * (earlier - later) for earlier, later in pairs]

    def _means(self, stamp: float, half_width: float) -> Sequence[float]:
        """Of evenly spaced values, so that they are centred on `stamp` wherever samples fall."""
        count = min(1 + math.ceil(2 * half_width / self.step), 64)
        spacing = 2 * half_width / (count - 1)
        taken = [self.at(stamp - half_width + at * spacing, 0.0) for at in range(count)]
        return [sum(row) / count for row in zip(*taken, strict=True)] if all(taken) else ()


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
        newest = min([one.stamps[-1] - shift - half for one, shift, half in lookups])
        first = bisect_right(lead.stamps, self._last_stamp + _SAME_TIME)
        last = bisect_right(lead.stamps, newest + _SAME_TIME)
        stamps = []
        values = []
        for stamp in lead.stamps[first:last]:
            self._last_stamp = stamp
            found = [one.at(stamp + shift, half) for one, shift, half in lookups]
            if all(found):
                stamps.append(stamp)
                values.append([value for block in found for value in block])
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
        if self._last_stamp > lead.stamps[-1] + _LONGEST_LATENCY:  # a stray stamp must not block
            self._last_stamp = lead.stamps[-1]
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
    return max(_LEAST_SKEW, largest / 4)
