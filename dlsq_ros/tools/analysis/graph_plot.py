"""Draws who listens to whom."""

import math

import numpy as np
from matplotlib.figure import Figure

from . import drawing

_MOST_NAMED = 64


def draw_graph(listens_to: dict[str, list[str]]) -> Figure:
    """The agents stand on a circle, where no two names can overlap."""
    count = len(listens_to)
    figure, (axes,) = drawing.panels(1, 1, 3.2 if count <= 8 else 7.0)
    angles = {name: math.pi / 2 - math.tau * at / count for at, name in enumerate(listens_to)}
    places = {name: (math.cos(angle), math.sin(angle)) for name, angle in angles.items()}
    links = [(one, name) for name, heard in listens_to.items() for one in heard if one in places]
    if count <= _MOST_NAMED:
        arrow = {"arrowstyle": "-|>", "color": "0.45", "shrinkA": 7, "shrinkB": 7}
        arrow |= {"connectionstyle": "arc3,rad=0.1", "linewidth": 1.0 if count <= 16 else 0.4}
        for sender, receiver in links:
            axes.annotate("", places[receiver], places[sender], arrowprops=arrow)
    else:
        ends = [(places[sender], places[receiver], (np.nan,) * 2) for sender, receiver in links]
        axes.plot(*np.reshape(ends, (-1, 2)).T, color="0.45", linewidth=0.2)
    for at, (name, (x, y)) in enumerate(places.items()):
        axes.plot(
            x, y, "o", markersize=9 if count <= _MOST_NAMED else 2, **drawing.agent_style(at, count)
        )
        if count <= _MOST_NAMED:
            left = x < -1e-9
            turn = math.degrees(angles[name]) + 180 * left if count > 8 else 0
            axes.annotate(
                drawing.label(name),
                (1.1 * x, 1.14 * y) if count <= 8 else (1.05 * x, 1.05 * y),
                ha="right" if left else "left",
                va="center",
                rotation=turn,
                rotation_mode="anchor",
                fontsize=10 if count <= 16 else 8,
            )
    axes.set(aspect="equal", xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
    axes.set_axis_off()
    return figure
