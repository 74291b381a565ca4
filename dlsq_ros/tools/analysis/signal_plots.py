"""Plots of what the sensors read."""

import math

import numpy as np
from matplotlib.figure import Figure

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.rejection.interface import Tone
from dlsq_ros.estimation.timing.recorded import between_ticks

from . import drawing
from .recorded_run import RecordedRun

_PERIODS = 3
_FEWEST_SHOWN = 100
_MOST_SHOWN = 600


def close_up(times: Array, tones: tuple[Tone, ...]) -> slice:
    """The last few periods of the slowest tone, but few enough samples to tell them apart."""
    seconds = _PERIODS * math.tau / min((tone.omega for tone in tones), default=math.inf)
    count = int(np.sum(times >= times[-1] - seconds))
    quickest = max((tone.omega for tone in tones), default=0.0)
    # Many samples still plot clearly if they follow a slow curve.
    few_cycles = quickest * seconds / math.tau < 40
    return slice(-max(_FEWEST_SHOWN, count if few_cycles else min(count, _MOST_SHOWN)), None)


def measured_rows(run: RecordedRun) -> list[tuple[str, int]]:
    return [
        (name, row)
        for name, history in run.histories.items()
        for row in range(len(history.last_samples[-1]) - 1 if history.last_samples else 0)
    ]


def measurements(run: RecordedRun) -> Figure | None:
    if not (rows := measured_rows(run)[: drawing.MOST_PANELS]):
        return None
    figure, axes = drawing.grid(len(rows), 2.2)
    entries = {}
    for (name, row), one in zip(rows, axes, strict=True):
        history = run.histories[name]
        samples = np.array(history.last_samples)
        samples[:, 0] = between_ticks(samples[:, 0])  # a simulation records them once a tick
        channels = history.report.channels if history.report else ()
        shown = samples[close_up(samples[:, 0], channels[row].tones if row < len(channels) else ())]
        times = shown[:, 0]
        values = drawing.drawable(shown[:, 1 + row])
        entries["samples"] = one.plot(times, values, color="0.6", linewidth=0.8)[0]
        if history.levels.width > row and not _has_changing_rows(run, name):
            levels = history.levels.at(times, np.inf)[:, row]
            entries["level"] = one.plot(times, levels, color="C0", linewidth=1.8)[0]
        one.set(xlabel=drawing.TIME_LABEL, ylabel=drawing.label(history.label(row), 20))
        one.set_title(drawing.label(name), fontsize=10)
    drawing.legend_above(figure, entries)
    return figure


def _has_changing_rows(run: RecordedRun, agent: str) -> bool:
    """Such a sensor has no steady value."""
    member = run.scenario.members.get(agent) if run.scenario else None
    return bool(member and member.settings.changing)


def frequencies(run: RecordedRun) -> Figure | None:
    figure, (axes,) = drawing.panels(1, 1, 3.2)
    entries = {}
    found = []
    for agent, (style, key) in drawing.agent_styles(list(run.histories)).items():
        times, omegas = run.histories[agent].omegas.points()
        if (known := np.isfinite(omegas) & (omegas > 0)).any():
            when = np.broadcast_to(times[:, None], omegas.shape)[known]
            found.append(omegas[known] / math.tau)
            dots = {**style, "linestyle": "", "marker": ".", "markersize": 4}
            entries[key] = axes.plot(when, found[-1], **dots)[0]
    if not found:
        return None
    every = np.concatenate(found)
    scale = "log" if every.max() > 30 * np.quantile(every, 0.05) else "linear"
    axes.set(xlabel=drawing.TIME_LABEL, ylabel="frequency (Hz)", yscale=scale)
    drawing.legend_above(figure, entries)
    return figure
