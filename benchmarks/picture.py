"""Redraws the README's picture, docs/figures/load_cells.png. `make bench` does not run this."""

import numpy as np

from dlsq_ros import load_scenario, simulate
from dlsq_ros.analysis import drawing
from dlsq_ros.simulation.simulator import Simulator

from harness.networks import ROOT

SECONDS = 6

if __name__ == "__main__":
    scenario = load_scenario("load_cells")
    trace, running, raw = simulate(scenario, SECONDS, trace=True).trace, Simulator(scenario), []
    for _ in trace.time:
        running.step()
        raw.append([samples[-1].values[0] for samples in running.samples.values()])
    figure, (whole, close) = drawing.panels(2, 2, 2.5)
    bar = trace.std_error[:, 0, 0]
    mass = np.where(np.isfinite(bar), trace.estimate[:, 0, 0], np.nan)
    entries = {
        "solved from the raw samples": whole.plot(
            trace.time, np.dot(raw, scenario.solution_matrix()[0]), color="0.7", lw=0.7
        )[0],
        "dlsq_ros, once it vouches": whole.plot(trace.time, mass, color="C0", lw=2.5)[0],
        "2 standard errors": close.fill_between(
            trace.time, mass - 2 * bar, mass + 2 * bar, alpha=0.2
        ),
        "true mass": close.axhline(42, color="k", ls=":"),
    }
    close.plot(trace.time, mass, color="C0", lw=2)
    whole.set(xlabel="time (s)", ylabel="mass (kg)", xlim=(0, SECONDS))
    close.set(xlabel="time (s)", ylabel="the same, close up", xlim=(0, SECONDS), ylim=(41.8, 42.2))
    drawing.legend_above(figure, entries)
    drawing.save(figure, ROOT / "docs/figures/load_cells.png")
