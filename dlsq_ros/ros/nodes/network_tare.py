"""The monitor's `tare` and `clear_tare`, which act on all agents or on none."""

import time
from typing import Any

from std_msgs.msg import Float64MultiArray

from dlsq_ros.estimation.agent.tares import Tares
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.scenario.model import Scenario

from ..status import topics
from ..status.tare_offer import NEVER_TARED, TareOffer, network_tare, read_offer, tared_agents
from .base import BaseNode
from .internals.late_reply import Reply
from .qos import LATCHED
from .waiting import Waiter

#: Seconds to wait for a steady load, and then for the agents to confirm.
PATIENCE = 6.0
_CONFIRMATION = 3.0
#: An offer counts for so many seconds. Agents make one each second.
_FRESH = 1.5
_LOOK_PERIOD = 0.1


class NetworkTare:
    def __init__(self, node: BaseNode, scenario: Scenario) -> None:
        self._scenario = scenario
        self._agents = tared_agents(scenario)
        self._tares = Tares()
        #: By agent: its newest, and when that came.
        self._offers: dict[str, tuple[TareOffer, float]] = {}
        self._publisher = node.create_publisher(Float64MultiArray, topics.TARES, LATCHED)
        self._waiter = Waiter(node)
        self._waiter.serve("tare", self._tare)
        self._waiter.serve("clear_tare", self._clear)
        node.every(_LOOK_PERIOD, self._waiter.look, real_time=True)

    def hear(self, agent: str, status: Any) -> None:
        """Take its DiagnosticStatus. A tare that it brings from disk is published, for the bag."""
        if offer := read_offer(status):
            self._offers[agent] = offer, time.monotonic()
            self._publish(offer.tares)

    async def _tare(self) -> Reply:
        if not self._agents:
            return False, f"nothing to tare: {NEVER_TARED}"
        asked_at = time.monotonic()
        await self._waiter.until(lambda: not self._objections(asked_at), PATIENCE)
        if objections := self._objections(asked_at):
            reasons = [f"{name}: {why}" for name, why in objections.items()]
            return False, "; ".join([f"tared 0 of {len(self._agents)} agents", *reasons])
        offers = {name: self._offers[name][0] for name in self._agents}
        self._publish(network_tare(self._scenario, offers, self._tares, time.time()))
        return await self._confirmed("tared")

    async def _clear(self) -> Reply:
        self._publish(self._tares.cleared(time.time()))
        return await self._confirmed("cleared the tare of")

    def _objections(self, asked_at: float) -> dict[str, str]:
        oldest = max(asked_at, time.monotonic() - _FRESH)
        objections = {}
        for name in self._agents:
            offer, heard_at = self._offers.get(name, (None, 0.0))
            if offer is None or heard_at < oldest:
                objections[name] = "no answer"
            elif len(offer.levels) != len(self._scenario.members[name].settings.rows):
                objections[name] = offer.objection or "it runs another scenario"
            elif offer.objection or offer.tares != self._tares:
                objections[name] = offer.objection or "an earlier tare is still on its way"
        return objections

    async def _confirmed(self, done: str) -> Reply:
        await self._waiter.until(lambda: not self._behind(), _CONFIRMATION)
        behind = self._behind()
        count = len(self._agents)
        message = f"{done} {count - len(behind)} of {count} agents"
        if behind:
            message += f"; {listed(behind)} did not confirm, and will follow once heard again"
        return len(behind) < max(count, 1), message

    def _behind(self) -> list[str]:
        tares = {name: offer.tares for name, (offer, _) in self._offers.items()}
        return [name for name in self._agents if tares.get(name) != self._tares]

    def _publish(self, heard: Tares) -> None:
        if (tares := self._tares.merged(heard)) != self._tares:
            self._tares = tares
            self._publisher.publish(Float64MultiArray(data=tares.packed))
