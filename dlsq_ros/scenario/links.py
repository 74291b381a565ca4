"""The links of a scenario that names none."""

from collections.abc import Sequence

#: Up to so many agents, everyone listens to everyone.
_MOST_FULLY_LINKED = 5


def chosen_links(names: Sequence[str]) -> dict[str, dict[str, float]]:
    """Each agent's `listens_to`. All links are two-way, and no agent has more than six.

    They form a ring, which stays connected without any one agent. A chord from place i to place
    3 i + 1 makes the diameter grow as the logarithm of the number of agents.
    """
    count = len(names)
    if count <= _MOST_FULLY_LINKED:
        pairs = [(one, other) for one in range(count) for other in range(one)]
    else:
        ring = [(at, (at + 1) % count) for at in range(count)]
        chords = [(at, (3 * at + 1) % count) for at in range(count)]
        pairs = ring + chords
    links: dict[str, dict[str, float]] = {name: {} for name in names}
    for one, other in pairs:
        if one != other:
            links[names[one]][names[other]] = 1.0
            links[names[other]][names[one]] = 1.0
    return links
