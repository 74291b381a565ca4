"""The look that every figure shares."""

import io
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from dlsq_ros.formats.output import FileKind, write_file
from dlsq_ros.ros.process import printable

TIME_LABEL = "time (s)"
WIDTH = 10.0
#: With more agents than this, colours could not be told apart and a legend would not fit.
MOST_TOLD_APART = 18
MOST_PANELS = 15

_SOFTWARE = "dlsq_ros"
PICTURE = FileKind("a picture", lambda start: f"tEXtSoftware\0{_SOFTWARE}".encode() in start[:200])


def label(text: str, longest: int = 32) -> str:
    """A user's text as matplotlib will draw it: short, on one line, and never as mathematics."""
    text = printable(text).replace("\n", " ")
    short = text if len(text) <= longest else text[: longest - 3] + "..."
    return short.replace("$", r"\$")


def panels(
    count: int, columns: int, height: float, width: float = WIDTH
) -> tuple[Figure, list[Any]]:
    """`height` is that of one row, in inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(width, height * rows + 0.4), constrained_layout=True)
    axes = [figure.add_subplot(rows, columns, at + 1) for at in range(count)]
    for one in axes:
        one.grid(alpha=0.25)
        one.ticklabel_format(axis="y", useOffset=False)
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def grid(count: int, height: float) -> tuple[Figure, list[Any]]:
    """Panels in as many columns as suit their number."""
    return panels(count, 2 if count in (2, 4) else 3, height)


def agent_style(index: int, count: int) -> dict[str, Any]:
    """The ten colours come again dashed."""
    if count > MOST_TOLD_APART:
        return {"color": colormaps["tab10"](0), "linewidth": 0.7, "alpha": 0.5}
    if index < 10:
        return {"color": colormaps["tab10"](index), "linewidth": 1.3}
    return {"color": colormaps["Dark2"](index % 8), "linewidth": 1.3, "linestyle": (0, (3, 1.5))}


def agent_styles(agents: list[str]) -> dict[str, tuple[dict[str, Any], str]]:
    """For each agent, its line's style and its entry in the legend."""
    count = len(agents)
    # The space keeps matplotlib from hiding a name that begins with an underscore.
    keys = [
        f" {label(name)}" if count <= MOST_TOLD_APART else f"each of {count} agents"
        for name in agents
    ]
    return {name: (agent_style(at, count), keys[at]) for at, name in enumerate(agents)}


def drawable(values: Any) -> Any:
    return np.where(np.abs(values) < 1e100, values, np.nan)


def legend_above(figure: Any, entries: dict[str, Any], columns: int = 6) -> None:
    """Outside the data, and without changing the size of any other panel."""
    rows = math.ceil(len(entries) / columns)
    room = (0.22 * rows + 0.15) / figure.get_figheight()
    figure.legend(entries.values(), entries, loc="upper center", ncol=columns, frameon=False)
    if hasattr(figure, "get_layout_engine"):  # matplotlib 3.6 and later
        figure.get_layout_engine().set(rect=(0, 0, 1, 1 - room))
    else:  # there the layout makes room for a title, but not for a legend
        figure.suptitle("\n" * (rows - 1) + " ", fontsize=18)


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(buffer, format="png", dpi=100, metadata={"Software": _SOFTWARE})
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    write_file(path, png(figure))
