"""Carries messages between agents: one hop a tick, if they are not lost or late."""

from collections import defaultdict

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.scenario.model import Scenario

#: Sender, receiver, message.
Delivery = tuple[str, str, Array]


class Radio:
    """Every message draws its own delay on every link, so late ones also arrive out of order."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        faults = scenario.faults
        self._links = [
            (sender, receiver)
            for receiver, member in scenario.members.items()
            for sender in member.settings.listens_to
        ]
        self._losses = np.array([faults.links.get(link, faults.loss) for link in self._links])
        self._longest_delay = min(round(faults.delay * scenario.timing.rate), 2**62)
        self._perfect = not (self._longest_delay or self._losses.any())
        self._random = np.random.default_rng(seed)
        self._in_flight: defaultdict[int, list[Delivery]] = defaultdict(list)

    def send(self, tick: int, messages: dict[str, Array]) -> None:
        delays = [0] * len(self._links)
        if not self._perfect:
            drawn = self._random.integers(self._longest_delay + 1, size=len(self._links))
            lost = self._random.random(len(self._links)) < self._losses
            delays = np.where(lost, -1, drawn).tolist()
        for (sender, receiver), delay in zip(self._links, delays, strict=True):
            if delay >= 0 and sender in messages:
                self._in_flight[tick + 1 + delay].append((sender, receiver, messages[sender]))

    def arrivals(self, tick: int) -> list[Delivery]:
        return self._in_flight.pop(tick, [])
