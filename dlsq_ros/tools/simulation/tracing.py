"""Keeps what every agent says at every tick: as arrays, or as lines of a CSV file."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.health import Status
from dlsq_ros.formats import trace_file as formats
from dlsq_ros.ros.status.outcome import Trace

from .simulator import Simulator

Watcher = Callable[[Simulator], None]


def snapshot(simulator: Simulator) -> tuple[list[Status], Array]:
    """Each agent's status, and (agents, 2, m) of estimates and standard errors; NaN for none."""
    members = simulator.scenario.members
    size = next(iter(members.values())).settings.dimension
    statuses = []
    numbers = np.full((len(members), 2, size), math.nan)
    for name, own in zip(members, numbers, strict=True):
        agent = simulator.agents.get(name)
        statuses.append(agent.status if agent else Status.STOPPED)
        for at, values in enumerate((agent.estimate(), agent.std_error()) if agent else ()):
            if values is not None:
                own[at] = values
    return statuses, numbers


class TraceArrays:
    def __init__(self) -> None:
        self._ticks: list[tuple[float, list[Status], Array]] = []

    def __call__(self, simulator: Simulator) -> None:
        self._ticks.append((simulator.now, *snapshot(simulator)))

    def trace(self, agents: tuple[str, ...]) -> Trace:
        times, statuses, numbers = map(np.array, zip(*self._ticks, strict=True))
        words = np.array([str(status) for status in Status])[statuses]
        return Trace(times, agents, words, numbers[:, :, 0], numbers[:, :, 1])


@contextmanager
def trace_file(path: Path, unknowns: tuple[str, ...]) -> Iterator[Watcher]:
    with formats.trace_file(path, unknowns) as write:

        def watch(simulator: Simulator) -> None:
            for name in simulator.scenario.members:
                if agent := simulator.agents.get(name):
                    answer = agent.estimate(), agent.std_error()
                    write(simulator.now, name, str(agent.status), *answer)
                else:
                    write(simulator.now, name, str(Status.STOPPED), None, None)

        yield watch
