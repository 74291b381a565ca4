"""The paper's four result figures, from the shipped scenarios."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.least_squares import relative_error
from dlsq_ros.scenario.load import load_scenario

from ..simulation.simulator import Simulator
from . import drawing

_DURATIONS = {"paper_known": 300.0, "paper_adaptive": 250.0, "paper_washout": 250.0}
_TICKS_PER_POINT = 10
_FREQUENCY_SECONDS = 30.0


@dataclass(frozen=True)
class _History:
    agents: list[str]
    solution: Array
    times: Array
    #: (times, agents, m), and (times, agents).
    estimates: Array
    omegas: Array


def figure_paths(folder: Path) -> list[Path]:
    return [
        folder / f"paper_{name}.png" for name in ("known", "frequencies", "adaptive", "washout")
    ]


def draw_paper_figures(folder: Path, progress: Callable[[float], None]) -> None:
    histories = {}
    for name, duration in _DURATIONS.items():
        histories[name] = _history(name, duration)
        progress(len(histories) / len(_DURATIONS))
    figures = (
        _estimates(histories["paper_known"]),
        _frequencies(histories["paper_adaptive"]),
        _estimates(histories["paper_adaptive"]),
        _estimates(histories["paper_washout"]),
    )
    for figure, path in zip(figures, figure_paths(folder), strict=True):
        drawing.save(figure, path)


def _history(name: str, duration: float) -> _History:
    scenario = load_scenario(name)
    simulator = Simulator(scenario)
    solution = np.array(scenario.reference(live=False))
    times = []
    estimates = []
    omegas = []
    for tick in range(round(duration * scenario.timing.rate)):
        simulator.step()
        if tick % _TICKS_PER_POINT == 0:
            times.append(simulator.now)
            estimates.append([one[: len(solution)] for one in simulator.messages.values()])
            tones = [
                agent.sensor.reports(simulator.now)[0].tones for agent in simulator.agents.values()
            ]
            omegas.append([found[0].omega if found else np.nan for found in tones])
    return _History(list(scenario.members), solution, *map(np.array, (times, estimates, omegas)))


def _estimates(history: _History) -> Figure:
    figure, (states, errors) = drawing.panels(2, 2, 3.0)
    entries = {}
    for at, agent in enumerate(history.agents):
        style = drawing.agent_style(at, len(history.agents))
        own = history.estimates[:, at]
        entries[agent] = states.plot(history.times, own, **style)[0]
        errors.semilogy(history.times, relative_error(own, history.solution), **style)
    for value in history.solution:
        entries["least-squares solution"] = states.axhline(value, color="k", ls="--", lw=1)
    states.set(xlabel=drawing.TIME_LABEL, ylabel="estimates of y1 and y2")
    errors.set(xlabel=drawing.TIME_LABEL, ylabel="relative error", ylim=(1e-9, 2))
    drawing.legend_above(figure, entries)
    return figure


def _frequencies(history: _History) -> Figure:
    figure, (axes,) = drawing.panels(1, 1, 3.0)
    shown = history.times <= _FREQUENCY_SECONDS
    entries = {}
    for at, agent in enumerate(history.agents):
        style = drawing.agent_style(at, len(history.agents))
        entries[agent] = axes.plot(history.times[shown], history.omegas[shown, at], **style)[0]
    axes.set(xlabel=drawing.TIME_LABEL, ylabel="estimated frequency (rad/s)", ylim=(0, 3))
    drawing.legend_above(figure, entries)
    return figure
