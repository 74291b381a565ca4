"""Each item's value, with its error bar."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from . import drawing
from .item_summary import ItemSummary

#: Beyond so many items, the marks are drawn small.
_CROWD = 150


def draw_items(summary: ItemSummary) -> Figure:
    """The bars stand apart too, as they vanish where the items differ much."""
    figure, (axes, below) = drawing.panels(2, 1, 2.2)
    entries: dict[str, Any] = {}
    if len(summary.values):
        size = 4 if len(summary.values) < _CROWD else 1.5
        entries["item, with 2 standard errors"] = axes.errorbar(
            summary.numbers, summary.values, 2 * summary.bars, fmt="o", ms=size, elinewidth=size / 3
        )
        below.plot(summary.numbers, summary.bars, "o", markersize=size)
        entries["mean"] = axes.axhline(summary.values.mean(), color="0.3", ls="--", lw=1)
    if failed := [item.number for item in summary.failed]:
        at_the_foot = {"transform": axes.get_xaxis_transform(), "color": "C3"}
        entries["not weighed"] = axes.plot(failed, [0.03] * len(failed), "x", **at_the_foot)[0]
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="item", ylabel=drawing.label(summary.unknown))
    below.xaxis.set_major_locator(MaxNLocator(integer=True))
    top = 1.2 * summary.bars.max(initial=0.0) or 1.0
    below.set(xlabel="item", ylabel="standard error", xlim=axes.get_xlim(), ylim=(0, top))
    drawing.legend_above(figure, entries)
    return figure
