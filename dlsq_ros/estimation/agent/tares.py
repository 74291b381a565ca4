"""The tares of a whole network, as one record that all agents come to share.

A tare is all or nothing because it is one edit of this record, and agents use each other's messages
only while their records are equal. Whoever has missed an edit gets it from a neighbour.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core import wire
from ..core.arrays import LARGEST, Array
from .settings import AgentSettings

_HEADER = 4
#: The key of an entry that voids all older ones.
_CLEARED = 0.0


class Tare(NamedTuple):
    #: Milliseconds since the epoch, or more. Of an agent's two tares, the higher version wins.
    version: float
    #: Added to the agent's levels; empty if the tare was cleared.
    offsets: tuple[float, ...] = ()
    #: Of each unknown at the time: what the tare adds to later error bars. May be empty.
    std_error: tuple[float, ...] = ()


def key_of(settings: AgentSettings) -> float:
    """An agent's key. It changes with the calibration, so a new calibration voids the tare."""
    calibrations = [(one.scale, one.offset) for one in settings.calibrations]
    return 1 + wire.digest(settings.name, len(settings.rows), calibrations)


@dataclass(frozen=True)
class Tares:
    #: By `key_of`.
    entries: Mapping[float, Tare] = field(default_factory=dict)

    def merged(self, other: "Tares") -> "Tares":
        """The order of merging does not matter, so all agents end with the same record."""
        entries = dict(self.entries)
        for key, tare in other.entries.items():
            entries[key] = max(tare, entries.get(key, tare))
        oldest = entries[_CLEARED].version if _CLEARED in entries else 0.0
        return Tares({key: tare for key, tare in entries.items() if tare.version >= oldest})

    def with_offsets(
        self, offsets: Mapping[float, Iterable[float]], std_error: Sequence[float], epoch: float
    ) -> "Tares":
        """`offsets` are by key, and `epoch` is the time in seconds."""
        version = self._next_version(epoch)
        new = {key: Tare(version, tuple(own), tuple(std_error)) for key, own in offsets.items()}
        return self.merged(Tares(new))

    def cleared(self, epoch: float) -> "Tares":
        return self.merged(Tares({_CLEARED: Tare(self._next_version(epoch))}))

    def cleared_with(self, key: float, epoch: float) -> "Tares":
        """Without this agent's tare, and without those that were taken together with it."""
        if key not in self.entries:
            return self
        version = self.entries[key].version
        together = [other for other, tare in self.entries.items() if tare.version == version]
        return self.with_offsets(dict.fromkeys(together, ()), (), epoch)

    def offsets_of(self, key: float, rows: int) -> tuple[float, ...]:
        offsets = self.entries[key].offsets if key in self.entries else ()
        return offsets if len(offsets) == rows else (0.0,) * rows

    def variances(self, size: int) -> Array:
        """(m,): what the tares' own errors add to an answer's."""
        stds = [one.std_error for one in self.entries.values() if len(one.std_error) == size]
        return np.max([(0.0,) * size, *stds], axis=0) ** 2

    @cached_property
    def is_in_effect(self) -> bool:
        return any(tare.offsets for tare in self.entries.values())

    @property
    def newest_version(self) -> float:
        return max((tare.version for tare in self.entries.values()), default=0.0)

    @cached_property
    def digest(self) -> float:
        """0 for a network that was never tared."""
        return 1 + wire.digest(self.packed) if self.entries else 0.0

    @cached_property
    def packed(self) -> list[float]:
        """For each entry: key, version, the two lengths, the offsets, the standard errors."""
        numbers: list[float] = []
        for key, (version, offsets, stds) in sorted(self.entries.items()):
            numbers += [key, version, len(offsets), len(stds), *offsets, *stds]
        return [float(number) + 0.0 for number in numbers]

    @classmethod
    def unpacked(cls, numbers: Sequence[float]) -> "Tares":
        """Raises ValueError for any other layout."""
        if not all(abs(number) < LARGEST for number in numbers):
            raise ValueError("not a record of tares")
        entries = {}
        start = 0
        while start < len(numbers):
            key, version, offsets, stds = map(float, numbers[start : start + _HEADER])
            middle = start + _HEADER + int(offsets)
            end = middle + int(stds)
            if not (wire.is_count(offsets) and wire.is_count(stds) and end <= len(numbers)):
                raise ValueError("not a record of tares")
            parts = numbers[start + _HEADER : middle], numbers[middle:end]
            entries[key], start = Tare(version, tuple(parts[0]), tuple(parts[1])), end
        return cls(entries)

    def _next_version(self, epoch: float) -> float:
        return float(max(math.floor(1000 * epoch), self.newest_version + 1))
