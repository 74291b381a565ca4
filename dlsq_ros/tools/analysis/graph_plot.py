"""Draws who listens to whom."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import drawing

#: Agents: the most in a small figure, the most in full-size type, and the most that are named.
_FEW = 8
_SEVERAL = 16
_MOST_NAMED = 64

_Place = tuple[float, float]


def draw_graph(listens_to: dict[str, list[str]]) -> Figure:
    """The agents stand on a circle, where no two names can overlap."""
    count = len(listens_to)
    figure, (axes,) = drawing.panels(1, 1, 3.2 if count <= _FEW else 7.0)
    angles = {name: math.pi / 2 - math.tau * at / count for at, name in enumerate(listens_to)}
    places = {name: (math.cos(angle), math.sin(angle)) for name, angle in angles.items()}
    links = [
        (places[sender], places[receiver])
        for receiver, senders in listens_to.items()
        for sender in senders
        if sender in places
    ]
    _draw_links(axes, links, count)
    is_named = count <= _MOST_NAMED
    for at, (name, place) in enumerate(places.items()):
        axes.plot(*place, "o", markersize=9 if is_named else 2, **drawing.agent_style(at, count))
        if is_named:
            _draw_name(axes, name, angles[name], count)
    axes.set(aspect="equal", xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
    axes.set_axis_off()
    return figure


def _draw_links(axes: Axes, links: list[tuple[_Place, _Place]], count: int) -> None:
    if count > _MOST_NAMED:  # as one line with breaks, since so many arrows would be slow
        ends = [(start, end, (np.nan, np.nan)) for start, end in links]
        axes.plot(*np.reshape(ends, (-1, 2)).T, color="0.45", linewidth=0.2)
        return
    arrow = {"arrowstyle": "-|>", "color": "0.45", "shrinkA": 7, "shrinkB": 7}
    arrow |= {"connectionstyle": "arc3,rad=0.1", "linewidth": 1.0 if count <= _SEVERAL else 0.4}
    for start, end in links:
        axes.annotate("", end, start, arrowprops=arrow)


def _draw_name(axes: Axes, name: str, angle: float, count: int) -> None:
    """Upright if there are few, and otherwise along the radius."""
    x, y = math.cos(angle), math.sin(angle)
    is_left = x < -1e-9
    if count <= _FEW:
        place = (1.1 * x, 1.14 * y)
        rotation = 0.0
    else:
        place = (1.05 * x, 1.05 * y)
        rotation = math.degrees(angle) + (180 if is_left else 0)
    axes.annotate(
        drawing.label(name),
        place,
        ha="right" if is_left else "left",
        va="center",
        rotation=rotation,
        rotation_mode="anchor",
        fontsize=10 if count <= _SEVERAL else 8,
    )
