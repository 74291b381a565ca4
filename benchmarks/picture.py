"""Redraws checkweigher.png, wrist.png and judge.png. `make bench` does not run this."""

import numpy as np

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.rejection.spectral import SpectralOptions
from dlsq_ros.scenario.sources import open_source
from dlsq_ros.tools.analysis import drawing

from harness.networks import ROOT


def samples_of(scenario, seconds):
    """The times, and a column for each value of each emulated sensor."""
    columns = []
    for member in scenario.members.values():
        samples = open_source(member.emulate, member.settings, scenario.truth, 0).due(seconds)
        columns.append([one.values[: len(member.settings.rows)] for one in samples])
    return np.array([one.stamp for one in samples]), np.hstack(columns)


def the_belt():
    scenario = load_scenario("checkweigher")
    times, forces = samples_of(scenario, 30)
    outcome = simulate(scenario, 60, trace=True)
    trace, items = outcome.trace, outcome.items
    middles = np.array([(item.start + item.end) / 2 for item in items])
    masses, stds = np.transpose([(item.estimate[0], item.std_error[0]) for item in items])
    errors = masses - scenario.truth.over(middles)[:, 0]
    figure, (cells, mass, close) = drawing.panels(3, 3, 2.8)
    entries = {"the four cells": cells.plot(times, forces, color="0.6", lw=0.5)[0]}
    entries["the mass as it comes"] = mass.plot(trace.time, trace.estimate[:, 0, 0], "C1")[0]
    entries["each item, with two standard errors"] = mass.plot(middles, masses, "C0o")[0]
    close.errorbar(np.arange(len(items)) + 1, 1000 * errors, 2000 * stds, fmt="C0o", markersize=3)
    cells.set(xlabel="time (s)", ylabel="force (N)", xlim=(21, 29))
    mass.set(xlabel="time (s)", ylabel="mass (kg)", xlim=(21, 29))
    close.set(xlabel="item", ylabel="error (g)", xticks=[1, 5, 10, 14])
    drawing.legend_above(figure, entries)
    drawing.save(figure, ROOT / "docs/figures/checkweigher.png")


def the_wrist():
    scenario = load_scenario("wrist_payload")
    times, wrench = samples_of(scenario, 60)
    trace = simulate(scenario, 60, trace=True).trace
    std = trace.std_error[:, 0, 0]
    mass = np.where(np.isfinite(std), trace.estimate[:, 0, 0], np.nan)
    truth = scenario.truth.over(trace.time)[:, 0]
    figure, (forces, whole, close) = drawing.panels(3, 3, 2.8)
    entries = {"the three forces": forces.plot(times, wrench[:, :3], color="0.6", lw=0.5)[0]}
    entries["true mass"] = whole.plot(trace.time, truth, "k:")[0]
    entries["dlsq_ros, with two standard errors"] = whole.plot(trace.time, mass, "C0")[0]
    error = 1000 * (mass - truth)
    close.fill_between(trace.time, error - 2000 * std, error + 2000 * std, color="C0", alpha=0.25)
    close.plot(trace.time, error, "C0")
    forces.set(xlabel="time (s)", ylabel="force (N)")
    whole.set(xlabel="time (s)", ylabel="mass (kg)", ylim=(1, 1.9))
    close.set(xlabel="time (s)", ylabel="error (g)", ylim=(-3, 3))
    drawing.legend_above(figure, entries)
    drawing.save(figure, ROOT / "docs/figures/wrist.png")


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
    the_belt()
    the_wrist()
    the_judge()
