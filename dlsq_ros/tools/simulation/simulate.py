"""Runs a scenario from start to end, with no ROS."""

import gc
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.formats.bag_reader import open_bag
from dlsq_ros.ros.status.outcome import Outcome
from dlsq_ros.scenario.model import Scenario

from .bag_input import BagInput
from .bag_output import SimulationRecorder
from .simulator import Simulator
from .tracing import TraceArrays, Watcher

DEFAULT_DURATION = 60.0
_TICKS_BETWEEN_PROGRESS = 10
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
#: Recordings seldom end together. This share of the longest may go unplayed without a word.
_NEGLIGIBLE_REST = 0.02
#: Seconds past the end of a recording, for the result of an item that has only just left.
_LAST_ITEMS_WAIT = 0.3


def simulate(
    scenario: Scenario,
    duration: float | None = None,
    *,
    seed: int = 0,
    bag: str | Path | None = None,
    record: str | Path | None = None,
    progress: Callable[[float], None] | None = None,
    trace: bool = False,
    msgs: Sequence[str | Path] = (),
) -> Outcome:
    """Run the agents on a virtual clock: duration x rate ticks, one hop a tick.

    duration: seconds. Unset: until a recording ends, or 60 s past the last event.
    seed: for the sensors' noise and the network's faults.
    bag: a rosbag2 whose sensor topics are played instead of the emulated sensors.
    record: a new folder to write a rosbag2 of the run into.
    progress: called now and then with the share of the run that is done.
    trace: keep every agent's status, estimate and standard error at every tick, in `Outcome.trace`.
    msgs: folders of .msg files, for types that the bag does not define.
    """
    arrays = TraceArrays()
    outcome = run_simulation(
        scenario, duration, seed, bag, record, progress, [arrays] if trace else [], msgs
    )
    return replace(outcome, trace=arrays.trace(tuple(scenario.members))) if trace else outcome


@contextmanager
def _collecting_rarely() -> Iterator[None]:
    """Agents make next to no cyclic garbage, and looking for it takes a tenth of a large run."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_collecting_rarely()
def run_simulation(
    scenario: Scenario,
    duration: float | None,
    seed: int,
    bag: str | Path | None,
    record: str | Path | None,
    progress: Callable[[float], None] | None,
    watchers: Sequence[Watcher],
    msgs: Sequence[str | Path] = (),
) -> Outcome:
    """As `simulate`, with each of the `watchers` called after every tick."""
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"the duration must be a positive number of seconds, not {duration}")
    if seed < 0:
        raise InputError(f"the seed must not be negative, but is {seed}")
    with ExitStack() as stack:
        source = None
        if bag is not None:
            opened = stack.enter_context(open_bag(Path(bag), [Path(one) for one in msgs]))
            source = BagInput(opened, scenario)
        simulator = Simulator(scenario, seed, source.played if source else None)
        recorder = None
        if record is not None:
            recorder = SimulationRecorder(Path(record), simulator, has_truth=bag is None)
            stack.callback(recorder.close)
            watchers = [*watchers, lambda _: recorder.record_tick()]
        _run(simulator, _tick_count(simulator, duration), watchers, progress)
        if recorder:
            recorder.finish()
        notes = source.notes() if source else []
    if duration is None:
        notes += _unplayed_rest(simulator)
    reference = None if bag is not None else scenario.reference(live=False, time=simulator.now)
    warnings = (*simulator.network.warnings, *notes)
    unknowns = scenario.unknown_names()
    return Outcome(unknowns, reference, simulator.reports(), warnings, items=tuple(simulator.items))


def _run(
    simulator: Simulator,
    ticks: int,
    watchers: Sequence[Watcher],
    progress: Callable[[float], None] | None,
) -> None:
    for tick in range(ticks):
        simulator.step()
        for watch in watchers:
            watch(simulator)
        if progress and tick % _TICKS_BETWEEN_PROGRESS == 0:
            progress(tick / ticks)


def _unplayed_rest(simulator: Simulator) -> list[str]:
    """A warning if one recording ends the run well before the others do."""
    ends = simulator.feeds.ends()
    if not ends:
        return []
    first = min(ends, key=ends.__getitem__)
    last = max(ends.values())
    if last - ends[first] <= max(simulator.scenario.timing.timeout, _NEGLIGIBLE_REST * last):
        return []
    return [
        f"the run stops at {ends[first]:.4g} s, where the recording of {first} ends. Others go "
        f"on: to play them too, give a duration of {last:.4g}"
    ]


def _tick_count(simulator: Simulator, duration: float | None) -> int:
    scenario = simulator.scenario
    if duration is None and (ends := simulator.feeds.ends()):
        wait = min(_LAST_ITEMS_WAIT, scenario.timing.timeout / 2) if scenario.items else 0.0
        return math.ceil((min(ends.values()) + wait) * scenario.timing.rate) + 1
    if duration is None:
        duration = DEFAULT_DURATION + max((event.at for event in scenario.events), default=0.0)
    return max(1, round(duration * scenario.timing.rate))
