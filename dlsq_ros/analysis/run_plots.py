"""The report's plots over time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from . import drawing
from .recorded_run import RecordedRun
from .verdict import Verdict

MOST_PANELS = 15

_STATUS_COLOURS = {"ok": "#4daf7c", "warn": "#f0b429", "error": "#d64545", "stopped": "#9aa0a6"}
_MOST_LANES_NAMED = 64


def unknowns(run: RecordedRun, verdict: Verdict) -> Figure:
    names = run.unknowns()[:MOST_PANELS]
    figure, axes = drawing.panels(len(names), 2 if len(names) in (2, 4) else 3, 2.8)
    entries: dict[str, Any] = {}
    for at, (name, one) in enumerate(zip(names, axes, strict=True)):
        late = []
        for agent, (style, key) in _styles(run).items():
            if (series := run.traces[agent].estimates).width > at:
                times, values = series.points()
                entries[key] = one.plot(*_broken(times, values[:, at]), **style)[0]
                late.append(values[times >= 0.1 * times[-1], at])
        if verdict.reference is not None:
            entries["reference"] = one.plot(verdict.times, verdict.reference[:, at], "k--", lw=1)[0]
            late.append(verdict.reference[-1:, at])
        _frame(one, np.concatenate(late))
        one.set(xlabel=drawing.TIME_LABEL, ylabel="estimate (scenario's unit)")
        one.set_title(drawing.label(name), fontsize=10)
    drawing.legend_above(figure, entries)
    return figure


def errors(run: RecordedRun, verdict: Verdict) -> Figure:
    figure, (axes,) = drawing.panels(1, 1, 3.4)
    entries = {
        key: axes.semilogy(verdict.times, np.clip(verdict.errors[agent], 1e-16, 1e16), **style)[0]
        for agent, (style, key) in _styles(run).items()
        if agent in verdict.errors
    }
    what = "disagreement" if verdict.reference is None else "error"
    axes.set(xlabel=drawing.TIME_LABEL, ylabel=f"relative {what} (no unit)")
    drawing.legend_above(figure, entries)
    return figure


def measured_rows(run: RecordedRun) -> list[tuple[str, int]]:
    widths = {name: max(one.samples.width, one.levels.width) for name, one in run.traces.items()}
    return [(name, row) for name, width in widths.items() for row in range(width)]


def measurements(run: RecordedRun) -> Figure | None:
    if not (rows := measured_rows(run)[:MOST_PANELS]):
        return None
    figure, axes = drawing.panels(len(rows), 2 if len(rows) in (2, 4) else 3, 2.3)
    entries = {}
    for (name, row), one in zip(rows, axes, strict=True):
        trace = run.traces[name]
        for key, series, style in (
            ("raw", trace.samples, {"color": "0.7", "linewidth": 0.7}),
            ("cleaned", trace.levels, {"color": "C0", "linewidth": 1.5}),
        ):
            if series.width > row:
                times, values = series.points()
                entries[key] = one.plot(*_broken(times, values[:, row]), **style)[0]
        one.set(xlabel=drawing.TIME_LABEL, ylabel="sensor's unit")
        one.set_title(drawing.label(f"{name}: {trace.channel(row)}"), fontsize=10)
    drawing.legend_above(figure, entries)
    return figure


def frequencies(run: RecordedRun) -> Figure | None:
    figure, (axes,) = drawing.panels(1, 1, 3.2)
    entries, found = {}, []
    for agent, (style, key) in _styles(run).items():
        times, omegas = run.traces[agent].omegas.points()
        if (known := np.isfinite(omegas) & (omegas > 0)).any():
            when = np.broadcast_to(times[:, None], omegas.shape)[known]
            entries[key] = axes.plot(when, omegas[known], ".", markersize=4, **style)[0]
            found.append(omegas[known])
    if not found:
        return None
    every = np.concatenate(found)
    scale = "log" if every.max() > 30 * np.quantile(every, 0.05) else "linear"
    axes.set(xlabel=drawing.TIME_LABEL, ylabel="frequency (rad/s)", yscale=scale)
    drawing.legend_above(figure, entries)
    return figure


def timeline(run: RecordedRun) -> Figure | None:
    lanes = {name: trace.changes for name, trace in run.traces.items()}
    if not any(lanes.values()):
        return None
    figure, (axes,) = drawing.panels(1, 1, 1.2 + 0.17 * min(len(lanes), _MOST_LANES_NAMED))
    for lane, changes in enumerate(lanes.values()):
        ends = [*(change.time for change in changes[1:]), run.duration]
        spans = [
            (change.time, end - change.time) for change, end in zip(changes, ends, strict=False)
        ]
        colours = [_STATUS_COLOURS[change.status] for change in changes]
        axes.broken_barh(spans, (lane - 0.4, 0.8), facecolors=colours)
    if len(lanes) <= _MOST_LANES_NAMED:
        axes.set_yticks(range(len(lanes)), [drawing.label(name) for name in lanes], fontsize=8)
    axes.set(xlabel=drawing.TIME_LABEL, ylabel="agent", ylim=(len(lanes) - 0.5, -0.5))
    axes.grid(False)
    drawing.legend_above(figure, {key: Patch(color=one) for key, one in _STATUS_COLOURS.items()})
    return figure


def _styles(run: RecordedRun) -> dict[str, tuple[dict[str, Any], str]]:
    """For each agent, its line's style and its entry in the legend."""
    count = len(run.traces)
    return {
        name: (
            drawing.agent_style(at, count),
            # The space keeps matplotlib from hiding a name that begins with an underscore.
            f" {drawing.label(name)}"
            if count <= drawing.MOST_COLOURS
            else f"each of {count} agents",
        )
        for at, name in enumerate(run.traces)
    }


def _broken(times: Any, values: Any) -> tuple[Any, Any]:
    """With a gap in the line wherever nothing was recorded."""
    steps = np.diff(times)
    gaps = 1 + np.flatnonzero(steps > 0.5 + 5 * np.median(np.append(steps, 0)))
    drawable = np.where(np.abs(values) < 1e100, values, np.nan)
    return np.insert(times, gaps, np.nan), np.insert(drawable, gaps, np.nan)


def _frame(axes: Any, values: Any) -> None:
    """Scale to `values`, so that a wild start does not flatten the rest."""
    if len(values := values[np.abs(values) < 1e100]):
        low, high = float(values.min()), float(values.max())
        margin = max(0.5 * (high - low), 0.1 * max(abs(low), abs(high))) or 1.0
        axes.set_ylim(low - margin, high + margin)
