"""Records a simulation on the topics that a live run has."""

import time
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..files.bag_writer import BagWriter
from ..files.cdr import encode_doubles
from ..status import topics
from .simulator import Simulator


class SimulationRecorder:
    def __init__(self, path: Path, simulator: Simulator) -> None:
        self._simulator = simulator
        self._bag = bag = BagWriter(path)
        self._start = time.time_ns()
        for name in simulator.scenario.members:
            for topic in (topics.MEASUREMENT, topics.ESTIMATE, topics.DISTURBANCE):
                bag.add_topic(f"/{topics.of_agent(name, topic)}", topics.ARRAY_TYPE)
        bag.add_topic(topics.DIAGNOSTICS, topics.DIAGNOSTICS_TYPE)
        bag.add_topic(f"/{topics.SCENARIO}", topics.TEXT_TYPE, latched=True)
        text = bag.types[topics.TEXT_TYPE](simulator.scenario.text)
        bag.write(f"/{topics.SCENARIO}", self._start, bag.serialise(text))

    def record_tick(self) -> None:
        simulator = self._simulator
        for name, samples in simulator.samples.items():
            for stamp, values in samples:
                self._write(name, topics.MEASUREMENT, np.array([stamp, *values]))
        for name, message in simulator.messages.items():
            self._write(name, topics.ESTIMATE, message)
        if self._is_due(topics.DISTURBANCE_PERIOD):
            self._write_disturbances()
        if self._is_due(topics.DIAGNOSTICS_PERIOD):
            self._write_diagnostics()
            self._bag.commit()

    def finish(self) -> None:
        """Add the final state, which need not fall on a second."""
        if not self._is_due(topics.DIAGNOSTICS_PERIOD):
            self._write_disturbances()
            self._write_diagnostics()

    def close(self) -> None:
        self._bag.close()

    def _is_due(self, period: float) -> bool:
        rate = self._simulator.scenario.timing.rate
        return (self._simulator.ticks - 1) % topics.ticks_between(period, rate) == 0

    def _now(self) -> int:
        return self._start + round(self._simulator.now * 1e9)

    def _write(self, agent: str, topic: str, values: Array) -> None:
        self._bag.write(f"/{topics.of_agent(agent, topic)}", self._now(), encode_doubles(values))

    def _write_disturbances(self) -> None:
        for name, agent in self._simulator.agents.items():
            packed = topics.pack_disturbance(agent.channels())
            self._write(name, topics.DISTURBANCE, np.array(packed))

    def _write_diagnostics(self) -> None:
        types, statuses = self._bag.types, []
        for name, agent in self._simulator.agents.items():
            report = agent.report(self._simulator.now)
            pairs = topics.pack_diagnostics(report).items()
            statuses.append(
                types["diagnostic_msgs/msg/DiagnosticStatus"](
                    level=topics.status_level(report),
                    name=topics.status_name("", name),
                    message=report.message,
                    hardware_id=name,
                    values=[types["diagnostic_msgs/msg/KeyValue"](*pair) for pair in pairs],
                )
            )
        stamp = types["builtin_interfaces/msg/Time"](*divmod(self._now(), 10**9))
        header = types["std_msgs/msg/Header"](stamp, "")
        message = types[topics.DIAGNOSTICS_TYPE](header, statuses)
        self._bag.write(topics.DIAGNOSTICS, self._now(), self._bag.serialise(message))
