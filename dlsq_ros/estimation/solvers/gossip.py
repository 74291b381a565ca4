"""Spreads alarms in messages whose size does not grow with the network.

An agent passes on the nearest alarm of each kind with one more hop on it. When the cause ends,
the echoes count up past the diameter and die. A path that is broken cannot hide an alarm, as
the break raises its own.
"""

from collections.abc import Sequence
from typing import Any

from ..core import wire
from ..core.health import Alarm, Trouble
from ..core.wire import MalformedPayload

#: By kind: the hops from where it was raised, and whom it is about.
Rumours = dict[Trouble, tuple[int, str]]

_KINDS = frozenset(Trouble)


def spread(own: dict[Any, Any], heard: list[dict[Any, Any]], diameter: int) -> dict[Any, Any]:
    """For each key, the pair of hops and value that has come the shortest way."""
    merged = dict(own)
    for rumours in heard:
        for key, (hops, news) in rumours.items():
            if hops < diameter and (key not in merged or hops + 1 < merged[key][0]):
                merged[key] = hops + 1, news
    return merged


def nearest(own: list[Alarm], heard: list[Rumours], diameter: int) -> Rumours:
    if not (own or any(heard)):
        return {}
    return spread({trouble: (0, subject) for trouble, subject in own}, heard, diameter)


def pack(rumours: Rumours) -> list[float]:
    """For each: kind, hops, the length of the packed subject, the packed subject."""
    numbers: list[float] = []
    for trouble, (hops, subject) in rumours.items():
        text = wire.pack_text(subject)
        numbers += [trouble, hops, len(text), *text]
    return numbers


def unpack(numbers: Sequence[float]) -> Rumours:
    rumours: Rumours = {}
    while numbers:
        if len(numbers) < 3 or not all(map(wire.is_count, numbers[:3])):
            raise MalformedPayload
        kind, hops, length = map(int, numbers[:3])
        if kind not in _KINDS or len(numbers) < 3 + length:
            raise MalformedPayload
        rumours[Trouble(kind)] = hops, wire.unpack_text(numbers[3 : 3 + length])
        numbers = numbers[3 + length :]
    return rumours
