"""Publishes a sensor's messages again, with each field less what the rows explain."""

from collections import OrderedDict
from typing import Any

import numpy as np

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.estimation.agent.tares import key_of
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.samples import Sample
from dlsq_ros.estimation.sensing.calibration import Calibration
from dlsq_ros.formats.messages.fields import FieldPath
from dlsq_ros.formats.messages.residuals import with_values
from dlsq_ros.scenario.sources import Sensor

from .base import BaseNode
from .qos import LOSSLESS

#: So many messages may wait for their inputs.
_MOST_WAITING = 10_000


class ResidualTopic:
    """Residuals are in the units of the sensor's own fields, before `scale`."""

    def __init__(self, node: BaseNode, sensor: Sensor) -> None:
        self._node = node
        self._topic = sensor.residual_topic
        self._fields = [FieldPath(field) for field in sensor.fields]
        calibrations = sensor.calibrations or [Calibration()] * len(sensor.fields)
        self._scales = np.array([one.scale for one in calibrations])
        self._offsets = np.array([one.offset for one in calibrations])
        self._periods = np.array([one.period for one in calibrations])
        self._publisher: Any = None
        self._is_wanted = False
        #: By stamp, in the order of arrival: each message, and its raw readings.
        self._waiting: OrderedDict[float, tuple[Any, Any]] = OrderedDict()

    def advertise(self, kind: Any) -> None:
        """Once the sensor's type is known."""
        if self._publisher is None:
            self._publisher = self._node.publisher(kind, self._topic, LOSSLESS)

    def look_for_listeners(self) -> None:
        self._is_wanted = bool(self._publisher and self._publisher.get_subscription_count())

    def keep(self, sample: Sample, message: Any) -> None:
        if self._is_wanted:
            self._waiting[sample.stamp] = message, sample.values
            if len(self._waiting) > _MOST_WAITING:
                self._waiting.popitem(last=False)

    def publish(self, agent: Agent) -> None:
        """Call after each tick."""
        if not self._waiting:
            return
        if (y := agent.estimate()) is None:
            self._waiting.clear()
        elif agent.stream is None:
            self._publish(list(self._waiting), self._of_fixed_rows(agent, y))
        elif batch := agent.stream.latest:
            self._publish(batch.stamps.tolist(), batch.residuals(y) / self._scales)

    def _of_fixed_rows(self, agent: Agent, y: Array) -> Array:
        """(n, r), for all that wait."""
        settings = agent.settings
        raw = np.array([values for _, values in self._waiting.values()])
        tare = agent.tares.offsets_of(key_of(settings), len(settings.rows))
        residuals = raw - (settings.rows @ y - self._offsets - tare) / self._scales
        wraps = self._periods > 0
        turns = np.round(residuals[:, wraps] / self._periods[wraps])
        residuals[:, wraps] -= turns * self._periods[wraps]
        return residuals

    def _publish(self, stamps: list[float], residuals: Array) -> None:
        for stamp, values in zip(stamps, residuals.tolist(), strict=True):
            while stamp in self._waiting:  # what came before it was dropped
                oldest, (message, _) = self._waiting.popitem(last=False)
                if oldest == stamp:
                    self._send(message, values)

    def _send(self, message: Any, values: list[float]) -> None:
        try:
            self._publisher.publish(with_values(message, self._fields, values))
        except InputError:
            self._node.say_once(
                f"a residual does not fit its field of whole numbers, so {self._topic} lacks it"
            )
