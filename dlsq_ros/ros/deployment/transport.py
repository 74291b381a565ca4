"""Gives Fast DDS the settings that a bad radio link needs, unless the user has set any."""

from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

from .discovery import HUMBLE_ONLY, RANGE

# The second is the name before Fast DDS 3.
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_USERS_VARIABLES = (*_PROFILE_VARIABLES, "FASTDDS_BUILTIN_TRANSPORTS", "ROS_DISCOVERY_SERVER")
_USERS_FILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")


def transport_settings(environment: Mapping[str, str]) -> dict[str, str]:
    """Variables to set before rclpy starts. The profiles beside this file say what they do."""
    chosen = any(environment.get(name) for name in _USERS_VARIABLES)
    if chosen or any(Path(name).exists() for name in _USERS_FILES):
        return {}
    # With that switch, Humble confines its own transport to the loopback. Ours would get out.
    if environment.get(HUMBLE_ONLY) == "1" or environment.get(RANGE) == "OFF":
        return {}
    name = "fastdds_localhost.xml" if environment.get(RANGE) == "LOCALHOST" else "fastdds.xml"
    profile = str(Path(__file__).with_name(name))
    return {_PROFILE_VARIABLES[0 if _has_fast_dds_3() else 1]: profile}


def _has_fast_dds_3() -> bool:
    """It came with Kilted, as did rclpy 8. It warns at every start if the old name is set."""
    try:
        return int(metadata.version("rclpy").partition(".")[0]) >= 8
    except (metadata.PackageNotFoundError, ValueError):
        return False
