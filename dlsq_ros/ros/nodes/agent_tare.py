"""An agent's part in taring: its two services, the monitor's topic, and the file on disk."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from std_msgs.msg import Float64MultiArray

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.estimation.agent.tares import Tares, key_of
from dlsq_ros.estimation.core.errors import DlsqError
from dlsq_ros.formats.tare_file import TareFile, default_state_dir
from dlsq_ros.scenario.parameters.nodes import AgentParameters

from ..status import topics
from ..status.tare_offer import (
    NEVER_TARED,
    NOT_APPLIED,
    TareOffer,
    can_be_tared,
    owner_of,
    source_topic,
)
from .base import BaseNode
from .internals.late_reply import Reply
from .qos import LATCHED
from .waiting import Waiter

#: Seconds to wait for a steady load.
_PATIENCE = 5.0


class AgentTare:
    """`agent` gives the present one, as a reset replaces it."""

    def __init__(self, node: BaseNode, given: AgentParameters, agent: Callable[[], Agent]) -> None:
        self._node = node
        self._agent = agent
        self._settings = given.member.settings
        self._key = key_of(self._settings)
        self._owner = owner_of(given.member, _remapped(node, source_topic(given.member)))
        self._file = _file_of(given, node.get_fully_qualified_name(), self._owner)
        self._of_other_rigs = self._file.of_other_rigs() if self._file else []
        #: Why the tare cannot be kept on disk; empty if it can.
        self.fault = ""
        #: The record as it was last checked, and as it is on disk.
        self._checked = self._saved = Tares()
        self._restore()
        self._waiter = Waiter(node)
        self._waiter.serve("~/tare", self._tare)
        self._waiter.serve("~/clear_tare", self._clear)
        # Too rare to be polled at every tick.
        node.create_subscription(Float64MultiArray, topics.TARES, self._hear, LATCHED)

    def look(self) -> bool:
        """Call at each tick. Returns whether the tare has changed."""
        self._waiter.look()
        return self._keep()

    def offer(self) -> TareOffer:
        agent = self._agent()
        now = self._node.now()
        levels = [one.level for one in agent.sensor.reports(now) if one.level is not None]
        estimate = agent.estimate()
        stds = None
        rest = agent.sensor.rest(now)
        if estimate is not None and agent.vouches:
            stds = (rest.share_of_bar * agent.own_std_error()).tolist()
        return TareOffer(
            key=self._key,
            record=agent.tares.packed,
            objection=self.fault or rest.objection,
            levels=levels,
            estimate=None if estimate is None else estimate.tolist(),
            std_error=stds,
            owner=self._owner,
            not_applied=self._not_applied(),
        )

    async def _tare(self) -> Reply:
        if not can_be_tared(self._settings):
            return False, NEVER_TARED if len(self._settings.rows) else "this agent has no rows"
        await self._waiter.until(self._is_ready, _PATIENCE)
        offer = self.offer()
        agent = self._agent()
        if offer.objection:
            return False, offer.objection
        before = agent.tares.offsets_of(self._key, len(offer.levels))
        offsets = {
            self._key: [old - level for old, level in zip(before, offer.levels, strict=True)]
        }
        owners = {self._key: self._owner}
        edited = agent.tares.with_offsets(offsets, offer.std_error or (), time.time(), owners)
        return self._apply(edited, lambda: f"offset: {json.dumps(agent.sensor.offsets())}")

    async def _clear(self) -> Reply:
        cleared = self._agent().tares.cleared_with(self._key, time.time())
        return self._apply(cleared, lambda: "cleared the tare")

    def _is_ready(self) -> bool:
        return bool(self.fault) or not self._agent().sensor.rest(self._node.now()).objection

    def _apply(self, tares: Tares, message: Callable[[], str]) -> Reply:
        self._agent().take_tares(self._node.now(), tares)
        self._keep()
        return not self.fault, self.fault or message()

    def _hear(self, message: Any) -> None:
        with suppress(ValueError):
            self._agent().take_tares(self._node.now(), Tares.unpacked(list(message.data)))

    def _restore(self) -> None:
        try:
            if self._file and (tares := self._file.read(self._key)):
                self._agent().take_tares(self._node.now(), tares)
                if not self._file.is_of_an_older_format():
                    self._saved = tares
        except DlsqError as error:
            self.fault = str(error)
        self._keep()
        if self._file and self._agent().tares.is_in_effect:
            self._node.get_logger().info(f"using the tare in {self._file.path}")
        elif not_applied := self._not_applied():
            self._node.say_once(not_applied)

    def _keep(self) -> bool:
        """Checks a record that has changed, and saves it. Returns whether it had."""
        if self._agent().tares is self._checked:
            return False
        earlier = self._checked
        self._check_the_owner()
        self._checked = tares = self._agent().tares
        if tares.suspended:
            self._node.say_once(self._not_applied())
        if tares.suspending(()) != self._saved:
            self._save(tares)
        return tares != earlier

    def _check_the_owner(self) -> None:
        if not can_be_tared(self._settings):
            return
        agent = self._agent()
        tares = agent.tares
        # An old tare names no owner. It is this agent's, unless that has tared another rig.
        if not self._of_other_rigs:
            tares = tares.claimed(self._key, self._owner)
        agent.take_tares(self._node.now(), tares.checked(self._key, self._owner))

    def _save(self, tares: Tares) -> None:
        self._saved = tares.suspending(())
        try:
            if self._file:
                self._file.write(self._key, tares)
            self.fault = ""
        except DlsqError as error:
            self.fault = f"the tare will not outlast this process: {error}"

    def _not_applied(self) -> str:
        tares = self._agent().tares
        if tares.suspended:
            which = "the network's stored tare"
        elif self._of_other_rigs and not tares.entries:
            which = f"the tare in {self._of_other_rigs[0]}"
        else:
            return ""
        return f"{NOT_APPLIED.format(which)}; tare again, or call clear_tare"


def _remapped(node: BaseNode, topic: str) -> str:
    """Still relative if it was, so that a bag's tare holds in any namespace."""
    resolved = node.resolve_topic_name(topic)
    return topic if resolved == topics.absolute(node.get_namespace(), topic) else resolved


def _file_of(given: AgentParameters, node: str, owner: float) -> TareFile | None:
    sensor = given.member.sensor
    settings = given.member.settings
    state_dir = given.state_dir
    if not (given.keep_tares and (sensor or state_dir) and can_be_tared(settings)):
        return None
    described = {
        "source": sensor and (sensor.topic, sensor.fields, sensor.where),
        "calibration": [(one.scale, one.offset) for one in settings.calibrations],
    }
    return TareFile(state_dir or default_state_dir(), node, described, len(settings.rows), owner)
