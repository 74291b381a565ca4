"""Blends the candidates' present outputs into one level and its error bar.

Why a short mean wins after a step: in steady noise the longest mean has the least error. After a
step, every mean that still reaches back over it fits its own span badly (`with_present_misfit`),
and lies outside the interval of a shorter one (`with_lag`). Both raise its error, so the winner is
the longest mean that begins after the step. That one grows as the step recedes.

Arrays are (K,), for the K candidates, shortest first.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from .backtest import TrackRecord
from .bank import Bank
from .candidates import ACCELERATION, LEVEL, MISFITS, RATE
from .constants import MISFIT_TERMS, SIGMAS, TOLERANCE
from .sums import RunningSums

#: A candidate's weight is its error to the minus this. At 6, twice the error gets next to none.
#: In a calm signal the errors are well known, and the choice can be sharper.
_SHARPNESS = 6
_CALM_SHARPNESS = 12
#: The same exponent, for its weight in how far the candidates disagree.
_DISAGREEMENT_SHARPNESS = 3
#: A candidate's interval reaches so many standard errors to each side.
_INTERVAL = 10.0
#: A bar of up to so many times the winner's usual error is settled.
_SETTLED = 3.0


class Verdict(NamedTuple):
    level: float
    std: float
    #: Per sample.
    rate: float
    acceleration: float
    #: The samples that the winner reaches back over.
    length: int
    #: Whether the bar is about as narrow as the winner usually makes it.
    is_settled: bool


def reach_verdict(bank: Bank, sums: RunningSums, record: TrackRecord) -> Verdict:
    outputs = (bank.filters.weights @ sums.read(bank.places))[:, :, 0]
    levels = outputs[:, LEVEL]
    terms = outputs[:, MISFITS]
    misfits = np.sqrt(np.einsum("ij,ij->i", terms, terms) / MISFIT_TERMS)
    as_errors = misfits * record.worth
    stds = np.maximum(record.usual, as_errors)

    errors = with_present_misfit(record.usual, as_errors, record)
    errors = with_lag(errors, levels, reach=_INTERVAL * record.shortness * stds)
    winner = int(errors.argmin())
    weights = (errors[winner] / errors) ** (_CALM_SHARPNESS if record.is_calm else _SHARPNESS)
    weights /= weights.sum()
    blend = weights.dot(outputs).tolist()

    distances = np.abs(levels - blend[LEVEL])
    std = float(weights.dot(np.maximum(np.maximum(errors, stds), record.least_std)))
    std = with_disagreement(std, distances, errors[winner] / errors, record)
    unexpected = distances - (record.ordinary + abs(blend[RATE]) * bank.filters.lengths)
    std = with_surprises(std, unexpected, misfits, _witnesses(bank, winner), record)
    std = with_a_possible_crest(std, distances, misfits, winner, record)
    std = with_possible_rests(std, distances, record)
    is_settled = std < _SETTLED * float(record.usual[winner])
    std = with_a_lagging_sensor(std, blend[RATE], record)
    length = int(bank.filters.lengths[winner])
    level = blend[LEVEL] + sums.offset
    return Verdict(level, std, blend[RATE], blend[ACCELERATION], length, is_settled)


def with_present_misfit(errors: Array, misfits: Array, record: TrackRecord) -> Array:
    """Raise each error to the candidate's misfit now, where that is more than noise."""
    return np.where(misfits > record.tolerated, np.maximum(errors, misfits), errors)


def with_lag(errors: Array, levels: Array, reach: Array) -> Array:
    """Raise the error of each candidate that lies outside a shorter one's interval.

    Goldenshluger and Nemirovski, 1997.
    """
    lowest_allowed = np.maximum.accumulate(levels - reach)
    highest_allowed = np.minimum.accumulate(levels + reach)
    lag = np.maximum(lowest_allowed - levels, levels - highest_allowed)
    return np.maximum(errors, lag / SIGMAS)


def with_disagreement(std: float, distances: Array, merits: Array, record: TrackRecord) -> float:
    """Add the RMS distance of the good candidates from the blend. `merits` are 1 for the best.

    In a calm signal, the distance that chance gives does not count.
    """
    if record.is_calm:
        distances = np.maximum(distances - TOLERANCE * record.usual, 0.0)
    weights = merits**_DISAGREEMENT_SHARPNESS
    return math.hypot(std, math.sqrt(weights.dot(distances * distances) / weights.sum()))


def _witnesses(bank: Bank, winner: int) -> Array:
    """A mask of those that can see a change before the winner does, and the winner itself.

    One of its own length cannot. With sharper ends, it only sees an old step again.
    """
    lengths = bank.filters.lengths
    witnesses = lengths < lengths[winner]
    witnesses[winner] = True
    return witnesses


def with_surprises(
    std: float, unexpected: Array, misfits: Array, witnesses: Array, record: TrackRecord
) -> float:
    """A step or a knock? Until the samples tell, the bar reaches to what short candidates see.

    `unexpected` is how much further each is from the blend than it ordinarily would be.
    """
    surprises = misfits * (misfits > record.surprising)
    return max(std, float(np.maximum(unexpected, surprises)[witnesses].max()))


def with_a_possible_crest(
    std: float, distances: Array, misfits: Array, winner: int, record: TrackRecord
) -> float:
    """A short winner may sit on the crest of a swing, so the bar reaches to the usual winner."""
    is_unproven = record.is_brief[winner] or misfits[winner] > TOLERANCE**2 * record.usual[winner]
    if is_unproven and not record.is_resting and winner < record.usual_winner:
        return max(std, float(distances[record.usual_winner]) / SIGMAS)
    return std


def with_possible_rests(std: float, distances: Array, record: TrackRecord) -> float:
    """Harmonics about a mean, or a load that rests? The bar reaches from one to the other."""
    return max(std, float(distances[record.rivals].max()) / 2) if len(record.rivals) else std


def with_a_lagging_sensor(std: float, rate: float, record: TrackRecord) -> float:
    """A load that rings also lags on a slope. Less than a sample's time of that cannot be seen."""
    return math.hypot(std, rate / 2) if record.is_resting else std
