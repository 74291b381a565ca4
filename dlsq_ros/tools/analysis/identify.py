"""The spectral rejector's fit of a recorded signal."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from dlsq_ros.estimation.core.arrays import LARGEST, Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import Recording
from dlsq_ros.estimation.rejection.interface import TOO_FEW
from dlsq_ros.estimation.rejection.spectral import SpectralOptions
from dlsq_ros.estimation.rejection.spectral.constants import FEWEST_SAMPLES, REST
from dlsq_ros.estimation.rejection.spectral.review import Review
from dlsq_ros.estimation.rejection.spectral.sinusoids import at_once
from dlsq_ros.estimation.rejection.spectral.tones import Tones, find_tones
from dlsq_ros.estimation.sensing import screen
from dlsq_ros.estimation.sensing.channel import ChannelReport
from dlsq_ros.estimation.sensing.strays import find_strays
from dlsq_ros.estimation.timing.recorded import describe_jumps, stretches

#: A fit holds some fifty numbers for each sample.
_MOST_SAMPLES = 1_500_000
_DRIFTING = "the signal drifts, or swings too slowly for the window"


@dataclass(frozen=True)
class FittedChannel:
    report: ChannelReport
    #: The samples that were fitted, in seconds from the record's first.
    times: Array
    values: Array
    tones: Tones
    notes: list[str]


def identify(times: ArrayLike, values: ArrayLike, *, window: float | None = None) -> ChannelReport:
    """Find a signal's level and tones.

    times: (n,), in seconds; uneven and unordered are fine.
    values: (n,); NaN for a missing sample.
    window: fit only the last so many seconds. Unset: everything.
    """
    seconds = np.asarray(times, dtype=float)
    readings = np.asarray(values, dtype=float)
    if seconds.ndim != 1 or seconds.shape != readings.shape:
        raise InputError(f"times {seconds.shape} and values {readings.shape} must both be (n,)")
    if window is not None and not window > 0:
        raise InputError(f"the window must be a positive number of seconds, not {window}")
    return fit_channel("signal", seconds, readings, window).report


def fit_recording(
    recording: Recording, window: float | None, progress: Callable[[float], None]
) -> tuple[list[FittedChannel], list[str]]:
    """Each channel's fit, on one setting of the clock, and notes about the recording."""
    parts = stretches(recording.times, recording.arrivals)
    notes = describe_jumps(recording.times, recording.arrivals, parts)
    part = parts[-1] if window else max(reversed(parts), key=len)
    if len(parts) > 1:
        which = "last" if part is parts[-1] else "longest"
        notes.append(f"only the {which} stretch between jumps is fitted: {len(part)} samples")
    fits = []
    for at, name in enumerate(recording.names):
        values = recording.values[:, at]
        disowned = Counter[str]()
        doubt = ""
        for index, (causes, source_doubt, _) in recording.remarks.items():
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
        return FittedChannel(report, times[:0], values[:0], Tones(), [report.doubt])
    offered = int(usable.sum())
    start = times[np.isfinite(times)].min()
    times, values = _in_order(times[usable] - start, values[usable])
    left_out = {"are missing": len(usable) - offered, "repeat a time": offered - len(times)}
    notes = [f"left out {count} samples that {why}" for why, count in left_out.items() if count]
    mostly_repeats = len(times) < offered / 4
    times, values = _newest(times, values, window, notes)
    times, values = _without_strays(times, values, notes)
    if len(times) < FEWEST_SAMPLES:
        report = ChannelReport(name, float(values.mean()), doubt=TOO_FEW)
        return FittedChannel(report, times, values, Tones(), notes)

    tones = at_once(find_tones(times, values, SpectralOptions.max_tones, 0.0, earlier=None))
    level, std = _level(times, values, tones, notes)
    doubt = screen.review(times, values, has_tones=bool(tones.named))
    if tones.drift and tones.unexplained:
        doubt = doubt or _describe_drift(*tones.drift)
    if mostly_repeats:
        doubt = doubt or "most samples repeat a time, and are left out"
    if not doubt and 0 < len(tones.named) < len(tones.fitted):
        notes.append("a tone glides; its mean frequency is given")
    report = ChannelReport(name, level, std, tones.named, doubt)
    return FittedChannel(report, times, values, tones, notes)


def _in_order(times: Array, values: Array) -> tuple[Array, Array]:
    """Sorted by time. Of samples that share one, the first is kept."""
    if (np.diff(times) > 0).all():
        return times, values
    times, earliest = np.unique(times, return_index=True)
    return times, values[earliest]


def _newest(
    times: Array, values: Array, window: float | None, notes: list[str]
) -> tuple[Array, Array]:
    """Those of the last `window` seconds, and no more than fit into memory."""
    if window is not None:
        recent = times >= times[-1] - window
        times = times[recent]
        values = values[recent]
    if len(times) > _MOST_SAMPLES:
        times = times[-_MOST_SAMPLES:].copy()
        values = values[-_MOST_SAMPLES:].copy()
        notes.append(f"fitted the last {_MOST_SAMPLES:,} samples, from {times[0]:.6g} s on")
    return times, values


def _without_strays(times: Array, values: Array, notes: list[str]) -> tuple[Array, Array]:
    """As an agent drops them."""
    if not (is_stray := find_strays(times, values)).any():
        return times, values
    notes.append(
        f"left out {is_stray.sum()} readings that belong to something else, such as an echo or "
        "another channel"
    )
    return times[~is_stray], values[~is_stray]


def _level(times: Array, values: Array, tones: Tones, notes: list[str]) -> tuple[float, float]:
    """The level and its standard error. For a signal that drifts, its mean and its spread."""
    has_steps = len(tones.steps) > 0
    # Unless it steps, a record is taken to rest throughout, so that the long candidates decide.
    seconds = float(np.ptp(times)) * (1.0 if has_steps else 0.5 / REST)
    review = Review(times, values, tones, seconds, 0.0, vetted=False)
    if review.outliers.any():
        notes.append(f"set aside {review.outliers.sum()} outliers")
    if has_steps:
        notes.append(f"the level steps at {tones.steps[-1]:.6g} s; this is the level after it")
    elif tones.drift and tones.unexplained:
        return float(review.toneless.mean()), tones.unexplained / math.sqrt(12)
    verdict = review.verdict()
    return verdict.level, verdict.std


def _describe_drift(first: float, last: float) -> str:
    """With enough digits to tell the two apart."""
    digits = 3 + max(0, round(math.log10(abs(last) / (abs(last - first) or 1) or 1)))
    return f"{_DRIFTING}: from {first:.{digits}g} to {last:.{digits}g}"
