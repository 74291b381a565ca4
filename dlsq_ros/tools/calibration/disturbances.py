"""Learns how each cell answers a disturbance that another sensor reads, like a temperature.

While a load rests, whatever moves a cell is the disturbance w. So the cell's samples are regressed
on w's within each load. `rows.py` then adds what the differences between the loads tell.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.least_squares import Factorisation

from .levels import Record, Stretch

#: Samples on each side from which w is predicted, to separate it from its sensor's own noise.
_NEIGHBOURS = 4
#: Stamps that begin further apart than this, in seconds, are of different clocks.
_SAME_CLOCK = 2.0


class Responses(NamedTuple):
    """Of r cells to q disturbances, under k loads."""

    #: (k, q): each disturbance's mean.
    means: Array
    #: (r, q), and their standard errors.
    slopes: Array
    slope_stds: Array

    @classmethod
    def none(cls, loads: int, cells: int) -> "Responses":
        return cls(np.zeros((loads, 0)), np.zeros((cells, 0)), np.zeros((cells, 0)))


def remove_disturbances(
    cells: list[Record], references: list[Record], rows: Array
) -> tuple[list[Record], Responses]:
    """The cells as if each disturbance were 0. `rows` (references, q) determine those."""
    solve = Factorisation(rows).inverse
    offsets = [one.calibration.offset for one in references]
    series = []
    for stretches in zip(*(one.stretches for one in references), strict=True):
        stamps = min(stretches, key=lambda one: len(one.stamps)).stamps
        readings = np.transpose([_at(one, stamps) for one in stretches])
        series.append(Stretch(stamps, (readings + offsets) @ solve.T))
    slopes, slope_stds = zip(*(_regress(cell, series) for cell in cells), strict=True)
    cleaned = [_without(cell, series, own) for cell, own in zip(cells, slopes, strict=True)]
    means = np.array([one.values.mean(axis=0) for one in series])
    return cleaned, Responses(means, np.array(slopes), np.array(slope_stds))


def _at(stretch: Stretch, stamps: Array) -> Array:
    apart = stretch.stamps[0] - stamps[0]
    return np.interp(stamps + apart * (abs(apart) > _SAME_CLOCK), stretch.stamps, stretch.values)


def _without(cell: Record, series: list[Stretch], slopes: Array) -> Record:
    stretches = [
        Stretch(own.stamps, own.values - _at(Stretch(w.stamps, w.values @ slopes), own.stamps))
        for own, w in zip(cell.stretches, series, strict=True)
    ]
    return replace(cell, stretches=stretches)


def _regress(cell: Record, series: list[Stretch]) -> tuple[Array, Array]:
    """Two-stage least squares. Plain regression would shrink the slope by the noise in w."""
    size = series[0].values.shape[1]
    parts = [
        _centred(_at(own, w.stamps), w.values)
        for own, w in zip(cell.stretches, series, strict=True)
    ]
    z, w, neighbours = map(np.concatenate, zip(*parts, strict=True))
    if len(z) <= neighbours.shape[1] + size:
        return np.zeros(size), np.full(size, np.inf)
    predicted = neighbours @ (Factorisation(neighbours).inverse @ w)
    problem = Factorisation(predicted)
    slopes = problem.inverse @ z
    stds = np.std(z - w @ slopes) * np.sqrt(problem.unit_variances)
    stds[problem.undetermined] = np.inf
    return slopes, stds


def _centred(z: Array, w: Array) -> tuple[Array, Array, Array]:
    """z, w and w's neighbours in time, each less its mean. A load's ends are left out."""
    kept = np.arange(_NEIGHBOURS, len(z) - _NEIGHBOURS)
    lags = [lag for lag in range(-_NEIGHBOURS, _NEIGHBOURS + 1) if lag]
    z, w, neighbours = z[kept], w[kept], np.hstack([w[kept + lag] for lag in lags])
    if not len(kept):
        return z, w, neighbours
    return z - z.mean(), w - w.mean(axis=0), neighbours - neighbours.mean(axis=0)
