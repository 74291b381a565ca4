"""How far the nodes that `dlsq run` starts look for peers."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
PEERS = "ROS_STATIC_PEERS"
HUMBLE_ONLY = "ROS_LOCALHOST_ONLY"


def discovery_settings(
    environment: Mapping[str, str], network: bool, share: bool, real_sensors: bool = False
) -> tuple[dict[str, str], list[str]]:
    """The variables that keep DDS on this machine unless the user asks otherwise, and remarks."""
    if network:
        return _for_the_network(environment)
    sourced = "ROS_DISTRO" in environment
    if sourced and real_sensors:
        return {}, ["real sensors are used, so DDS reaches as far as your ROS environment says"]
    # Sourcing a distro sets SUBNET for everyone, so it counts only if other machines are expected.
    expects_others = share or bool(environment.get(PEERS))
    inherited = environment.get(RANGE) == "SUBNET" and sourced and not expects_others
    if RANGE in environment and not inherited:
        return {}, []
    if environment.get("ROS_DISTRO") == "humble":
        return _for_humble(environment, share)
    return {RANGE: "LOCALHOST"}, []


def asks_for_this_machine(environment: Mapping[str, str]) -> bool:
    """Whether the environment asks that no other machine take part."""
    if environment.get(HUMBLE_ONLY) == "1":
        return True
    is_read = environment.get("ROS_DISTRO") != "humble"
    return is_read and environment.get(RANGE) == "LOCALHOST" and not environment.get(PEERS)


def _for_the_network(environment: Mapping[str, str]) -> tuple[dict[str, str], list[str]]:
    # With static peers, the range that the user chose is part of how they are reached.
    settings = {} if environment.get(PEERS) and RANGE in environment else {RANGE: "SUBNET"}
    if environment.get(HUMBLE_ONLY) != "1":
        return settings, []
    return {**settings, HUMBLE_ONLY: "0"}, [f"--network sets {HUMBLE_ONLY}=1 aside"]


def _for_humble(environment: Mapping[str, str], share: bool) -> tuple[dict[str, str], list[str]]:
    """Humble ignores ROS_AUTOMATIC_DISCOVERY_RANGE, and uses ROS_LOCALHOST_ONLY instead."""
    only = environment.get(HUMBLE_ONLY, "1") if share else "1"
    if only == environment.get(HUMBLE_ONLY):
        return {HUMBLE_ONLY: only}, []
    return {HUMBLE_ONLY: only}, [f"another terminal needs {HUMBLE_ONLY}=1 to see these nodes"]


def processes_in_domain(environment: Mapping[str, str]) -> int:
    """How many hold one of the domain's discovery ports on this machine; 0 if that is unknown."""
    with suppress(OSError, ValueError, IndexError):
        first = 7410 + 250 * int(environment.get("ROS_DOMAIN_ID") or 0)
        sockets = Path("/proc/net/udp").read_text().splitlines()[1:]
        ports = {int(line.split()[1].partition(":")[2], 16) for line in sockets}
        return len(ports & set(range(first, first + 240, 2)))
    return 0
