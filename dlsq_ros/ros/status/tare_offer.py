"""What each agent's diagnostics say of its tare, and the network's tare that follows from that."""

import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.agent.tares import Tares, key_of
from dlsq_ros.estimation.core.wire import digest
from dlsq_ros.scenario.model import Member, Scenario

from . import topics

#: Of the diagnostics.
KEY = "tare"
NEVER_TARED = "ranges, bearings and rows that change are never tared"
NOT_APPLIED = (
    "{} is not applied, as it was taken with other rows, another source or another calibration"
)


@dataclass(frozen=True)
class TareOffer:
    key: float
    #: The agent's `Tares`, packed.
    record: list[float]
    #: Why it cannot be tared now; empty if it can.
    objection: str
    #: Its levels, with the tare that is in effect.
    levels: list[float]
    #: Its answer, and the error that a tare by it would leave; None unless it vouches.
    estimate: list[float] | None
    std_error: list[float] | None
    #: Its `owner_of`.
    owner: float = 0.0
    #: Names a tare that is not applied, as it is another rig's; empty if there is none.
    not_applied: str = ""

    @property
    def tares(self) -> Tares:
        return Tares.unpacked(self.record)

    def as_json(self) -> str:
        return json.dumps(asdict(self))


def read_offer(status: Any) -> TareOffer | None:
    """From a DiagnosticStatus; None if it has none."""
    try:
        (text,) = (pair.value for pair in status.values if pair.key == KEY)
        offer = TareOffer(**json.loads(text))
        Tares.unpacked(offer.record)
        numbers = [offer.key, offer.owner, *offer.levels, *(offer.estimate or ())]
        np.array([*numbers, *(offer.std_error or ())], float)
    except (ValueError, TypeError, RecursionError):
        return None
    return offer


def source_topic(member: Member) -> str:
    """The topic that the agent's samples come on, as it is before any remapping."""
    name = member.settings.name
    if member.sensor:
        return topics.of_user(name, member.sensor.topic)
    return topics.of_agent(name, topics.MEASUREMENT)


def owner_of(member: Member, topic: str) -> float:
    """A digest of what a tare holds for: the agent's rows, and what it reads from `topic`."""
    read = member.sensor and (member.sensor.fields, member.sensor.where)
    return 1 + digest((member.settings.rows + 0.0).tolist(), topic.lstrip("/"), read)


def can_be_tared(settings: AgentSettings) -> bool:
    """A range or a bearing has a zero of its own, and rows that change can estimate theirs."""
    return bool(len(settings.rows)) and not (settings.measures or settings.changing)


def tared_agents(scenario: Scenario) -> list[str]:
    return [role.name for role in scenario.roles() if can_be_tared(role)]


def for_scenario(tares: Tares, scenario: Scenario, real: Collection[str]) -> Tares:
    """A bag's record, with other rigs' tares suspended. `real` are the agents not emulated."""
    for name in tared_agents(scenario):
        member = scenario.members[name]
        key = key_of(member.calibrated(member.settings, name in real))
        member = member if name in real else replace(member, sensor=None)
        owner = owner_of(member, source_topic(member))
        tares = tares.claimed(key, owner).checked(key, owner)
    return tares


def network_tare(
    scenario: Scenario, offers: Mapping[str, TareOffer], tares: Tares, epoch: float
) -> Tares:
    """`tares`, edited so that y reads zero. `offers` are those of `tared_agents`, in order."""
    levels = np.concatenate([offer.levels for offer in offers.values()])
    vouched = next((offer for offer in offers.values() if offer.std_error), None)
    if vouched and not any(role.measures or role.changing for role in scenario.roles()):
        # The network may know y better than its single levels tell, as when a load sways.
        rows = np.vstack([role.rows for role in scenario.roles()])
        levels += rows @ (np.array(vouched.estimate) - scenario.solution_matrix() @ levels)
    shares = np.split(levels, np.cumsum([len(offer.levels) for offer in offers.values()])[:-1])
    offsets = {
        offer.key: (offer.tares.offsets_of(offer.key, len(own)) - own).tolist()
        for offer, own in zip(offers.values(), shares, strict=True)
    }
    owners = {offer.key: offer.owner for offer in offers.values()}
    std_error = (vouched and vouched.std_error) or ()
    return tares.with_offsets(offsets, std_error, epoch, owners, is_of_all=True)
