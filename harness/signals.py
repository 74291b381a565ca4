"""Test signals, and what is known about them independently of the package."""

import numpy as np
from scipy import linalg, signal

from dlsq_ros import identify

from .scoreboard.levels import smooth

LEVEL = 7.0
NOISE = 0.1


class Tones:
    """Random tones between 0.5 rad/s and `highest`, at least one cycle a 20 s window apart."""

    def __init__(self, random, count, highest=30.0):
        while True:
            self.omegas = np.sort(np.exp(random.uniform(np.log(0.5), np.log(highest), count)))
            if np.all(np.diff(self.omegas) > 2 * np.pi / 20):
                break
        self.amplitudes = random.uniform(2, 5, count)
        self.phases = random.uniform(0, 2 * np.pi, count)

    def __call__(self, times):
        return LEVEL + self.amplitudes @ np.sin(self._angles(times))

    def cramer_rao(self, times):
        """The least standard error of the level, with every tone's three parameters unknown."""
        angles = self._angles(times)
        slopes = np.vstack([times**0, np.sin(angles), np.cos(angles), times * np.cos(angles)])
        return NOISE * np.sqrt(np.linalg.inv(slopes @ slopes.T)[0, 0])

    def _angles(self, times):
        return np.outer(self.omegas, times) + self.phases[:, None]


def wandering(seed, samples_a_swing=30, noise=0.02):
    """Two minutes at 10 Hz of a smooth signal about 0: the times, the samples and the signal."""
    random, times = np.random.default_rng(seed), np.arange(1200) / 10
    wander = smooth(random, len(times), samples_a_swing)
    return times, random.normal(wander, noise), wander


def misses_a_wander(levels, stds, wander):
    """Its centre and its present value are both right answers."""
    return np.minimum(np.abs(levels), np.abs(levels - wander)) > 6 * stds


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def with_outliers(random, values):
    """1% of the samples off by 1 to a million."""
    sizes = random.choice([-1, 1], len(values)) * 10 ** random.uniform(0, 6, len(values))
    return values + sizes * (random.random(len(values)) < 0.01)


def stream(options, times, values):
    """The rejector at the end, and after each sample its level and its number of tones."""
    rejector, levels, counts = options.build(), [], []
    for time, value in zip(times.tolist(), values.tolist(), strict=True):
        rejector.update(time, value)
        levels.append(rejector.level)
        counts.append(len(rejector.tones()) if options.method == "spectral" else 0)
    return rejector, np.array(levels), np.array(counts)


def watch(rejector, times, values):
    """After each sample: the level, and its standard error or NaN while it is in doubt."""
    seen = []
    for time, value in zip(times.tolist(), values.tolist(), strict=True):
        rejector.update(time, value)
        seen.append((rejector.level, np.nan if rejector.doubt else rejector.level_std))
    return np.transpose(seen)


def slow_noise(random, count, correlation=100):
    """Of deviation NOISE, correlated over so many samples."""
    keep = np.exp(-1 / correlation)
    drive = random.normal(0, NOISE * np.sqrt(1 - keep**2), count + 10 * correlation)
    return signal.lfilter([1], [1, -keep], drive)[-count:]


def smooth_motion(random, hz, times):
    """Six sinusoids, none faster than `hz`."""
    angles = np.outer(2 * np.pi * hz * random.uniform(0.2, 1, 6), times)
    return LEVEL + random.uniform(0.5, 1.5, 6) @ np.sin(angles + random.uniform(0, 7, (6, 1)))


def two_tones(random, slowest_hz, times):
    """Their frequencies in Hz, and their sum."""
    hertz = slowest_hz * np.array([random.uniform(1, 2), random.uniform(2.5, 8)])
    angles = np.outer(2 * np.pi * hertz, times) + random.uniform(0, 7, (2, 1))
    return hertz, random.uniform(2, 5, 2) @ np.sin(angles)


def best_tracker_error(values, truth, judged):
    """The least RMS error of any steady-state Kalman tracker, with or without acceleration."""
    errors = []
    for order in (2, 3):
        moves = np.array([[1, 1, 0.5], [0, 1, 1], [0, 0, 1]])[:order, :order]
        sees = np.eye(order)[:1]
        for bandwidth in np.geomspace(0.003, 0.6, 30):
            drive = np.diag([0] * (order - 1) + [bandwidth ** (2 * order)])
            spread = linalg.solve_discrete_are(moves.T, sees.T, drive, np.eye(1))
            gain = spread[:, :1] / (spread[0, 0] + 1)
            closed = (np.eye(order) - gain @ sees) @ moves
            top, bottom = signal.ss2tf(closed, gain, sees @ closed, sees @ gain)
            followed = signal.lfilter(top[0], bottom, values - values[0]) + values[0]
            errors.append(rms((followed - truth)[judged]))
    return min(errors)


def window_errors(times, values, length, reference_length, windows):
    """RMS errors of the fit and of the plain mean, against a longer Hann mean about the centre."""
    weights = np.hanning(reference_length + 2)[1:-1]
    margin = max(length, reference_length) // 2 + 1
    fits, means = [], []
    for centre in np.linspace(margin, len(times) - margin - 1, windows).astype(int):
        around = values[centre - reference_length // 2 :][:reference_length]
        reference = np.average(around, weights=weights)
        part = slice(centre - length // 2, centre - length // 2 + length)
        fits.append(identify(times[part], values[part]).level - reference)
        means.append(values[part].mean() - reference)
    return rms(fits), rms(means)
