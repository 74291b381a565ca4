"""Answers as text for people. Digits end where the standard error begins."""

import math
from collections.abc import Sequence

from dlsq_ros.estimation.items.item import Item

#: Of a value that has no standard error, and the most of one that has.
_PLAIN_DIGITS = 7
_MOST_DIGITS = 10
_MOST_NAMED = 4


def rounded(value: float, std_error: float | None) -> str:
    """`value`, to the second significant digit of its standard error."""
    if not (std_error and 0 < std_error < math.inf and math.isfinite(value)):
        return f"{value:.{_PLAIN_DIGITS}g}"
    last = _exponent(float(f"{std_error:.1e}")) - 1
    first = _exponent(max(abs(value), std_error))
    last = max(last, first - _MOST_DIGITS + 1)
    value = round(value, -last) + 0.0  # and never -0.0
    if not -6 < first < 9:
        return f"{value:.{first - last}e}"
    return f"{value:.{max(0, -last)}f}"


def with_error(value: float, std_error: float | None) -> str:
    """Like "0.50031 +- 0.00024"."""
    if std_error is None or not math.isfinite(std_error):
        return rounded(value, None)
    return f"{rounded(value, std_error)} +- {rounded(std_error, std_error)}"


def named_answer(
    unknowns: Sequence[str],
    estimate: Sequence[float],
    std_error: Sequence[float] | None,
    as_equations: bool = False,
) -> str:
    """Like "mass 0.50031 +- 0.00024, moment 0.012 +- 0.003", of the first few unknowns."""
    equals, between = (" = ", "; ") if as_equations else (" ", ", ")
    bars: Sequence[float | None] = [None] * len(estimate) if std_error is None else std_error
    triples = list(zip(unknowns, estimate, bars, strict=False))
    parts = [name + equals + with_error(value, bar) for name, value, bar in triples[:_MOST_NAMED]]
    more = len(triples) - _MOST_NAMED
    return between.join(parts) + (f" and {more} more" if more > 0 else "")


def item_line(item: Item, unknowns: Sequence[str], began: float = 0.0) -> str:
    """`began` is the run's start, on the item's clock."""
    result = f"not weighed: {item.reason}"
    if item.estimate is not None:
        result = named_answer(unknowns, item.estimate, item.std_error)
    return f"item {item.number} at {item.end - began:.2f} s: {result}"


def _exponent(size: float) -> int:
    return math.floor(math.log10(size))
