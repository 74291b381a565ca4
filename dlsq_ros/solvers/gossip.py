"""Spreads alarms in messages whose size does not grow with the network.

An agent passes on the nearest alarm of each kind with one more hop on it. When the cause ends,
the echoes count up past the diameter and die. A path that is broken cannot hide an alarm, as
the break raises its own.
"""

from ..core import wire
from ..core.health import Alarm, Trouble
from .interface import MalformedShare

#: By kind: the hops from where it was raised, and whom it is about.
Rumours = dict[Trouble, tuple[int, str]]

_KINDS = frozenset(Trouble)


def nearest(own: list[Alarm], heard: list[Rumours], diameter: int) -> Rumours:
    merged = {trouble: (0, subject) for trouble, subject in own}
    for rumours in heard:
        for trouble, (hops, subject) in rumours.items():
            if hops < diameter and (trouble not in merged or hops + 1 < merged[trouble][0]):
                merged[trouble] = hops + 1, subject
    return merged


def pack(rumours: Rumours) -> list[float]:
    """For each: kind, hops, the length of the packed subject, the packed subject."""
    numbers: list[float] = []
    for trouble, (hops, subject) in rumours.items():
        text = wire.pack_text(subject)
        numbers += [trouble, hops, len(text), *text]
    return numbers


def unpack(numbers: list[float]) -> Rumours:
    rumours: Rumours = {}
    while numbers:
        if len(numbers) < 3 or not all(map(wire.is_count, numbers[:3])):
            raise MalformedShare
        kind, hops, length = map(int, numbers[:3])
        if kind not in _KINDS or len(numbers) < 3 + length:
            raise MalformedShare
        rumours[Trouble(kind)] = hops, wire.unpack_text(numbers[3 : 3 + length])
        numbers = numbers[3 + length :]
    return rumours
