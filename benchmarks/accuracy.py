"""The level's error, beside other ways to find it."""

import numpy as np
from measuring import has_data, print_table
from scipy import signal

from dlsq_ros import identify
from dlsq_ros.estimation.paper.gradient import GradientOptions
from dlsq_ros.estimation.paper.washout import WashoutOptions
from dlsq_ros.estimation.rejection.spectral import SpectralOptions

from harness.networks import table
from harness.signals import LEVEL, NOISE, Tones, rms, stream, watch, window_errors, with_outliers

TRIALS = 400
FILTER_TRIALS = 20
TIMES = np.arange(2000) / 100


def main():
    print_table(
        ("Tones", "spectral", "with 1% outliers", "Count right", "Interval covers", *RIVALS),
        map(white_noise, range(6)),
    )
    print_table(("Change at 40 s, two tones", "Measure", "Worst of 20"), changes())
    if has_data("tide_honolulu_2010", "mains_50hz", "px4_imu_ringing", "nist_enso"):
        print_table(("Record", "Window", "spectral", "Mean", "Ratio"), real_data())


def butterworth(values, _):
    sections = signal.butter(4, 0.3 / (2 * np.pi), fs=100, output="sos")
    return signal.sosfilt(sections, values, zi=signal.sosfilt_zi(sections) * values[0])[0][-1]


RIVALS = {
    "Mean": lambda values, _: values.mean(),
    "Hann mean": lambda values, _: np.average(values, weights=np.hanning(len(values))),
    "Butterworth": butterworth,
    "washout": lambda values, _: stream(WashoutOptions(), TIMES, values)[0].level,
    "gradient": lambda values, k: stream(GradientOptions(tones=k or 1), TIMES, values)[0].level,
}


def white_noise(count):
    random = np.random.default_rng(100 + count)
    clean, spoilt, counted, covered, rivals = [], [], [], [], []
    for trial in range(TRIALS):
        tones = Tones(random, count)
        values, bound = random.normal(tones(TIMES), NOISE), tones.cramer_rao(TIMES)
        found = identify(TIMES, values)
        clean.append((found.level - LEVEL) / bound)
        spoilt.append((identify(TIMES, with_outliers(random, values)).level - LEVEL) / bound)
        counted.append(len(found.tones) == count)
        covered.append(abs(found.level - LEVEL) < 1.96 * found.level_std)
        if trial < FILTER_TRIALS:
            rivals.append([(rival(values, count) - LEVEL) / bound for rival in RIVALS.values()])
    shares = (f"{np.mean(hits):.1%}" for hits in (counted, covered))
    return count, rms(clean), rms(spoilt), *shares, *map(rms, np.transpose(rivals))


def changes():
    times, random, worst = np.arange(7000) / 100, np.random.default_rng(1), []
    after = times >= 40
    for _ in range(20):
        tones, noise = Tones(random, 2, highest=5), random.normal(0, NOISE, len(times))
        extra = 3 * np.sin(7.3 * times + random.uniform(0, 6))

        def errors(values, noise=noise):
            return stream(SpectralOptions(), times, values + noise)[1] - LEVEL

        drifting = tones(times + 0.0005 * times**2)
        mean = np.convolve(drifting + noise, np.full(2000, 1 / 2000), "valid") - LEVEL
        worst.append(
            [
                *after_a_step(times, tones(times) + noise + 5 * after),
                np.abs(errors(tones(times) + extra * after)[6000:]).max(),
                np.abs(errors(tones(times) + extra * ~after)[6000:]).max(),
                rms(errors(drifting)[2000:]) / rms(mean),
            ]
        )
    labels = [
        ("The level steps by 5", "samples with an error bar that is wrong"),
        ("", "seconds until the error bar is under the noise"),
        ("", "largest error / step, from then on"),
        ("A tone of amplitude 3 appears", "largest error, from 20 s after"),
        ("It vanishes", "largest error, from 20 s after"),
        ("Frequencies drift 2% a window", "RMS error / that of the mean"),
    ]
    rows = [(*label, value) for label, value in zip(labels, np.max(worst, 0).tolist(), strict=True)]
    second_longest = sorted(trial[1] for trial in worst)[-2]
    return [*rows[:2], ("", "the same, second worst", float(second_longest)), *rows[2:]]


def after_a_step(times, values):
    """Judged from the step's first sample."""
    levels, stds = watch(SpectralOptions().build(), times, values)[:, 4000:]
    errors, back = np.abs(levels - LEVEL - 5), 1 + np.flatnonzero(~(stds < NOISE)).max()
    return np.sum(errors > 6 * stds), back / 100, errors[back:].max() / 5


def real_data():
    def errors(data, column, length, reference):
        fit, mean = window_errors(data[:, 0], data[:, column], length, reference, 200)
        return fit, mean, fit / mean

    tide = table("tide_honolulu_2010/data.csv")
    by_length = {hours: errors(tide, 1, hours, 145) for hours in range(12, 101)}
    others = max(set(by_length) - set(range(21, 27)), key=lambda hours: by_length[hours][2])
    daily = max(range(21, 27), key=lambda hours: by_length[hours][0])
    yield "Honolulu, mm", f"{others} h (worst ratio, 12-20 and 27-100 h)", *by_length[others]
    yield "Honolulu, mm", f"{daily} h (worst error, 21-26 h)", *by_length[daily]
    yield "Honolulu, mm", "44 h", *by_length[44]
    mains = table("mains_50hz/data.csv")
    worst = max((errors(mains, 1, length, 801) for length in range(50, 56)), key=lambda e: e[2])
    yield "Mains, counts", "worst ratio, 50-55 samples", *worst
    px4 = table("px4_imu_ringing/data.csv")
    every = (errors(px4, axis, n, 501) for axis in (1, 2, 3) for n in (25, 50, 125, 250, 500))
    yield "PX4, m/s^2", "worst ratio, 3 axes, 0.1-2 s", *max(every, key=lambda e: e[2])
    enso, certified = table("nist_enso/data.csv"), 10.510749193
    fit, mean = abs(identify(*enso.T).level - certified), abs(enso[:, 1].mean() - certified)
    yield "ENSO, against NIST's level", "all 168 months", fit, float(mean), float(fit / mean)
