"""Spreads word of the rows that are left out, which weaken the problem and so the bound.

Each agent that lacks rows tells what share of g they could carry at most, and not the rows. For a
dead agent its neighbours tell the largest share that any agent has.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ...core.wire import MalformedPayload
from ...solvers import gossip
from .tuning import Tuning

#: Beyond this many absences, one entry says that everything is missing.
_MOST = 32
_NUMBERS_EACH = 4


class Absentee(NamedTuple):
    #: A digest of its name.
    agent: float
    #: Whether it is reported by its neighbours, and not by itself.
    is_dead: bool


#: For each: the hops that the report has travelled, and the share of g that is missing.
Absences = dict[Absentee, tuple[float, float]]


def merge(own: Absences, heard: list[Absences], diameter: int) -> Absences:
    merged: Absences = gossip.spread(own, heard, diameter)
    if len(merged) <= _MOST:
        return merged
    first, (hops, _) = next(iter(merged.items()))
    return {first: (hops, 1.0)}


def share_left(absences: Absences, tuning: Tuning) -> float:
    """The share of the curvature g that remains. The design covers one dead agent, not two."""
    dead = [one.agent for one in absences if one.is_dead]
    is_foreseen = len(dead) == 1 and tuning.detour and dead[0] not in tuning.keystones
    if dead and not is_foreseen:
        return 0.0
    return 1 - sum(share for _, share in absences.values())


def pack(absences: Absences) -> list[float]:
    return [number for absentee, word in absences.items() for number in (*absentee, *word)]


def unpack(numbers: Sequence[float]) -> Absences:
    if len(numbers) % _NUMBERS_EACH or min(numbers, default=0) < 0:
        raise MalformedPayload
    absences = {}
    for start in range(0, len(numbers), _NUMBERS_EACH):
        agent, is_dead, hops, share = numbers[start : start + _NUMBERS_EACH]
        absences[Absentee(agent, bool(is_dead))] = hops, share
    return absences
