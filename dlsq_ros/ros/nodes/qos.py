"""The quality of service of each kind of topic."""

from collections.abc import Sequence
from copy import copy
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# A reliable publisher suits every subscriber, and a best-effort subscriber every publisher.
PUBLISHED = QoSProfile(depth=10)
# A queue depth above 1 lets us detect two agents that publish under one name.
NEWEST = QoSProfile(depth=3, reliability=ReliabilityPolicy.BEST_EFFORT)
EVERY_SAMPLE = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For what comes in bursts, or must not be lost.
LOSSLESS = QoSProfile(depth=500)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
#: For /tf_static and `items`, whose earlier messages a late listener needs too.
ALL_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def as_offered(publishers: Sequence[Any]) -> QoSProfile:
    """The most that all of a topic's publishers give: no loss, and what they have latched."""
    offers = [one.qos_profile for one in publishers]
    qos = copy(EVERY_SAMPLE)
    if all(one.reliability == ReliabilityPolicy.RELIABLE for one in offers):
        qos.reliability = ReliabilityPolicy.RELIABLE
    if all(one.durability == DurabilityPolicy.TRANSIENT_LOCAL for one in offers):
        qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
    return qos


def is_latched(qos: QoSProfile) -> bool:
    return bool(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL)


def asks_too_much(qos: QoSProfile, publishers: Sequence[Any]) -> bool:
    """Whether DDS would keep one of the publishers from a subscription with `qos`."""
    offered = as_offered(publishers)
    lacks_reliability = qos.reliability == ReliabilityPolicy.RELIABLE != offered.reliability
    return lacks_reliability or (is_latched(qos) and not is_latched(offered))
