"""Words for messages."""

from collections.abc import Iterable

_NAMES_SHOWN = 4


def listed(names: Iterable[str]) -> str:
    """The first few names, and how many more."""
    every = list(names)
    more = len(every) - _NAMES_SHOWN
    return ", ".join(every[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
