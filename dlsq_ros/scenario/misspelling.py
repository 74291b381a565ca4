"""With no list of `unknowns`, a typo in one row would quietly add an unknown."""

from collections import Counter
from collections.abc import Iterator

from .entry import Entry
from .row_blocks import row_entries

#: Shorter names, such as x, xy and mx, differ by a letter on purpose.
_SHORTEST = 4


def misspelt_unknowns(root: Entry) -> Iterator[str]:
    """A warning for each name of one row alone that is nearly a name of several others."""
    if root["unknowns"]:
        return
    agents = root["agents"]
    entries = (row for name in agents.names() for row in row_entries(agents[name]["rows"]))
    rows = [row for row in entries if row.is_mapping()]
    counts = Counter(name for row in rows for name in row.names())
    usual = [name for name, count in counts.items() if count > 1 and len(name) >= _SHORTEST]
    meanings = {slip: name for name in usual for slip in _slips(name.lower())}
    for row in rows:
        for name in row.names():
            meant = meanings.get(name.lower())
            if counts[name] == 1 and meant and meant not in row.names():
                yield (
                    f"{row.place}: only this row has the unknown {name!r}; did you mean "
                    f"{meant!r}? If not, list all names under 'unknowns'"
                )


def _slips(name: str) -> Iterator[str]:
    """With a letter left out, doubled or swapped. `moment_y` is no slip of `moment_x`."""
    yield name
    for at, letter in enumerate(name):
        if letter.isalpha():
            before = name[:at]
            after = name[at + 1 :]
            yield before + after
            yield before + 2 * letter + after
            yield before + after[:1] + letter + after[1:]
