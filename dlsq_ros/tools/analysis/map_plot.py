"""A position's track, seen from above."""

import numpy as np
from matplotlib.figure import Figure

from . import drawing
from .comparison import Comparison
from .recorded_run import RecordedRun


def is_a_position(run: RecordedRun) -> bool:
    return run.unknowns()[:2] == ("x", "y") or bool(run.scenario and not run.scenario.is_linear)


def draw_map(run: RecordedRun, compared: Comparison) -> Figure:
    figure, (axes,) = drawing.panels(1, 1, 5.0)
    entries = {}
    if compared.is_truth and compared.reference is not None:
        entries["truth"] = axes.plot(*compared.reference[:, :2].T, color="0.75", linewidth=5)[0]
    vouched = np.where(np.isfinite(compared.bar), compared.middle, np.nan)[:, :2]
    entries["estimate, where vouched for"] = axes.plot(*vouched.T, color="C0", linewidth=1.3)[0]
    entries["at the end"] = axes.plot(*compared.middle[-1, :2], "o", color="C0")[0]
    for role in run.scenario.roles() if run.scenario else ():
        fixed = (one for one in role.measures if not one.topic)
        anchors = (at for one in fixed for at in one.model.anchors(one.pose[:3], one.constants))
        for place in {(at[0], at[1]) for at in anchors}:
            entries["anchor"] = axes.plot(*place, "^", color="C3", markersize=9)[0]
            axes.annotate(drawing.label(role.name), place, (7, 5), textcoords="offset points")
    for poses in run.poses.values():
        entries["robot"] = axes.plot(*poses.points()[1][:, :2].T, color="C3", linewidth=1)[0]
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set(xlabel=drawing.label(run.unknowns()[0]), ylabel=drawing.label(run.unknowns()[1]))
    drawing.legend_above(figure, entries)
    return figure
