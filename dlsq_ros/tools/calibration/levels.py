"""What each sensor read while each known load rested."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import Sample, Source
from dlsq_ros.estimation.rejection.spectral.outliers import MAD_TO_STD
from dlsq_ros.estimation.sensing.calibration import Calibration
from dlsq_ros.estimation.sensing.strays import find_strays, strays_of

from ..analysis.identify import FittedChannel, fit_channel
from .loads import Loads

#: Of a load's time, the share that is left out beside a step, and at each end if it still moves.
_BESIDE_A_STEP = 0.02
_AT_THE_ENDS = 0.15
#: A level that ends this many deviations of a sample from its median has not rested throughout.
_MOVED = 3.0


class Stretch(NamedTuple):
    """One sensor's samples under one load. `scale` is applied, and `offset` is not."""

    stamps: Array
    values: Array


@dataclass(frozen=True)
class Record:
    """One sensor, under each of the k loads."""

    name: str
    calibration: Calibration
    stretches: list[Stretch]


class Levels(NamedTuple):
    #: Each (k, r): of r sensors under k loads, and their standard errors.
    levels: Array
    stds: Array
    #: For the user, about loads that did not rest for all of their time.
    notes: list[str]


def records_of(
    loads: Loads, source: Source, names: list[str], calibrations: tuple[Calibration, ...]
) -> list[Record]:
    """One for each of an agent's rows."""
    calibrations = calibrations or (Calibration(),) * len(names)
    by_load: dict[int, list[Stretch]] = {}
    standing: list[Sample] = []
    for load in np.argsort(loads.spans[:, 0]).tolist():
        start, end = loads.spans[load].tolist()
        standing = (standing + source.due(start))[-1:]
        samples = source.due(end)
        by_load[load] = []
        for at, calibration in enumerate(calibrations):
            stretch = _stretch(standing + samples if calibration.hold else samples, at, calibration)
            if not len(stretch.values):
                raise _error(loads, load, names[at], "the recording has no samples then")
            by_load[load].append(stretch)
        standing += samples[-1:]
    return [
        Record(name, calibrations[at], [by_load[load][at] for load in sorted(by_load)])
        for at, name in enumerate(names)
    ]


def levels_of(loads: Loads, records: list[Record], progress: Callable[[float], None]) -> Levels:
    """`progress` is told the share that is done. These fits take most of a calibration's time."""
    levels, stds = np.empty((2, len(loads.spans), len(records)))
    notes = {}
    for at, record in enumerate(records):
        for load, stretch in enumerate(record.stretches):
            progress((at * len(loads.spans) + load) / levels.size)
            if record.calibration.hold:
                levels[load, at], stds[load, at] = stretch.values[-1], stretch.values.std()
                continue
            fit, changes_at = _fit_while_at_rest(stretch)
            level = fit.report.level
            std = fit.report.level_std
            doubt = fit.report.doubt
            is_sick = doubt and not fit.tones.degree and record.calibration.screen
            if level is None or std is None or is_sick:
                raise _error(loads, load, record.name, doubt)
            levels[load, at], stds[load, at] = level, std
            if changes_at is not None:
                moment = loads.spans[load, 0] + changes_at
                notes[load] = f"load {load + 1} changes at about {moment:.1f} s"
    progress(1.0)
    said = [f"{notes[load]}, so its longest rest is used" for load in sorted(notes)]
    return Levels(levels, stds, said)


def _stretch(samples: list[Sample], at: int, calibration: Calibration) -> Stretch:
    low, high = calibration.valid
    kept = [
        (one.stamp, one.values[at])
        for one in samples
        if low <= one.values[at] <= high and not (one.causes and one.causes[at])
    ]
    stamps, values = np.reshape(kept, (-1, 2)).T
    stamps = stamps[np.isfinite(values)]
    values = values[np.isfinite(values)]
    if calibration.screen and not calibration.hold:
        is_stray = _strays_beside_a_rest(stamps, values, calibration)
        stamps, values = stamps[~is_stray], values[~is_stray]
    if calibration.period:
        values = np.unwrap(values, period=calibration.period)
    return Stretch(stamps, calibration.scale * values)


def _strays_beside_a_rest(stamps: Array, values: Array, calibration: Calibration) -> Array:
    """A mask (n,). The load rests, so even a long stay where the strays are is one of them."""
    is_stray = find_strays(stamps, values, lambda: strays_of(calibration))
    if calibration.period or not is_stray.any():
        return is_stray
    distances = np.abs(values - np.median(values[~is_stray]))
    return is_stray | (distances > np.median(distances[is_stray]) / 2)


def _fit_while_at_rest(stretch: Stretch) -> tuple[FittedChannel, float | None]:
    """Also the seconds from the start at which the level steps, if it does."""
    fit = fit_channel("", stretch.stamps, stretch.values, None)
    changes_at = None
    if len(fit.tones.steps):
        edges = np.array([fit.times[0], *fit.tones.steps, fit.times[-1]])
        longest = int(np.diff(edges).argmax())
        start, end = edges[longest : longest + 2]
        changes_at = float(start if longest else end)
        fit = _refit_between(fit, start, end, _BESIDE_A_STEP)
    if _ends_elsewhere(fit):
        fit = _refit_between(fit, fit.times[0], fit.times[-1], _AT_THE_ENDS)
    return fit, changes_at


def _refit_between(fit: FittedChannel, start: float, end: float, margin: float) -> FittedChannel:
    inside = np.abs(fit.times - (start + end) / 2) <= (0.5 - margin) * (end - start)
    return fit_channel("", fit.times[inside], fit.values[inside], None)


def _ends_elsewhere(fit: FittedChannel) -> bool:
    """Detects a change at either end of the record that is too brief to fit as a step."""
    if fit.report.level is None or fit.report.level_std is None:
        return False
    toneless = fit.values - fit.tones.over(fit.times)
    middle = np.median(toneless)
    deviation = MAD_TO_STD * np.median(np.abs(toneless - middle))
    return bool(max(abs(fit.report.level - middle), fit.report.level_std) > _MOVED * deviation > 0)


def _error(loads: Loads, load: int, sensor: str, cause: str) -> InputError:
    start, end = loads.spans[load]
    return InputError(
        f"{loads.path}: load {load + 1} ({start:g} to {end:g} s) at {sensor}: {cause}"
    )
