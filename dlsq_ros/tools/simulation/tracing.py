"""Keeps what every agent says at every tick: as arrays, or as lines of a CSV file."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.health import Status
from dlsq_ros.formats.csv_output import Cells, csv_rows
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
    """The file is opened at the first tick, so that a run that is refused leaves it alone."""
    headings = ["time", "agent", "status", *unknowns, *(f"{name}_std" for name in unknowns)]
    with ExitStack() as stack:
        writers: list[Callable[[Cells], None]] = []

        def watch(simulator: Simulator) -> None:
            if not writers:
                writers.append(stack.enter_context(csv_rows(path, headings)))
            lines = zip(simulator.scenario.members, *snapshot(simulator), strict=True)
            for name, status, numbers in lines:
                cells = ["" if math.isnan(one) else one for one in numbers.ravel().tolist()]
                writers[0]([round(simulator.now, 9), name, str(status), *cells])

        yield watch
