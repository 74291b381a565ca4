"""The plot of `dlsq identify`: signal and fit, and the spectrum."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from dlsq_ros.estimation.rejection.spectral.sinusoids import amplitude_spectrum
from dlsq_ros.estimation.rejection.spectral.window import usual_step

from . import drawing
from .identify import FittedChannel
from .signal_plots import close_up

_MOST_CHANNELS = 12


def draw_fits(fits: list[FittedChannel], path: Path) -> None:
    fits = fits[:_MOST_CHANNELS]
    figure, axes = drawing.panels(2 * len(fits), 2, 3.0, width=12)
    entries: dict[str, Any] = {}
    for fit, left, right in zip(fits, axes[::2], axes[1::2], strict=True):
        entries |= _signal(left, fit) | _spectrum(right, fit)
    drawing.legend_above(figure, entries)
    drawing.save(figure, path)


def _signal(axes: Any, fit: FittedChannel) -> dict[str, Any]:
    shown = close_up(fit.times, fit.report.tones)
    times = fit.times[shown]
    values = fit.values[shown]
    axes.set(xlabel=drawing.TIME_LABEL, ylabel=drawing.label(fit.report.name))
    return {
        "signal": axes.plot(times, values, color="0.65", linewidth=1.6)[0],
        "fit": axes.plot(
            times, fit.report.level + fit.tones.over(times), color="C0", linewidth=0.8
        )[0],
        "level": axes.axhline(fit.report.level, color="C3"),
    }


def _spectrum(axes: Any, fit: FittedChannel) -> dict[str, Any]:
    axes.set(xlabel="frequency (Hz)", ylabel="amplitude")
    if len(fit.times) < 3 or np.ptp(fit.values) == 0:
        return {}
    step = usual_step(fit.times)
    entries = {}
    for name, values, colour in (
        ("signal", fit.values - fit.report.level, "0.65"),
        ("left after the fit", fit.values - fit.report.level - fit.tones.over(fit.times), "C2"),
    ):
        omegas, amplitudes = amplitude_spectrum(fit.times, values, step)
        entries[name] = axes.loglog(omegas[1:] / math.tau, amplitudes[1:] + 1e-300, color=colour)[0]
    tones = fit.report.tones
    hertz = [tone.omega / math.tau for tone in tones]
    entries["tones"] = axes.plot(hertz, [tone.amplitude for tone in tones], "o", color="C0")[0]
    for at, (frequency, tone) in enumerate(zip(hertz, tones, strict=True)):
        beside = {"xytext": (5, 4 + 10 * (at % 2)), "textcoords": "offset points", "fontsize": 9}
        axes.annotate(f"{frequency:.4g} Hz", (frequency, tone.amplitude), **beside)
    top = 10 * float(np.ptp(fit.values))
    axes.set_ylim(max(axes.get_ylim()[0], 1e-7 * top), top)
    return entries
