"""The report's plots over time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dlsq_ros.estimation.core.least_squares import relative_error

from . import drawing
from .comparison import Comparison
from .episodes import events
from .recorded_run import RecordedRun

_STATUS_COLOURS = {"ok": "#4daf7c", "warn": "#f0b429", "error": "#d64545", "stopped": "#9aa0a6"}
_MOST_LANES_NAMED = 64
_MOST_EVENTS_MARKED = 6
_BAND = {"color": "C0", "alpha": 0.2, "linewidth": 0}


def unknowns(run: RecordedRun, compared: Comparison) -> Figure:
    names = run.unknowns()[: drawing.MOST_PANELS]
    times = compared.times
    figure, axes = drawing.grid(len(names), 2.6)
    entries: dict[str, Any] = {}
    for at, (name, one) in enumerate(zip(names, axes, strict=True)):
        middle = compared.middle[:, at]
        bar = compared.bar[:, at]
        curves = {key: own[:, at] for key, own in compared.estimates.items()}
        entries |= _agents(one, run, curves, times)
        band = one.fill_between(times, middle - 2 * bar, middle + 2 * bar, **_BAND)
        entries["2 standard errors"] = band
        if compared.reference is not None:
            key = "truth" if compared.is_truth else "central solution"
            entries[key] = one.plot(times, compared.reference[:, at], "k:", linewidth=1.3)[0]
        _frame(one, middle, bar)
        entries |= _mark_events(one, run)
        one.set(xlabel=drawing.TIME_LABEL, ylabel=drawing.label(name), xlim=(0, times[-1] or 1))
    drawing.legend_above(figure, entries)
    return figure


def standard_errors(run: RecordedRun, compared: Comparison) -> Figure | None:
    """With the actual error, where the truth is known."""
    bars = np.where(compared.bar > 0, drawing.drawable(compared.bar), np.nan)
    if not np.isfinite(bars).any():
        return None
    names = run.unknowns()[: drawing.MOST_PANELS]
    times = compared.times
    figure, axes = drawing.grid(len(names), 2.2)
    entries: dict[str, Any] = {}
    for at, (name, one) in enumerate(zip(names, axes, strict=True)):
        bar = bars[:, at]
        if compared.is_truth and compared.reference is not None:
            error = np.abs(compared.middle[:, at] - compared.reference[:, at]) + 0 * bar
            entries["actual error"] = one.plot(times, error, color="0.6", linewidth=0.7)[0]
        entries["standard error"] = one.plot(times, bar, color="C0", linewidth=1.5)[0]
        one.set(xlabel=drawing.TIME_LABEL, ylabel=drawing.label(name), xlim=(0, times[-1] or 1))
        if np.isfinite(bar).any():
            one.set_ylim(np.nanmin(bar) / 20, max(one.get_ylim()[1], 5 * np.nanmax(bar)))
            one.set_yscale("log")
    drawing.legend_above(figure, entries)
    return figure


def errors(run: RecordedRun, compared: Comparison) -> Figure | None:
    """Of each agent, relative to the whole answer. None where that would tell little."""
    is_shown_already = run.truth and np.isfinite(compared.bar).any()
    if is_shown_already or (compared.reference is None and run.scenario):
        return None
    figure, (axes,) = drawing.panels(1, 1, 3.4)
    target = compared.middle if compared.reference is None else compared.reference
    sizes = {
        name: np.clip(relative_error(drawing.drawable(own), target), 1e-16, 1e16)
        for name, own in compared.estimates.items()
    }
    entries = _agents(axes, run, sizes, compared.times) | _mark_events(axes, run)
    what = "error" if compared.is_truth else "difference"
    axes.set(xlabel=drawing.TIME_LABEL, ylabel=f"relative {what}", yscale="log")
    drawing.legend_above(figure, entries)
    return figure


def timeline(run: RecordedRun) -> Figure | None:
    lanes = {name: history.changes for name, history in run.histories.items()}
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


def _agents(axes: Any, run: RecordedRun, curves: dict[str, Any], times: Any) -> dict[str, Any]:
    return {
        key: axes.plot(times, drawing.drawable(curves[agent]), **style)[0]
        for agent, (style, key) in drawing.agent_styles(list(run.histories)).items()
        if agent in curves
    }


def _mark_events(axes: Any, run: RecordedRun) -> dict[str, Any]:
    return {
        drawing.label(event.what): axes.axvspan(
            event.start, min(event.end, run.duration), facecolor="0.92", edgecolor="0.5", zorder=0
        )
        for event in events(run)[:_MOST_EVENTS_MARKED]
    }


def _frame(axes: Any, values: Any, bars: Any) -> None:
    """Scale to what was vouched for and its band, so that a wild start does not flatten them."""
    shown = np.isfinite(bars)
    if not shown.any():
        shown = np.arange(len(values)) >= len(values) // 10
    if len(values := values[shown & (np.abs(values) < 1e100)]):
        band = 4 * float(np.median(bars[shown])) if np.isfinite(bars).any() else 0.0
        low = float(values.min())
        high = float(values.max())
        margin = max(0.15 * (high - low), band, 1e-5 * max(abs(low), abs(high))) or 1.0
        axes.set_ylim(low - margin, high + margin)
