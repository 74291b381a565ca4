"""Which middleware the nodes will use, and how many processes it has room for on one machine."""

import socket
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from .discovery import HUMBLE_ONLY

_INDEX = "share/ament_index/resource_index/rmw_typesupport"


class Room(NamedTuple):
    middleware: str
    #: How many processes find each other, with the settings that a user's tools have.
    processes: int
    #: How many of those the agents may take.
    for_agents: int
    #: Whether one more fails to start, and does not merely go unheard.
    is_hard: bool


USUAL_ROOM = Room("Fast DDS", processes=32, for_agents=24, is_hard=False)
#: Without multicast, each process takes one of a few ports. Jazzy raised their number.
_OLD_CYCLONE = Room("Cyclone DDS", processes=9, for_agents=2, is_hard=True)


def is_cyclone(environment: Mapping[str, str]) -> bool:
    """ROS takes the one that is asked for, or else Fast DDS, or else any that is installed."""
    if asked := environment.get("RMW_IMPLEMENTATION"):
        return "cyclonedds" in asked
    prefixes = filter(None, environment.get("AMENT_PREFIX_PATH", "").split(":"))
    installed = {path.name for prefix in prefixes for path in Path(prefix, _INDEX).glob("*")}
    return "rmw_cyclonedds_cpp" in installed and "rmw_fastrtps_cpp" not in installed


def room_in(environment: Mapping[str, str]) -> Room:
    if not is_cyclone(environment):
        return USUAL_ROOM
    is_confined = environment.get(HUMBLE_ONLY) == "1" or len(socket.if_nameindex()) == 1
    is_raised = "MaxAutoParticipantIndex" in environment.get("CYCLONEDDS_URI", "")
    is_old = environment.get("ROS_DISTRO", "humble") == "humble"
    if is_old and is_confined and not is_raised:
        return _OLD_CYCLONE
    return USUAL_ROOM._replace(middleware="Cyclone DDS")
