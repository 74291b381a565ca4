"""Spreads word of the rows that are left out, which weaken the problem and so the bound.

Each agent that lacks rows tells what share of g they could carry at most, and not the rows.
"""

from ..interface import MalformedShare

#: By a digest of the agent's name, plus DEAD if its neighbours tell of it: hops, and its share.
Absences = dict[float, tuple[float, float]]

DEAD = 0.5
_MOST = 32


def merge(own: Absences, heard: list[Absences], diameter: int) -> Absences:
    """Echoes of an absence that has ended count up past the diameter, and die."""
    merged = dict(own)
    for absences in heard:
        for agent, (hops, share) in absences.items():
            if hops < diameter and (agent not in merged or hops + 1 < merged[agent][0]):
                merged[agent] = hops + 1, share
    if len(merged) > _MOST:
        return {agent: (hops, 1.0) for agent, (hops, _) in list(merged.items())[:1]}
    return merged


def share_left(absences: Absences) -> float:
    return 1 - sum(share for _, share in absences.values())


def pack(absences: Absences) -> list[float]:
    return [number for agent, pair in absences.items() for number in (agent, *pair)]


def unpack(numbers: list[float]) -> Absences:
    if len(numbers) % 3 or min(numbers, default=0) < 0:
        raise MalformedShare
    return {numbers[at]: (numbers[at + 1], numbers[at + 2]) for at in range(0, len(numbers), 3)}
