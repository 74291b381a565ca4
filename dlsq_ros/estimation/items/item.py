"""What the user asks for with `items`, and the result that each item gets."""

from dataclasses import dataclass

from ..core.options import option


@dataclass(frozen=True)
class ItemOptions:
    above: float = option(
        1.0,
        "positive",
        "Each load that stays above this is an item. Half of the lightest item is a good choice.",
        required=True,
    )
    unknown: str = option("", "text", "The unknown that `above` applies to. Unset: the first.")


@dataclass(frozen=True)
class Item:
    """One stay of a load on the scale: its value, or the reason why it has none."""

    #: Counted from 1, and the same at every agent.
    number: int
    #: When it came on and when it left, in seconds on the agent's clock.
    start: float
    end: float
    #: Of each unknown. Both are None if the item could not be weighed.
    estimate: tuple[float, ...] | None = None
    std_error: tuple[float, ...] | None = None
    #: Why it could not be weighed; empty if it was.
    reason: str = ""
