"""Joins each sample to the inputs at its stamp, and hands out the equations z = H y in batches."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import LARGEST, Array
from ..core.samples import Sample
from ..sensing.calibration import Calibration
from ..timing.gate import StampGate, Timed
from .lookups import Lookup, TfLookup, TopicLookup
from .rows import ChangingRows, Input
from .timeline import KEPT, MISSED_VALUES
from .transforms import TransformBuffer

#: Seconds of samples that are gathered, as a large batch costs little more than a small one.
_GATHERED = 0.1


class Batch(NamedTuple):
    """n samples of r rows. `stamps` rise, on the sensor's clock. H and z are finite."""

    stamps: Array
    #: (n, r, m)
    H: Array
    #: (n, r), scaled and offset.
    z: Array
    #: (n, k), as `ChangingRows` takes them.
    inputs: Array
    #: Whether the sensor's clock was set since the batch before.
    restarted: bool

    def residuals(self, y: Array) -> Array:
        """(n, r)"""
        return self.z - self.H @ y


class RowStream:
    """A sample is dropped whole, and counted in `dropped`, if any reading or input is of no use.

    `calibrations` has one for each row, or none. `now` is always the agent's own clock.
    """

    def __init__(
        self,
        rows: ChangingRows,
        calibrations: Sequence[Calibration],
        timeout: float,
        dropped: Counter[str],
        transforms: TransformBuffer,
    ) -> None:
        self._rows = rows
        self._timeout = timeout
        self._dropped = dropped
        self._gate = StampGate(timeout, dropped)
        self._readings = rows.shape[0]
        calibrations = calibrations or [Calibration()] * self._readings
        self._scales = np.array([one.scale for one in calibrations])
        self._offsets = np.array([one.offset for one in calibrations])
        self._least, self._greatest = np.array([one.valid for one in calibrations]).T
        self._is_carried = np.repeat(
            [one.is_carried for one in rows.inputs], [one.size for one in rows.inputs]
        )
        self._sample_size = self._readings + int(self._is_carried.sum())
        self._topics = {one.name: TopicLookup(one) for one in rows.inputs if one.topic}
        from_tf = {one.name: TfLookup(one, transforms) for one in rows.inputs if one.tf}
        self._lookups: dict[str, Lookup] = {**self._topics, **from_tf}
        #: The samples that wait for their inputs, or for a batch to fill.
        self._waiting: list[Timed] = []
        self._next_batch_at = -math.inf
        self._restarted = False
        self._offered_at = self._used_at = -math.inf
        self._source_doubt = ""
        #: Why a sample was last dropped, and the inputs that it lacked.
        self._last_loss = ""
        self._lacking: list[Input] = []
        #: What `take` last returned.
        self.latest: Batch | None = None

    def sense(
        self,
        now: float,
        stamp: float,
        values: Sequence[float],
        causes: Sequence[str] = (),
        doubt: str = "",
    ) -> None:
        """`values` are a raw reading for each row, and then the inputs that a sample carries."""
        self._offered_at = now
        self._source_doubt = doubt
        if cause := self._objection(stamp, values, causes):
            self._drop(1, cause)
            return
        admitted = self._gate.admit(Timed(now, stamp, tuple(values)))
        if self._gate.was_set:
            self._restart(admitted[0].stamp)
        self._waiting += admitted

    def sense_input(self, now: float, name: str, sample: Sample) -> None:
        """Take a sample of an input that has a topic of its own."""
        self._topics[name].add(sample)

    def forget_input(self, name: str) -> None:
        """For a held input whose publisher has gone."""
        self._topics[name].clear()

    def keep_inputs_of(self, earlier: "RowStream") -> None:
        """For an agent that starts afresh. The publisher of a held input will not send it again."""
        held = {name: one for name, one in earlier._topics.items() if one.holds}
        self._topics |= held
        self._lookups |= held

    def take(self, now: float) -> Batch | None:
        """The samples that are ready, if any. Call it at every tick."""
        self.latest = None
        if self._waiting and (self._rows.is_prompt or now >= self._next_batch_at):
            self._next_batch_at = now + 0.999 * _GATHERED
            self.latest = self._batch(now)
        if self.latest:
            self._used_at = now
            self._restarted = False
            self._lacking = []
            self._last_loss = ""
        return self.latest

    def doubt(self, now: float) -> str:
        """Why no sample has been of use for a while; empty if one has."""
        if self._source_doubt:
            return self._source_doubt
        has_stopped = self.is_silent(now) and now - self._offered_at > self._timeout
        if self._last_loss and now - self._used_at > self._timeout and not has_stopped:
            return f"samples are dropped: {self._last_loss}"
        return ""

    def awaited(self, now: float) -> list[Input]:
        """The inputs for want of which samples are dropped."""
        return self._lacking if self.doubt(now) else []

    def is_silent(self, now: float) -> bool:
        """Of the sensor itself, whatever its inputs do."""
        return now > self._gate.silent_at

    @property
    def heard_at(self) -> float:
        return self._gate.heard_at

    @property
    def interval(self) -> float:
        """The usual seconds between arrivals; 0 until that is known."""
        return self._gate.interval

    @property
    def step(self) -> float:
        """The same between stamps."""
        return self._gate.step

    def _objection(self, stamp: float, values: Sequence[float], causes: Sequence[str]) -> str:
        if len(values) != self._sample_size:
            return "malformed"
        if not abs(stamp) < LARGEST:
            return "non-finite"
        return next(filter(None, causes), "") if causes else ""

    def _restart(self, stamp: float) -> None:
        """The sensor's clock was set to `stamp`."""
        self._drop(len(self._waiting), "the sensor's clock was set")
        self._waiting = []
        self._restarted = True
        for lookup in self._lookups.values():
            lookup.clock_was_set(stamp)

    def _batch(self, now: float) -> Batch | None:
        _, stamps, values = zip(*self._waiting, strict=True)
        times = np.array(stamps)
        looked_up = {name: lookup.at(times) for name, lookup in self._lookups.items()}
        if not (count := self._decided_count(now, looked_up)):
            return None
        del self._waiting[:count]
        samples = np.array(values[:count], dtype=float)
        inputs = np.empty((count, len(self._is_carried)))
        inputs[:, self._is_carried] = samples[:, self._readings :]
        for name, found in looked_up.items():
            inputs[:, self._rows.columns[name]] = found[:count]
        return self._equations(times[:count], samples[:, : self._readings], inputs)

    def _decided_count(self, now: float, looked_up: dict[str, Array]) -> int:
        """How many of the waiting samples have their inputs, or will never get them."""
        if not looked_up:
            return len(self._waiting)
        last_numbers = [found[:, -1] for found in looked_up.values()]
        complete = np.flatnonzero(np.isfinite(last_numbers).all(axis=0))
        count = int(complete[-1]) + 1 if len(complete) else 0
        if count == len(self._waiting) or now - self._waiting[count].arrival <= self._timeout:
            return count
        slowest = max(lookup.interval() for lookup in self._lookups.values())
        patience = max(self._timeout, min(MISSED_VALUES * slowest, KEPT))
        return max(count, bisect_left(self._waiting, now - patience, key=lambda one: one.arrival))

    def _equations(self, stamps: Array, raw: Array, inputs: Array) -> Batch | None:
        H = self._rows.at(inputs)
        with np.errstate(all="ignore"):
            z = self._scales * raw + self._offsets
        is_valid = ((raw >= self._least) & (raw <= self._greatest) & (abs(z) < LARGEST)).all(axis=1)
        has_inputs = np.isfinite(inputs[:, self._rows.needed]).all(axis=1)
        is_good = is_valid & has_inputs & (abs(H) < LARGEST).all(axis=(1, 2))
        if is_good.all():
            return Batch(stamps, H, z, inputs, self._restarted)
        self._drop_invalid(raw[~is_valid])
        lacking = is_valid & ~has_inputs
        self._drop_for_inputs(stamps[lacking], inputs[lacking])
        self._drop_for_formulas(H[is_valid & has_inputs & ~is_good])
        if not is_good.any():
            return None
        return Batch(stamps[is_good], H[is_good], z[is_good], inputs[is_good], self._restarted)

    def _drop_invalid(self, raw: Array) -> None:
        finite = int((abs(raw) < LARGEST).all(axis=1).sum())
        self._drop(finite, "outside `valid`")
        self._drop(len(raw) - finite, "non-finite")

    def _drop_for_inputs(self, stamps: Array, inputs: Array) -> None:
        """Each sample is counted for the first input that it lacks."""
        if not len(stamps):
            return
        is_missing = ~np.isfinite(inputs) & self._rows.needed
        is_uncounted = np.ones(len(stamps), dtype=bool)
        reasons = []
        self._lacking = []
        for one in self._rows.inputs:
            if (lacks := is_missing[:, self._rows.columns[one.name]].any(axis=1)).any():
                self._drop(int((lacks & is_uncounted).sum()), f"no input {one.name}")
                is_uncounted &= ~lacks
                lookup = self._lookups.get(one.name)
                why = lookup.why_unknown(stamps[lacks][-1]) if lookup else "it has no value"
                reasons.append(f"the input {one.name} is missing, as {why}")
                self._lacking.append(one)
        self._last_loss = "; ".join(reasons[:2])

    def _drop_for_formulas(self, H: Array) -> None:
        if len(H):
            row, unknown = np.argwhere(~(abs(H[-1]) < LARGEST))[0].tolist()
            self._drop(len(H), f"{self._rows.formulas[row, unknown].text} has no value")

    def _drop(self, count: int, cause: str) -> None:
        if count:
            self._dropped[cause] += count
            self._last_loss = cause
