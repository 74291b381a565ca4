"""The emulator node: publishes one agent's samples."""

from pathlib import Path

import numpy as np

from ..core.settings import Timing
from ..core.signals import Emulation
from ..deployment import parameters
from ..scenario import blocks, keys
from ..scenario.entry import ros_name_fault
from ..scenario.model import open_source
from ..status import topics
from .arrays import ArrayPublisher
from .base import BaseNode

#: A faster sensor sends several samples a call.
_FASTEST_TIMER = 200.0
#: After a jump of the clock by more samples than this, start again instead of catching up.
_LONGEST_BACKLOG = 10_000


class EmulatorNode(BaseNode):
    def __init__(self, name: str) -> None:
        # Nothing here can be changed while running, and services slow discovery down.
        super().__init__(name, start_parameter_services=False, enable_rosout=False)
        root = self.given_parameters(parameters.EMULATOR)
        self._agent = root.required("agent").text()
        if fault := ros_name_fault(self._agent):
            raise root["agent"].error(fault)
        self._seed = root["seed"].count() if root["seed"] else 0
        self._emulate = blocks.read_emulate(root.only(keys.EMULATE), Timing().rate, Path())
        self.describe_parameters_as(parameters.EMULATOR, {})
        self._source = open_source(self._emulate, self._agent, self._seed)
        self._rate = self._emulate.rate if isinstance(self._emulate, Emulation) else Timing().rate
        self._start: tuple[float, float] | None = None
        self._latest = 0.0
        topic = topics.of_agent(self._agent, topics.MEASUREMENT)
        self._publisher = ArrayPublisher(self, topic)
        self.every(1 / min(self._rate, _FASTEST_TIMER), self._publish)

    def _publish(self) -> None:
        now = self.now()
        if self._start and (now - self._latest) * self._rate > _LONGEST_BACKLOG:
            self._source, self._start = open_source(self._emulate, self._agent, self._seed), None
        self._start, self._latest = self._start or (now, self.ros_seconds()), now
        started, first_stamp = self._start
        # Half a sample ahead, so that the timer's jitter does not make it send two and then none.
        for time, values in self._source.due(now - started + 0.5 / self._rate):
            self._publisher.publish(np.array([first_stamp + time, *values]))
