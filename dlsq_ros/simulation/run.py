"""Runs a scenario from start to end, with no ROS."""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from ..core.errors import InputError
from ..core.signals import Source
from ..files.bag_reader import open_bag
from ..scenario.model import Scenario
from ..status.outcome import Outcome
from .bag_input import sources_from
from .bag_output import SimulationRecorder
from .simulator import Simulator

DEFAULT_DURATION = 60.0
_TICKS_BETWEEN_PROGRESS = 10


def simulate(
    scenario: Scenario,
    duration: float | None = None,
    *,
    seed: int = 0,
    bag: str | Path | None = None,
    record: str | Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Run the agents on a virtual clock: duration x rate ticks, one hop a tick.

    duration: seconds. Unset: until a recording ends, or 60 s past the last event.
    seed: for the sensors' noise and the network's faults.
    bag: a rosbag2 whose sensor topics are played instead of the emulated sensors.
    record: a new folder to write a rosbag2 of the run into.
    progress: called now and then with the share of the run that is done.
    """
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"the duration must be a positive number of seconds, not {duration}")
    if seed < 0:
        raise InputError(f"the seed must not be negative, but is {seed}")
    sources: dict[str, Source] = {}
    notes: list[str] = []
    if bag is not None:
        with open_bag(Path(bag)) as opened:
            sources, notes = sources_from(opened, scenario)
    simulator = Simulator(scenario, seed, sources)
    ticks = _tick_count(simulator, duration)
    with ExitStack() as stack:
        recorder = None
        if record is not None:
            recorder = stack.enter_context(closing(SimulationRecorder(Path(record), simulator)))
        for tick in range(ticks):
            simulator.step()
            if recorder:
                recorder.record_tick()
            if progress and tick % _TICKS_BETWEEN_PROGRESS == 0:
                progress(tick / ticks)
        if recorder:
            recorder.finish()
    reference = None if bag is not None else scenario.reference(live=False)
    warnings = (*simulator.network.warnings, *notes)
    return Outcome(scenario.unknown_names(), reference, simulator.reports(), warnings)


def _tick_count(simulator: Simulator, duration: float | None) -> int:
    scenario = simulator.scenario
    if duration is None and (recorded := simulator.recorded_duration()) is not None:
        return math.ceil(recorded * scenario.timing.rate) + 1
    if duration is None:
        duration = DEFAULT_DURATION + max((event.at for event in scenario.events), default=0.0)
    return max(1, round(duration * scenario.timing.rate))
