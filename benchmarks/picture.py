"""Redraws docs/figures/checkweigher.png and judge.png. `make bench` does not run this."""

import numpy as np

from dlsq_ros import load_scenario
from dlsq_ros.analysis import drawing
from dlsq_ros.rejection import SpectralOptions
from dlsq_ros.scenario.sources import open_source

from harness import machines
from harness.networks import ROOT
from harness.signals import watch


def one_cell():
    """Times, samples, the true level, and that with NaN for half a second after each step."""
    scenario = load_scenario("checkweigher")
    member, steps = scenario.members["front_left"], scenario.truth.times
    samples = open_source(member.emulate, member.settings, scenario.truth, 0).due(40)
    times, values = np.transpose([(one.stamp, one.values[0]) for one in samples])
    truth = scenario.truth.over(times) @ member.settings.rows[0]
    since = times - steps[steps.searchsorted(times, "right") - 1]
    return times, values, truth, np.where(since < 0.5, np.nan, truth)


def against_the_average(times, values, truth, scored):
    average = machines.best_average(times, values, scored)
    ours, shown = watch(SpectralOptions().build(), times, values)[0], (times > 21) & (times < 29)
    figure, (whole, close) = drawing.panels(2, 2, 2.8)
    entries = {"raw signal": whole.plot(times[shown], values[shown], color="0.75", lw=0.7)[0]}
    for name, level, colour in (("best moving average", average, "C1"), ("dlsq_ros", ours, "C0")):
        entries[name] = whole.plot(times[shown], level[shown], color=colour, lw=1.6)[0]
        close.plot(times[shown], (level - truth)[shown], color=colour, lw=1.2)
    whole.set(xlabel="time (s)", ylabel="force on one cell (N)")
    close.set(xlabel="time (s)", ylabel="error (N)", ylim=(-0.2, 0.2))
    drawing.legend_above(figure, entries)
    drawing.save(figure, ROOT / "docs/figures/checkweigher.png")


def the_judge():
    """Hann means of three lengths over a step, and the length that wins."""
    times = np.arange(3000) / 100
    values = np.random.default_rng(0).normal(1.0 * (times > 22), 0.2)
    rejector, levels, lengths = SpectralOptions().build(), [], []
    for time, value in zip(times.tolist(), values.tolist(), strict=True):
        rejector.update(time, value)
        levels.append(rejector.level)
        lengths.append(rejector._review.judge.verdict().length / 100 if time > 19 else np.nan)
    figure, (left, right) = drawing.panels(2, 2, 2.6)
    entries = {}
    for seconds, colour in ((0.2, "0.75"), (2, "C2"), (10, "C1")):
        weights = np.hanning(round(100 * seconds))
        mean = np.convolve(values, weights / weights.sum())[: len(times)]
        entries[f"mean of {seconds:g} s"] = left.plot(times, mean, color=colour, lw=1)[0]
    entries["verdict"] = left.plot(times, levels, color="C0", lw=2)[0]
    right.semilogy(times, lengths, ".", color="C0", markersize=2)
    left.set(xlabel="time (s)", ylabel="level", xlim=(20, 30))
    right.set(xlabel="time (s)", ylabel="winner's length (s)", xlim=(20, 30))
    drawing.legend_above(figure, entries)
    drawing.save(figure, ROOT / "docs/figures/judge.png")


if __name__ == "__main__":
    against_the_average(*one_cell())
    the_judge()
