"""The spectral rejector's fit of a recorded signal."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import LARGEST, Array
from ..core.errors import InputError
from ..core.rejection.spectral import SpectralOptions
from ..core.rejection.spectral.signal_model import Model
from ..core.sensing import screen
from ..core.sensing.channel import ChannelReport
from ..core.sensing.jumps import describe_jumps, stretches
from ..core.signals import Recording

#: A fit holds some fifty numbers for each sample.
_MOST_SAMPLES = 1_500_000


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


def fit_recording(
    recording: Recording, window: float | None, progress: Callable[[float], None]
) -> tuple[list[FittedChannel], list[str]]:
    """Each channel's fit, on one setting of the clock, and notes about the recording."""
    assert recording.arrivals is not None
    notes = describe_jumps(recording)
    parts = stretches(recording.times, recording.arrivals)[0]
    part = parts[-1] if window else max(reversed(parts), key=len)
    if len(parts) > 1:
        which = "last" if part is parts[-1] else "longest"
        notes.append(f"only the {which} stretch between jumps is fitted: {len(part)} samples")
    fits = []
    for at, name in enumerate(recording.names):
        values, disowned, doubt = recording.values[:, at], Counter[str](), ""
        for index, (causes, source_doubt) in recording.remarks.items():
            doubt = source_doubt or doubt
            if causes and causes[at]:
                values[index] = np.nan
                disowned[causes[at]] += 1
        fit = fit_channel(name, recording.times[part], values[part], window)
        fit.notes.extend(f"{count} of those: {why}" for why, count in disowned.items())
        fits.append(replace(fit, report=replace(fit.report, doubt=doubt)) if doubt else fit)
        progress(len(fits) / len(recording.names))
    return fits, notes


def fit_channel(name: str, times: Array, values: Array, window: float | None) -> FittedChannel:
    usable = (np.abs(times) < LARGEST) & (np.abs(values) < LARGEST)
    if not usable.any():
        report = ChannelReport(name, None, doubt="no readings")
        return FittedChannel(report, times[:0], values[:0], Model(0.0), [report.doubt])
    start, offered = times[np.isfinite(times)].min(), int(usable.sum())
    times, values = times[usable] - start, values[usable]
    if not (np.diff(times) > 0).all():
        times, first = np.unique(times, return_index=True)
        values = values[first]
    counts = {"are missing": len(usable) - offered, "repeat a time": offered - len(times)}
    notes = [f"left out {count} samples that {why}" for why, count in counts.items() if count]
    mostly_repeats = len(times) < offered / 4
    if window is not None:
        recent = times >= times[-1] - window
        times, values = times[recent], values[recent]
    if len(times) > _MOST_SAMPLES:
        times, values = times[-_MOST_SAMPLES:].copy(), values[-_MOST_SAMPLES:].copy()
        notes.append(f"fitted the last {_MOST_SAMPLES:,} samples, from {times[0]:.6g} s on")
    model = SpectralOptions().fit(times, values)
    if model.count < len(times):
        notes.append(f"set aside {len(times) - model.count} outliers")
    if model.steps:
        notes.append(f"the level steps at {model.steps[-1][0]:.6g} s; this is the level after it")
    doubt = screen.review(times, values, has_tones=bool(model.tones)) or model.doubt
    if mostly_repeats:
        doubt = doubt or "most samples repeat a time, and are left out"
    if not doubt and 0 < len(model.named) < len(model.omegas):
        notes.append("a tone glides; its mean frequency is given")
    report = ChannelReport(name, model.level, model.level_std, model.tones, doubt)
    return FittedChannel(report, times, values, model, notes)
