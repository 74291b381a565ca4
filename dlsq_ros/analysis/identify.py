"""The spectral rejector's fit of a recorded signal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import LARGEST, Array
from ..core.channel import ChannelReport
from ..core.errors import InputError
from ..core.rejection.spectral import SpectralOptions
from ..core.rejection.spectral.model import Model


@dataclass(frozen=True)
class FittedChannel:
    report: ChannelReport
    #: The samples that were fitted, in seconds from the record's first.
    times: Array
    values: Array
    model: Model
    notes: list[str]


def identify(times: ArrayLike, values: ArrayLike, *, window: float | None = None) -> ChannelReport:
    """Find a signal's level and tones.

    times: (n,), in seconds; uneven and unordered are fine.
    values: (n,); NaN for a missing sample.
    window: fit only the last so many seconds. Unset: everything.
    """
    seconds, readings = np.asarray(times, dtype=float), np.asarray(values, dtype=float)
    if seconds.ndim != 1 or seconds.shape != readings.shape:
        raise InputError(f"times {seconds.shape} and values {readings.shape} must both be (n,)")
    if window is not None and not window > 0:
        raise InputError(f"the window must be a positive number of seconds, not {window}")
    return fit_channel("signal", seconds, readings, window).report


def fit_channel(name: str, times: Array, values: Array, window: float | None) -> FittedChannel:
    usable = (np.abs(times) < LARGEST) & (np.abs(values) < LARGEST)
    if not usable.any():
        report = ChannelReport(name, None, doubt="no readings")
        return FittedChannel(report, times[:0], values[:0], Model(0.0), [report.doubt])
    start = times[np.isfinite(times)].min()
    times, first = np.unique(times[usable] - start, return_index=True)
    values = values[usable][first]
    counts = {"are missing": (~usable).sum(), "repeat a time": usable.sum() - len(times)}
    notes = [f"left out {count} samples that {why}" for why, count in counts.items() if count]
    if window is not None:
        recent = times >= times[-1] - window
        times, values = times[recent], values[recent]
    model = SpectralOptions().fit(times, values)
    if model.count < len(times):
        notes.append(f"set aside {len(times) - model.count} outliers")
    if model.steps:
        notes.append(f"the level steps at {model.steps[-1][0]:.6g} s; this is the level after it")
    report = ChannelReport(name, model.level, model.level_std, model.tones(), model.doubt)
    return FittedChannel(report, times, values, model, notes)
