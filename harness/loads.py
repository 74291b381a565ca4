"""Loads that keep coming to rest, and a score over the moments at which they are known.

Each kind takes a random generator, and gives a Record whose level is NaN where it is not judged.
"""

import numpy as np

from dlsq_ros.estimation.rejection.spectral import SpectralOptions

from .scoreboard.levels import Record, ringing, stairs, tone
from .scoreboard.scoring import moving_averages
from .signals import rms, watch

#: The belt runs empty for so many seconds. The shares of a pack's period that it takes to come
#: on or to leave, and for which it is wholly on.
IDLE = 5.0
EDGE = 0.17
STAY = 0.55


def _belt(random, times, per_minute, scatter, edge, stay, idle=IDLE):
    """The load in kg, its place from -1 to 1, and whether a stay is in its last third."""
    period = 60 / per_minute
    count = int((times[-1] - idle) / period)
    on = idle + period * (np.arange(count) + edge + scatter / 2 * random.normal(size=count))
    off = on + stay * period
    corners = np.column_stack([on - edge * period, on, off, off + edge * period]).ravel()
    masses = 0.5 * random.normal(1, scatter, count)
    load = np.interp(times, corners, np.outer(masses, [0, 1, 1, 0]).ravel())
    place = np.interp(times, corners, np.tile([-0.8, -0.7, 0.7, 0.8], count))
    until_off = off[np.minimum(off.searchsorted(times), count - 1)] - times
    return load, place, (until_off > 0) & (until_off < stay * period / 3)


def _weighed(random, times, load, judged, hz):
    rung = ringing(load, hz or random.uniform(12, 16), 0.05, 1 / times[1])
    values = random.normal(rung + 0.008 * tone(random, times, 22, 27), 0.003)
    return Record(times, values, np.where(judged, load, np.nan))


def like_packs(random, per_minute=60, seconds=30, rate=100, scatter=0.02, hz=None, idle=IDLE):
    """Packs of 500 g, on a belt that hums and rings at `hz`. `scatter` 0 is a perfect rhythm."""
    times = np.arange(seconds * rate) / rate
    load, _, judged = _belt(random, times, per_minute, scatter, EDGE, STAY, idle)
    return _weighed(random, times, load, judged, hz)


def travelling_moment(random, per_minute=30, seconds=30, rate=100, edge=0.02, stay=0.7):
    """Of the same packs about the belt's middle: a ramp for each, with a mean of zero."""
    times = np.arange(seconds * rate) / rate
    load, place, judged = _belt(random, times, per_minute, 0.02, edge, stay)
    return _weighed(random, times, load * place, judged, None)


def overlapping_moment(random, seconds=30, rate=50):
    """Of parcels that are two at a time on a belt that rings: a sawtooth that is never level."""
    times = np.arange(seconds * rate) / rate
    on = 2 + np.cumsum(random.uniform(1.6, 2.2, seconds))
    places = (times - on[:, None]) / 3 - 0.5
    moment = random.uniform(2, 8, seconds) @ (places * (np.abs(places) < 0.5))
    edges = np.sort(np.append(on, on + 3))
    _, settled = stairs(times, edges, np.zeros(len(edges) + 1), 0.5)
    return Record(times, random.normal(ringing(moment, 5, 0.2, rate), 0.01), moment + settled)


def equal_doses(random, period=1.0, seconds=30, rate=100):
    """1 kg each `period`, into a hopper that shakes by half of that."""
    times = np.arange(seconds * rate) / rate
    moments = np.arange(2, seconds, period)
    load, level = stairs(times, moments, np.arange(len(moments) + 1), 0.4 * period)
    shaking = 0.5 * tone(random, times, 6 / period, 9 / period)
    return Record(times, random.normal(load + shaking, 0.05), level)


def smoothed_by_driver(random, averaged=16, seconds=60, rate=10):
    """A running mean of so many readings, of a load that changes every 15 s."""
    times = np.arange(seconds * rate) / rate
    loads = random.permutation([100, 350, 180, 600])
    load, level = stairs(times, [15, 30, 45], loads, averaged / rate + 1)
    readings = random.normal(np.append(np.full(averaged - 1, load[0]), load), 1)
    return Record(times, np.convolve(readings, np.ones(averaged) / averaged, "valid"), level)


def score(record, since=10.0, estimates=None):
    """From `since` on. The RMS error and the median bar are multiples of the best Hann mean's.

    `estimates` are the level and its bar at each sample. Unset: those of the default rejector.
    """
    if estimates is None:
        estimates = watch(SpectralOptions().build(), record.t, record.z)
    judged = np.isfinite(record.level) & (record.t >= since)
    peer = min(rms((one - record.level)[judged]) for one in moving_averages(record))
    misses, stds = np.abs(estimates[0] - record.level)[judged], estimates[1][judged]
    return {
        "error": rms(misses) / peer,
        "width": np.nanmedian(stds) / peer,
        "wrong": np.mean(misses > 6 * stds),
        "vouched": np.isfinite(stds).mean(),
    }
