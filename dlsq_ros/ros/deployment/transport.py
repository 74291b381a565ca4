"""Gives Fast DDS one of the two profiles beside this file, unless the user has set any."""

from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

from .discovery import HUMBLE_ONLY, PEERS, RANGE, asks_for_this_machine
from .middleware import Middleware, middleware_in

# The second is the name before Fast DDS 3.
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_USERS_VARIABLES = (*_PROFILE_VARIABLES, "ROS_DISCOVERY_SERVER")
_USERS_FILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"


def transport_settings(environment: Mapping[str, str]) -> dict[str, str]:
    """Variables to set before a process joins ROS."""
    settings = {}
    if environment.get(HUMBLE_ONLY) == "1" and environment.get(RANGE) != "OFF":
        settings = {RANGE: "LOCALHOST", PEERS: ""}  # Kilted no longer reads the old switch
    if _users_choice(environment) or environment.get(RANGE) == "OFF":
        return settings
    name = "fastdds_localhost.xml" if asks_for_this_machine(environment) else "fastdds.xml"
    variable = _PROFILE_VARIABLES[0 if _has_fast_dds_3() else 1]
    return settings | {variable: str(Path(__file__).with_name(name))}


def remarks_on_reach(environment: Mapping[str, str]) -> list[str]:
    """Where the nodes should stay on this machine, but that is not in our hands."""
    middleware = middleware_in(environment)
    if middleware is Middleware.ZENOH:
        return [
            "Zenoh needs a router (ros2 run rmw_zenoh_cpp rmw_zenohd), "
            "and the router decides which machines can reach these nodes"
        ]
    # Humble's own switch binds either DDS to the loopback interface.
    if not asks_for_this_machine(environment) or environment.get("ROS_DISTRO") == "humble":
        return []
    is_fast_dds = middleware is Middleware.FAST_DDS
    if cause := _users_choice(environment) if is_fast_dds else middleware.value:
        return [f"with {cause}, a machine that names this one as a peer can reach these nodes"]
    return []


def _users_choice(environment: Mapping[str, str]) -> str:
    """The variable or file by which the user has set up Fast DDS; empty if there is none."""
    chosen = [name for name in _USERS_VARIABLES if environment.get(name)]
    chosen += [name for name in _USERS_FILES if Path(name).exists()]
    # Our profiles use UDPv4 too, and under LOCALHOST ROS ignores that variable.
    wants_other_transports = environment.get(_TRANSPORTS, "") not in ("", "UDPv4")
    if wants_other_transports and not asks_for_this_machine(environment):
        chosen.append(_TRANSPORTS)
    return chosen[0] if chosen else ""


def _has_fast_dds_3() -> bool:
    """It came with Kilted, as did rclpy 8. It warns at every start if the old name is set."""
    try:
        return int(metadata.version("rclpy").partition(".")[0]) >= 8
    except (metadata.PackageNotFoundError, ValueError):
        return False
