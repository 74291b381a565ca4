"""Reads a table of known loads, and finds each sensor's level under each."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..core.arrays import EMPTY, Array
from ..core.errors import InputError
from ..core.samples import Sample, Source
from ..core.text import listed
from ..files.table import TimeOptions, read_table
from ..sensing.calibration import Calibration
from .identify import fit_channel

_TIMES = ("start", "end")


@dataclass(frozen=True)
class Loads:
    path: Path
    unknowns: tuple[str, ...]
    #: (k, 2): seconds into the recording. (k, m): y meanwhile.
    spans: Array
    values: Array


def read_loads(path: Path, unknowns: tuple[str, ...]) -> Loads:
    """With no `unknowns`, every other column is one."""
    table = read_table(path, TimeOptions(rate=1.0)).recording
    wanted = {name.lower(): name for name in (*unknowns, *_TIMES)}
    names = [name if name in unknowns else wanted.get(name.lower(), name) for name in table.names]
    unknowns = unknowns or tuple(name for name in names if name not in _TIMES)
    if missing := [
        name for name in (*_TIMES, *(unknowns or ["each unknown"])) if name not in names
    ]:
        raise InputError(f"{path}: no column for {listed(missing)}; there are {listed(names)}")
    numbers = table.values[:, [names.index(name) for name in (*_TIMES, *unknowns)]]
    for at, row in enumerate(numbers, start=1):
        if not np.isfinite(row).all():
            name = (*_TIMES, *unknowns)[int(np.isfinite(row).argmin())]
            raise InputError(f"{path}: load {at} has no number for {name}")
        if not 0 <= row[0] < row[1]:
            raise InputError(f"{path}: load {at} must start at 0 or later, and end after its start")
    order = np.argsort(numbers[:, 0])
    for first, second in pairwise(order):
        if numbers[second, 0] < numbers[first, 1]:
            raise InputError(f"{path}: the times of loads {first + 1} and {second + 1} overlap")
    return Loads(path, unknowns, numbers[:, :2], numbers[:, 2:])


def levels_under(
    loads: Loads, source: Source, names: list[str], calibrations: tuple[Calibration, ...]
) -> tuple[Array, dict[int, str]]:
    """Levels and their standard errors, stacked as (2, loads, channels), and notes by load.

    `scale` is applied and `offset` is not. A load gets a note if the level steps during it.
    """
    found, notes = np.empty((2, len(loads.spans), len(names))), {}
    standing: list[Sample] = []
    for load in np.argsort(loads.spans[:, 0]).tolist():
        start, end = loads.spans[load].tolist()
        standing = (standing + source.due(start))[-1:]
        samples = source.due(end)
        for at, name in enumerate(names):
            calibration = calibrations[at] if calibrations else Calibration()
            try:
                level, std, steps = _level(standing, samples, at, calibration)
            except InputError as error:
                raise InputError(
                    f"{loads.path}: load {load + 1} ({start:g} to {end:g} s) at {name}: {error}"
                ) from None
            found[:, load, at] = level, std
            if len(steps):
                notes[load] = f"load {load + 1} changes at about {start + steps[-1]:.1f} s"
        standing += samples[-1:]
    return found, notes


def _level(
    standing: list[Sample], samples: list[Sample], at: int, calibration: Calibration
) -> tuple[float, float, Array]:
    """The level, its standard error, and the seconds from the start at which it steps."""
    (low, high), scale = calibration.valid, calibration.scale
    kept = [
        (one.stamp, one.values[at])
        for one in (standing + samples if calibration.hold else samples)
        if low <= one.values[at] <= high and not (one.causes and one.causes[at])
    ]
    if not kept:
        raise InputError("the recording has no samples then")
    times, values = np.transpose(kept)
    if calibration.hold:
        return scale * values[-1], abs(scale) * values.std(), EMPTY
    if calibration.period:
        values = np.unwrap(values, period=calibration.period)
    fit = fit_channel(str(at), times, values, None)
    level, std = fit.report.level, fit.report.level_std
    if level is None or std is None or (fit.report.doubt and not fit.tones.degree):
        raise InputError(fit.report.doubt)
    return scale * level, abs(scale) * std, fit.tones.steps
