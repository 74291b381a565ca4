"""The tares of a whole network, as one record that all agents come to share.

A tare is all or nothing because it is one edit of this record, and agents use each other's messages
only while their records are equal. Whoever has missed an edit gets it from a neighbour.

A tare also names its owner: the rows and the source that it was taken with. An agent that is handed
another owner's suspends it for everyone, since half a tare is as wrong as a stranger's.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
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
    #: A digest of the agent's rows and source. 0 if unknown, as in a tare of version 0.4 or older.
    owner: float = 0.0
    #: Whether it was taken of all the network's agents at once.
    is_of_all: bool = False
    #: Whether it was found to be another rig's. No tare of its version is then applied.
    is_suspended: bool = False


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
        self,
        offsets: Mapping[float, Sequence[float]],
        std_error: Sequence[float],
        epoch: float,
        owners: Mapping[float, float] | None = None,
        is_of_all: bool = False,
    ) -> "Tares":
        """`offsets` and `owners` are by key, and `epoch` is the time in seconds."""
        version = self._next_version(epoch)
        owners = owners or {}
        new = {
            key: Tare(version, tuple(own), tuple(std_error), owners.get(key, 0.0), is_of_all)
            for key, own in offsets.items()
        }
        return self.merged(Tares(new))

    def claimed(self, key: float, owner: float) -> "Tares":
        """With `owner` on the agent's tare, if that has none yet."""
        own = self._applied.get(key)
        if own is None or own.owner:
            return self
        return Tares({**self.entries, key: own._replace(owner=owner)})

    def checked(self, key: float, owner: float) -> "Tares":
        """With those suspended that would apply to this agent, but were not taken with it."""
        own = self.entries.get(key, Tare(0.0))
        # A tare of all agents in which this one had no part is of a rig without it.
        foreign = {
            tare.version
            for tare in self._applied.values()
            if tare.is_of_all and tare.version > own.version
        }
        if key in self._applied and own.owner != owner:
            foreign.add(own.version)
        return self.suspending(foreign | self.suspended) if foreign else self

    def suspending(self, versions: Collection[float]) -> "Tares":
        """With these versions suspended, and no others."""
        return Tares(
            {
                key: tare._replace(is_suspended=bool(tare.offsets) and tare.version in versions)
                for key, tare in self.entries.items()
            }
        )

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
        offsets = self._applied[key].offsets if key in self._applied else ()
        return offsets if len(offsets) == rows else (0.0,) * rows

    def variances(self, size: int) -> Array:
        """(m,): what the tares' own errors add to an answer's."""
        stds = [one.std_error for one in self._applied.values() if len(one.std_error) == size]
        return np.max([(0.0,) * size, *stds], axis=0) ** 2

    @cached_property
    def suspended(self) -> set[float]:
        return {tare.version for tare in self.entries.values() if tare.is_suspended}

    @property
    def is_in_effect(self) -> bool:
        return bool(self._applied)

    @property
    def newest_version(self) -> float:
        return max((tare.version for tare in self.entries.values()), default=0.0)

    @cached_property
    def digest(self) -> float:
        """0 for a network that was never tared."""
        return 1 + wire.digest(self.packed) if self.entries else 0.0

    @cached_property
    def packed(self) -> list[float]:
        """For each entry: key, version, the two lengths, the offsets, the standard errors.

        Its label follows in the same layout, under the negative key: the owner, whether it is of
        all agents, and whether it is suspended.
        """
        numbers: list[float] = []
        for key, tare in sorted(self.entries.items()):
            numbers += [key, tare.version, len(tare.offsets), len(tare.std_error)]
            numbers += [*tare.offsets, *tare.std_error]
            label = tare.owner, tare.is_of_all, tare.is_suspended
            if key != _CLEARED and any(label):
                numbers += [-key, tare.version, len(label), 0, *label]
        return [float(number) + 0.0 for number in numbers]

    @classmethod
    def unpacked(cls, numbers: Sequence[float]) -> "Tares":
        """Raises ValueError for any other layout."""
        blocks = dict(_blocks(numbers))
        entries = {key: tare for key, tare in blocks.items() if key >= 0}
        for key in (key for key in entries if key != _CLEARED and -key in blocks):
            owner, is_of_all, is_suspended = blocks[-key].offsets
            entries[key] = entries[key]._replace(
                owner=owner, is_of_all=bool(is_of_all), is_suspended=bool(is_suspended)
            )
        return cls(entries)

    @cached_property
    def _applied(self) -> dict[float, Tare]:
        return {
            key: tare
            for key, tare in self.entries.items()
            if tare.offsets and tare.version not in self.suspended
        }

    def _next_version(self, epoch: float) -> float:
        return float(max(math.floor(1000 * epoch), self.newest_version + 1))


def _blocks(numbers: Sequence[float]) -> Iterator[tuple[float, Tare]]:
    if not all(abs(number) < LARGEST for number in numbers):
        raise ValueError("not a record of tares")
    start = 0
    while start < len(numbers):
        key, version, offsets, stds = map(float, numbers[start : start + _HEADER])
        middle = start + _HEADER + int(offsets)
        end = middle + int(stds)
        if not (wire.is_count(offsets) and wire.is_count(stds) and end <= len(numbers)):
            raise ValueError("not a record of tares")
        yield (
            key,
            Tare(version, tuple(numbers[start + _HEADER : middle]), tuple(numbers[middle:end])),
        )
        start = end
