"""Each item's value, with its error bar."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from . import drawing
from .item_summary import ItemSummary

#: Beyond so many items, the marks are drawn small.
_CROWD = 150


def draw_items(summary: ItemSummary) -> Figure:
    figure, (axes,) = drawing.panels(1, 1, 3.4)
    entries: dict[str, Any] = {}
    if len(summary.values):
        size = 4 if len(summary.values) < _CROWD else 1.5
        entries["item, with 2 standard errors"] = axes.errorbar(
            summary.numbers, summary.values, 2 * summary.bars, fmt="o", ms=size, elinewidth=size / 3
        )
        entries["mean"] = axes.axhline(summary.values.mean(), color="0.3", ls="--", lw=1)
    if failed := [item.number for item in summary.failed]:
        at_the_foot = {"transform": axes.get_xaxis_transform(), "color": "C3"}
        entries["not weighed"] = axes.plot(failed, [0.03] * len(failed), "x", **at_the_foot)[0]
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="item", ylabel=drawing.label(summary.unknown))
    drawing.legend_above(figure, entries)
    return figure
