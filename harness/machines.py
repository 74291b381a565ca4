"""Signals as machines make them, and a score against the best moving average for each.

Each kind takes a random generator and times (n,), and gives the samples and the true level. That
is NaN for the moments after a change, which no method could know.
"""

import numpy as np
from scipy import signal


def _rate(times):
    return 1 / (times[1] - times[0])


def _sine(random, times, low, high):
    return np.sin(2 * np.pi * random.uniform(low, high) * times + random.uniform(0, 7))


def _slow(random, times, seconds):
    """Of deviation 1, changing over about so many seconds."""
    angles = np.outer(random.uniform(0.2, 1, 8) * 2 * np.pi / seconds, times)
    return np.sin(angles + random.uniform(0, 7, (8, 1))).sum(axis=0) / 2


def _spring(load, times, hz, damping):
    w = 2 * np.pi * hz
    top, bottom, _ = signal.cont2discrete(([w * w], [1, 2 * damping * w, w * w]), 1 / _rate(times))
    return load[0] + signal.lfilter(top[0], bottom, load - load[0])


def _steps(random, times, least, most, grace):
    """A load that rests for `least` to `most` seconds at a time, and the level to score."""
    moments = np.cumsum(random.uniform(least, most, int(times[-1] / least) + 1))
    which = moments.searchsorted(times)
    load = random.uniform(0, 8, len(moments) + 1)[which]
    return load, np.where(times - np.append(-np.inf, moments)[which] < grace, np.nan, load)


def hum(random, times):
    tones = 2 * _sine(random, times, 0.3, 0.8) + _sine(random, times, 2, 4)
    return random.normal(5 + tones, 0.1), 5 + 0 * times


def engine(random, times):
    """Three harmonics of a speed that hunts by 5%."""
    turns = np.cumsum(random.uniform(1, 1.5) * (1 + 0.05 * _slow(random, times, 6))) / _rate(times)
    tones = sum(np.sin(2 * np.pi * k * turns + k * k) / k for k in (1, 2, 3))
    return random.normal(5 + tones, 0.05), 5 + 0 * times


def waves(random, times):
    band = signal.butter(2, [0.5, 1.5], "bandpass", fs=_rate(times), output="sos")
    swing = signal.sosfilt(band, random.normal(size=len(times)))
    return random.normal(5 + swing / swing.std(), 0.1), 5 + 0 * times


def parcels(random, times):
    load, level = _steps(random, times, 3, 6, 1.2)
    return random.normal(_spring(load, times, random.uniform(2, 4), 0.05), 0.03), level


def trickle(random, times):
    """Steps of a few noise deviations, beside a steady tone."""
    load, level = _steps(random, times, 8, 15, 1.0)
    return random.normal(load / 8 + _sine(random, times, 1, 4), 0.1), level / 8


def tank(random, times):
    """Fills, rests and drains."""
    level = np.interp(times, np.cumsum(random.uniform(8, 14, 5)), [1, 6, 6, 4, 4])
    return random.normal(level + 0.4 * _sine(random, times, 1.5, 4), 0.05), level


def cycles(random, times):
    """Ramps up, holds, ramps down and holds, in a rhythm."""
    period, hold = random.uniform(5, 10), random.uniform(0.15, 0.25)
    triangle = 2 * np.abs(times / period % 1 - 0.5)
    level = 3 * np.clip((triangle - hold) / (1 - 2 * hold), 0, 1)
    resting = np.interp(times - 0.4, times, level) == level
    return random.normal(level, 0.01), np.where(resting, level, np.nan)


def thermal(random, times):
    level = 5 + 0.2 * _slow(random, times, 40)
    return random.normal(level + 0.5 * _sine(random, times, 2, 4), 0.1), level


def spikes(random, times):
    """Heavy tails, and one sample in fifty is garbage."""
    garbage = (random.random(len(times)) < 0.02) * random.normal(0, 100, len(times))
    return 5 + 0.1 * random.standard_t(4, len(times)) + garbage, 5 + 0 * times


KINDS = (hum, engine, waves, parcels, trickle, tank, cycles, thermal, spikes)


def beating(random, times):
    hertz = random.uniform(1, 3)
    tones = np.sin(2 * np.pi * hertz * times) + np.sin(2 * np.pi * (hertz + 0.015) * times + 1)
    return random.normal(5 + tones, 0.05), 5 + 0 * times


def coarse(random, times):
    """A converter's counts, with noise of half a count."""
    load, level = _steps(random, times, 6, 12, 1.5)
    return np.round(random.normal(3 * load + _sine(random, times, 1, 3), 0.5)), 3 * level


def walk(random, times):
    level = np.cumsum(random.normal(0, 0.03 / np.sqrt(_rate(times)), len(times)))
    return random.normal(level, 0.1), level


def rumble(random, times):
    """Noise that is correlated over a fifth of a second."""
    keep = np.exp(-5 / _rate(times))
    return 5 + signal.lfilter([1], [1, -keep], random.normal(size=len(times))), 5 + 0 * times


def two_modes(random, times):
    load, level = _steps(random, times, 5, 9, 2)
    rung = 0.6 * _spring(load, times, 1.3, 0.03) + 0.4 * _spring(load, times, 3.7, 0.02)
    return random.normal(rung, 0.03), level


#: Not looked at while the estimator was designed.
HELD_OUT = (beating, coarse, walk, rumble, two_modes)


def moving_averages(times, values):
    """Trailing Hann means up to the default window, with and without a median of three first."""
    filtered = np.append(values[:2], signal.medfilt(values)[1:-1])
    longest = max(200, 20 * (len(times) - 1) / np.ptp(times))
    for length in np.unique(np.geomspace(1, longest, 32).astype(int)):
        weights = signal.windows.hann(length + 2)[1:-1]
        totals = signal.oaconvolve(np.ones(len(values)), weights)[: len(values)]
        for one in (values, filtered):
            yield values[0] + signal.oaconvolve(one - values[0], weights)[: len(values)] / totals


def best_average(times, values, level):
    """The one that hindsight picks, against the truth."""
    misses = lambda one: np.nanmean(np.abs(one - level)[times >= 5])  # noqa: E731
    return min(moving_averages(times, values), key=misses)


def score(times, values, level, estimates, stds):
    """From 5 s on. The error and the bar's width are multiples of the best average's error."""
    scored = np.isfinite(level) & (times >= 5)
    peer = np.abs(best_average(times, values, level) - level)[scored].mean()
    misses, stds = np.abs(estimates - level)[scored], stds[scored]
    return {
        "error": misses.mean() / peer,
        "vouched": np.isfinite(stds).mean(),
        "wrong": np.mean(misses > 6 * stds),
        "covered": np.mean((misses < 2 * stds)[np.isfinite(stds)]),
        "width": np.nanmedian(stds) / peer,
    }
