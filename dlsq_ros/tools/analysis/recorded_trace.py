"""The trace of a live run, from its recording."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from dlsq_ros.estimation.core.health import Status
from dlsq_ros.formats.bag_reader import Bag
from dlsq_ros.formats.trace_file import TraceWriter, trace_file
from dlsq_ros.ros.status import topics

from .network import find_network
from .ticks import Tick, TickJoiner, read_estimate


def write_trace(bag: Bag, unknowns: Sequence[str], path: Path) -> None:
    """A line for each tick that was recorded. Times are those of the recorder's clock."""
    namespace, agents = find_network(bag, None)
    with trace_file(path, unknowns) as write:
        joiners = {agent: TickJoiner(partial(_write_tick, write, agent)) for agent in agents}
        sources = {
            topics.absolute(namespace, topics.of_agent(agent, kind)): (joiner, kind)
            for agent, joiner in joiners.items()
            for kind in (topics.ESTIMATE, topics.SOLUTION)
        }
        for topic, nanoseconds, raw in bag.messages(sources):
            joiner, kind = sources[topic]
            if kind == topics.SOLUTION:
                if (message := bag.decode(topic, raw)) is not None:
                    joiner.add_solution(nanoseconds / 1e9, message)
            elif len((tick := read_estimate(nanoseconds / 1e9, raw, 0)).estimate) == len(unknowns):
                joiner.add_estimate(tick)
        for joiner in joiners.values():
            joiner.finish()


def _write_tick(write: TraceWriter, agent: str, tick: Tick) -> None:
    """An agent that has no estimate yet sends zeros."""
    has_one = any(tick.estimate) or tick.std_error or tick.status == str(Status.OK)
    write(tick.time, agent, tick.status, tick.estimate if has_one else None, tick.std_error)
