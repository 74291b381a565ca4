"""Redraws docs/figures/checkweigher.png and judge.png. `make bench` does not run this."""

import numpy as np

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.rejection import SpectralOptions
from dlsq_ros.scenario.sources import open_source
from dlsq_ros.tools.analysis import drawing

from harness.networks import ROOT
from harness.scoreboard import scoring
from harness.scoreboard.rigs import Rig

SECONDS = 40


def the_belt():
    """The shipped checkweigher's cells as a rig. Half a second after each step is not scored."""
    scenario = load_scenario("checkweigher")
    truth, columns = scenario.truth, []
    for member in scenario.members.values():
        samples = open_source(member.emulate, member.settings, truth, 0).due(SECONDS)
        columns.append([one.values[0] for one in samples])
    times = np.array([one.stamp for one in samples])
    since = times - truth.times[np.maximum(0, truth.times.searchsorted(times, "right") - 1)]
    mass = truth.over(times)[:, 0]
    scored = np.where(np.abs(since) < 0.5, np.nan, mass)
    return Rig(times, np.transpose(columns), scenario.weighted_rows(), scored), mass


def against_the_average(rig, mass):
    times, average = rig.t, scoring.best_average(scoring.centrally(rig))
    trace = simulate(load_scenario("checkweigher"), SECONDS, trace=True).trace
    ours = trace.estimate[trace.time.searchsorted(times + 1e-9) - 1, 0, 0]
    shown = (times > 21) & (times < 29)
    figure, (cells, whole, close) = drawing.panels(3, 3, 2.8)
    entries = {"the four cells": cells.plot(times[shown], rig.z[shown], color="0.6", lw=0.5)[0]}
    for name, level, colour in (
        ("their best averaged sum", average, "C1"),
        ("dlsq_ros", ours, "C0"),
    ):
        entries[name] = whole.plot(times[shown], level[shown], color=colour, lw=1.6)[0]
        close.plot(times[shown], (level - mass)[shown], color=colour, lw=1.2)
    cells.set(xlabel="time (s)", ylabel="force (N)")
    whole.set(xlabel="time (s)", ylabel="mass (kg)")
    close.set(xlabel="time (s)", ylabel="error (kg)", ylim=(-0.1, 0.1))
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
        lengths.append(rejector.span if time > 19 else np.nan)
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
    against_the_average(*the_belt())
    the_judge()
