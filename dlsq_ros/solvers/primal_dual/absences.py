"""Spreads word of the rows that are left out, which weaken the problem and so the bound.

Each agent that lacks rows tells what share of g they could carry at most, and not the rows.
"""

from collections.abc import Sequence

from .. import gossip
from ..interface import MalformedShare
from .tuning import Tuning

#: By a digest of the agent's name, plus DEAD if its neighbours tell of it: hops, and its share.
Absences = dict[float, tuple[float, float]]

DEAD = 0.5
_MOST = 32


def merge(own: Absences, heard: list[Absences], diameter: int) -> Absences:
    merged = gossip.spread(own, heard, diameter)
    if len(merged) > _MOST:
        return {agent: (hops, 1.0) for agent, (hops, _) in list(merged.items())[:1]}
    return merged


def share_left(absences: Absences, tuning: Tuning) -> float:
    """Of g. The design knows the network without any one agent, but not without two."""
    dead = [tag - DEAD for tag in absences if tag % 1]
    if len(dead) > 1 or (dead and (not tuning.detour or dead[0] in tuning.keystones)):
        return 0.0
    return 1 - sum(share for _, share in absences.values())


def pack(absences: Absences) -> list[float]:
    return [number for agent, pair in absences.items() for number in (agent, *pair)]


def unpack(numbers: Sequence[float]) -> Absences:
    if len(numbers) % 3 or min(numbers, default=0) < 0:
        raise MalformedShare
    return {numbers[at]: (numbers[at + 1], numbers[at + 2]) for at in range(0, len(numbers), 3)}
