"""How far the nodes that `dlsq run` starts look for peers."""

from collections.abc import Mapping


def discovery_settings(
    environment: Mapping[str, str], network: bool, share: bool
) -> dict[str, str]:
    """The variables that keep DDS on this machine, unless the user asked otherwise."""
    name = "ROS_AUTOMATIC_DISCOVERY_RANGE"
    if network:
        return {name: "SUBNET"}
    # Sourcing a distro sets SUBNET for everyone: that is only a wish when a share is run.
    inherited = environment.get(name) == "SUBNET" and "ROS_DISTRO" in environment and not share
    if name in environment and not inherited:
        return {}
    if environment.get("ROS_DISTRO") == "humble":
        return {"ROS_LOCALHOST_ONLY": environment.get("ROS_LOCALHOST_ONLY", "1") if share else "1"}
    return {name: "LOCALHOST"}
