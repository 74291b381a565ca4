"""Which middleware the nodes will use, and how many processes it has room for on one machine."""

import math
import socket
from collections.abc import Mapping
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from .discovery import HUMBLE_ONLY

_INDEX = "share/ament_index/resource_index/rmw_typesupport"


class Middleware(Enum):
    FAST_DDS = "Fast DDS"
    CYCLONE = "Cyclone DDS"
    ZENOH = "Zenoh"
    OTHER = "this middleware"


#: By a part of the package's name, in the order in which ROS prefers them.
_PACKAGES = {
    "fastrtps": Middleware.FAST_DDS,
    "cyclonedds": Middleware.CYCLONE,
    "zenoh": Middleware.ZENOH,
}


class Room(NamedTuple):
    middleware: str
    #: How many processes find each other, with the settings that a user's tools have.
    processes: float
    #: How many of those the agents may take.
    for_agents: float
    #: Whether one more fails to start, and does not merely go unheard.
    is_hard: bool


USUAL_ROOM = Room(Middleware.FAST_DDS.value, processes=32, for_agents=24, is_hard=False)
#: Without multicast, each process takes one of a few ports. Jazzy raised their number.
_OLD_CYCLONE = Room(Middleware.CYCLONE.value, processes=9, for_agents=2, is_hard=True)
#: Its router introduces any number of processes.
_ZENOH = Room(Middleware.ZENOH.value, processes=math.inf, for_agents=math.inf, is_hard=False)


def middleware_in(environment: Mapping[str, str]) -> Middleware:
    """ROS takes the one that is asked for, or else Fast DDS, or else any that is installed."""
    asked = environment.get("RMW_IMPLEMENTATION")
    prefixes = filter(None, environment.get("AMENT_PREFIX_PATH", "").split(":"))
    installed = [path.name for prefix in prefixes for path in Path(prefix, _INDEX).glob("*")]
    candidates = asked or " ".join(installed) or "fastrtps"
    return next((one for part, one in _PACKAGES.items() if part in candidates), Middleware.OTHER)


def room_in(environment: Mapping[str, str]) -> Room:
    middleware = middleware_in(environment)
    if middleware is Middleware.ZENOH:
        return _ZENOH
    is_confined = environment.get(HUMBLE_ONLY) == "1" or len(socket.if_nameindex()) == 1
    is_raised = "MaxAutoParticipantIndex" in environment.get("CYCLONEDDS_URI", "")
    is_old = environment.get("ROS_DISTRO", "humble") == "humble"
    if middleware is Middleware.CYCLONE and is_old and is_confined and not is_raised:
        return _OLD_CYCLONE
    return USUAL_ROOM._replace(middleware=middleware.value)
